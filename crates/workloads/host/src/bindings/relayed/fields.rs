//! Fills in a binding's fields. The host cannot know which of them are prose or JSON, so a `%` or a brace that does not
//! look like a setting or an expression stays as it is.

use serde_json::{Map, Value};

use crate::model::{
    Settings, TriggerData,
    expression::{self, Fault},
};

pub(super) fn with_settings(fields: &Map<String, Value>, settings: &Settings) -> Result<Value, String> {
    map_text(fields, |key, text| match key {
        "direction" => Ok(text.to_lowercase()),
        _ => expand(text, settings),
    })
}

pub(super) fn with_expressions(binding: &Value, data: &TriggerData) -> Result<Value, String> {
    let Some(fields) = binding.as_object() else { return Ok(binding.clone()) };
    map_text(fields, |_, text| match expression::fill(text, data, |value| value) {
        Ok(filled) => Ok(filled),
        Err(Fault::NoValue(name)) if is_a_name(name, "_.") => Err(format!("No value for named parameter '{name}'.")),
        Err(_) => Ok(text.to_owned()),
    })
}

fn map_text(fields: &Map<String, Value>, fill: impl Fn(&str, &str) -> Result<String, String>) -> Result<Value, String> {
    let filled = fields.iter().map(|(key, value)| match value {
        Value::String(text) => Ok((key.clone(), fill(key, text)?.into())),
        other => Ok((key.clone(), other.clone())),
    });
    filled.collect::<Result<_, _>>().map(Value::Object)
}

fn expand(text: &str, settings: &Settings) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('%') {
        let named = after.split_once('%').filter(|(name, _)| is_a_name(name, "_.:-"));
        expanded += before;
        let piece;
        (piece, rest) = match named.map(|(name, beyond)| (settings.exact(name), name, beyond)) {
            Some((Some(value), _, beyond)) => (value, beyond),
            Some((None, name, _)) if text.len() == name.len() + 2 => {
                return Err(format!("'%{name}%' does not resolve to a value."));
            }
            _ => ("%", after),
        };
        expanded += piece;
    }
    Ok(expanded + rest)
}

fn is_a_name(text: &str, punctuation: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.chars().all(|character| character.is_alphanumeric() || punctuation.contains(character))
}
