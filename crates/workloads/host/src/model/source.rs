//! One binding's JSON, as a family of bindings reads it.

use func_files::jsonc;
use serde_json::{Map, Value};

use super::{declaration::DEFERRED, settings::Settings, template::Template};

pub(crate) const RETURN: &str = "$return";
/// An error that names this says that the app needs what only Microsoft's host has. Workers follow that too.
pub(crate) const OTHER_HOST: &str = "--host host-microsoft";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    In,
    Out,
    InOut,
}

pub(crate) struct Source<'a> {
    pub(crate) function: &'a str,
    pub(crate) name: String,
    /// Its `type`, as written.
    pub(crate) kind: String,
    pub(crate) direction: Direction,
    pub(crate) fields: &'a Map<String, Value>,
    settings: &'a Settings,
}

impl<'a> Source<'a> {
    /// Checks what all bindings have in common.
    pub(crate) fn read(binding: &'a Value, function: &'a str, settings: &'a Settings) -> Result<Self, String> {
        let fields = binding.as_object().ok_or("a binding is not a JSON object.")?;
        let name = text_of(fields, "name").ok_or("a binding has no `name`.")?;
        let kind = text_of(fields, "type").ok_or_else(|| format!("the binding '{name}' has no `type`."))?;
        let is_valid = name.len() <= 128
            && name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
            && name.chars().all(|rest| rest.is_ascii_alphanumeric() || rest == '_')
            && !name.contains("__");
        if !is_valid && name != RETURN {
            return Err(format!(
                "the binding name '{name}' is invalid: use letters, digits and single underscores, and no digit first."
            ));
        }
        let source = Self { function, name, kind, direction: Direction::In, fields, settings };
        let direction = match source.direction_text().as_str() {
            "out" => Direction::Out,
            "in" if source.name != RETURN => Direction::In,
            "inout" if source.name != RETURN => Direction::InOut,
            _ => return Err(source.wrong_direction()),
        };
        Ok(Self { direction, ..source })
    }

    pub(crate) fn wrong_direction(&self) -> String {
        format!("the binding '{}' cannot have the direction '{}'.", self.name, self.direction_text())
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.raw("dataType").is_some_and(|kind| ["binary", "stream"].contains(&kind.to_lowercase().as_str()))
    }

    /// Whether the function wants an SDK's own object for this binding.
    pub(crate) fn wants_sdk_type(&self) -> bool {
        let properties = self.field("properties").and_then(Value::as_object);
        properties.and_then(|own| text_of(own, DEFERRED)).is_some_and(|flag| flag.eq_ignore_ascii_case("true"))
    }

    pub(crate) fn field(&self, key: &str) -> Option<&'a Value> {
        jsonc::get(self.fields, key)
    }

    /// A field as it was written.
    pub(crate) fn raw(&self, key: &str) -> Option<String> {
        text_of(self.fields, key)
    }

    /// A field with each `%setting%` filled in.
    pub(crate) fn optional(&self, key: &str) -> Result<Option<Template>, String> {
        let expand = |written: String| self.settings.expand(&written).map(|value| Template::new(key, written, value));
        self.raw(key).map(expand).transpose()
    }

    pub(crate) fn required(&self, key: &str) -> Result<Template, String> {
        self.optional(key)?.ok_or_else(|| format!("the binding '{}' has no `{key}`.", self.name))
    }

    pub(crate) fn flag(&self, key: &str) -> Option<bool> {
        self.raw(key).map(|text| text.eq_ignore_ascii_case("true"))
    }

    fn direction_text(&self) -> String {
        self.raw("direction").unwrap_or_else(|| "in".into()).to_lowercase()
    }
}

fn text_of(fields: &Map<String, Value>, key: &str) -> Option<String> {
    let value = jsonc::get(fields, key).filter(|value| !value.is_null())?;
    Some(value.as_str().map_or_else(|| value.to_string(), str::to_owned)).filter(|text| !text.is_empty())
}

/// The reason to give when an app needs something that only Microsoft's host has.
pub(crate) fn unsupported(what: &str) -> String {
    format!("the native host has no {what}; run `func start {OTHER_HOST}`.")
}
