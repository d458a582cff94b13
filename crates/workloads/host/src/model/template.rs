//! A field of a binding, with its `%setting%`s filled in. A setting may be a secret, so no error shows its value.

use super::{
    expression::{self, Fault},
    trigger_data::TriggerData,
};

#[derive(Clone)]
pub(crate) struct Template {
    key: String,
    written: String,
    value: String,
}

impl Template {
    pub(crate) fn new(key: &str, written: String, value: String) -> Self {
        Self { key: key.to_owned(), written, value }
    }

    pub(crate) fn value(&self) -> &str {
        &self.value
    }

    pub(crate) fn has_settings(&self) -> bool {
        self.written != self.value
    }

    /// Reads the value. `parse` finishes the sentence "the field …", and must quote nothing of the value.
    pub(crate) fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T, String> {
        parse(&self.value).map_err(|problem| self.blame(&self.value, &problem))
    }

    /// The error for what the field came to once it was `filled` in.
    pub(crate) fn blame(&self, filled: &str, problem: &str) -> String {
        format!("the {} '{}' {problem}.", self.key, if self.has_settings() { &self.written } else { filled })
    }

    /// Fills in the binding expressions.
    pub(crate) fn fill(&self, data: &TriggerData) -> Result<String, String> {
        self.fill_with(data, |value| value)
    }

    /// `escape` keeps a value from changing the meaning of the text around it.
    pub(crate) fn fill_with(&self, data: &TriggerData, escape: impl Fn(String) -> String) -> Result<String, String> {
        expression::fill(&self.value, data, escape).map_err(|fault| match fault {
            Fault::NoValue(name) if self.written.contains(name) => format!("No value for named parameter '{name}'."),
            Fault::NoValue(_) => self.blame(&self.value, "holds a binding expression that has no value"),
            Fault::Braces => self.blame(&self.value, "has braces that do not match"),
        })
    }
}
