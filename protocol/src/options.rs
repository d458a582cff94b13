use serde_json::Value;

crate::wire! {
    /// An option that a workload takes. The CLI makes it a flag, with validation, help and completion.
    pub struct OptionSpec {
        /// The long flag without its dashes, and the key in `options`.
        pub name: String,
        #[serde(rename = "type")]
        pub kind: OptionKind,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub short: Option<char>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub description: Option<String>,
        /// The values of a `choice`. They are matched ignoring case and sent as declared.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub choices: Vec<String>,
        /// Sent when the user gives no value.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub default: Option<Value>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub required: bool,
        /// Takes several values, which are sent as an array.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub multiple: bool,
        /// Given by position, without a flag.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub positional: bool,
    }

    #[derive(Copy, Eq)]
    pub enum OptionKind {
        Flag,
        String,
        Integer,
        Choice,
    }

    /// The values of options, by name. An option that was not given and has no default is absent.
    #[derive(Default)]
    pub struct Options(pub std::collections::BTreeMap<String, Value>);
}

impl OptionSpec {
    pub fn flag(name: &str, description: &str) -> Self {
        Self::new(name, OptionKind::Flag, description)
    }

    pub fn string(name: &str, description: &str) -> Self {
        Self::new(name, OptionKind::String, description)
    }

    pub fn integer(name: &str, description: &str) -> Self {
        Self::new(name, OptionKind::Integer, description)
    }

    pub fn choice(name: &str, description: &str, choices: &[&str]) -> Self {
        let choices = choices.iter().map(|&choice| choice.to_owned()).collect();
        Self { choices, ..Self::new(name, OptionKind::Choice, description) }
    }

    #[must_use]
    pub fn short(self, short: char) -> Self {
        Self { short: Some(short), ..self }
    }

    #[must_use]
    pub fn default_value(self, value: impl Into<Value>) -> Self {
        Self { default: Some(value.into()), ..self }
    }

    #[must_use]
    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    #[must_use]
    pub fn multiple(self) -> Self {
        Self { multiple: true, ..self }
    }

    #[must_use]
    pub fn positional(self) -> Self {
        Self { positional: true, ..self }
    }

    fn new(name: &str, kind: OptionKind, description: &str) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            short: None,
            description: Some(description.to_owned()),
            choices: Vec::new(),
            default: None,
            required: false,
            multiple: false,
            positional: false,
        }
    }
}

impl Options {
    pub fn flag(&self, name: &str) -> bool {
        self.0.get(name).and_then(Value::as_bool).unwrap_or(false)
    }

    pub fn string(&self, name: &str) -> Option<&str> {
        self.0.get(name).and_then(Value::as_str)
    }

    pub fn integer(&self, name: &str) -> Option<i64> {
        self.0.get(name).and_then(Value::as_i64)
    }

    /// The values of a `multiple` option; empty when it was not given.
    pub fn strings(&self, name: &str) -> Vec<&str> {
        match self.0.get(name) {
            Some(Value::Array(values)) => values.iter().filter_map(Value::as_str).collect(),
            other => other.and_then(Value::as_str).into_iter().collect(),
        }
    }
}
