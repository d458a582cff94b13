//! JSON with comments and trailing commas: errors that point at a line, and edits that keep the layout.

use std::path::Path;

use anyhow::Result;
use func_protocol::UserError;
use jsonc_parser::{
    CollectOptions, ParseOptions, ast,
    common::Ranged,
    cst::{CstInputValue, CstObject, CstObjectProp, CstRootNode},
};
use serde_json::{Map, Value};

use crate::text::{self, Text};

const OPTIONS: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

/// A JSON object from a file. An empty file is an empty object. Errors never quote the file's values.
#[derive(Debug)]
pub struct Document {
    name: String,
    text: Text,
    pub root: Map<String, Value>,
}

/// Looks a key up ignoring case, as .NET configuration does, preferring the exact spelling.
pub fn get<'a>(object: &'a Map<String, Value>, key: &str) -> Option<&'a Value> {
    object.get(key).or_else(|| object.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value))
}

impl Document {
    /// Reads the file; `None` if there is none.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        Ok(text::read(path)?.map(|text| Self::parse(text, path.display().to_string())).transpose()?)
    }

    pub fn read_or_empty(path: &Path) -> Result<Self> {
        Ok(Self::parse(text::read(path)?.unwrap_or_default(), path.display().to_string())?)
    }

    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self, UserError> {
        Self::parse(text::decode(bytes, name)?, name.to_owned())
    }

    fn parse(text: Text, name: String) -> Result<Self, UserError> {
        let root = match syntax_tree(&text.content, &name)?.map(|value| to_value(&value)) {
            None => Map::new(),
            Some(Value::Object(root)) => root,
            Some(_) => return Err(UserError::new(format!("{name}:1:1: expected a JSON object"))),
        };
        Ok(Self { name, text, root })
    }

    /// `file:line:column` of the key at `keys`, or of the nearest thing above it.
    pub fn locate(&self, keys: &[&str]) -> String {
        let tree = syntax_tree(&self.text.content, &self.name).ok().flatten();
        let (mut value, mut offset) = (tree.as_ref(), 0);
        for key in keys {
            let properties = value.and_then(ast::Value::as_object).map_or(&[][..], |object| &object.properties);
            let Some(property) = properties.iter().rfind(|found| found.name.as_str().eq_ignore_ascii_case(key)) else {
                break;
            };
            (value, offset) = (Some(&property.value), property.start());
        }
        let before = &self.text.content[..offset];
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        format!("{}:{}:{column}", self.name, before.matches('\n').count() + 1)
    }

    /// The path of a key that stands twice in one object, as after a merge. Readers see only the last.
    pub fn repeated_key(&self) -> Option<Vec<String>> {
        fn search(value: &ast::Value<'_>) -> Option<Vec<String>> {
            let mut seen = std::collections::HashSet::new();
            value.as_object()?.properties.iter().find_map(|property| {
                let name = property.name.as_str();
                let rest = if seen.insert(name.to_lowercase()) { search(&property.value)? } else { Vec::new() };
                Some([vec![name.to_owned()], rest].concat())
            })
        }
        search(&syntax_tree(&self.text.content, &self.name).ok()??)
    }

    pub fn error_at(&self, keys: &[&str], message: impl std::fmt::Display) -> UserError {
        UserError::new(format!("{}: {message}", self.locate(keys)))
    }

    /// Sets the value at `keys`, which are matched ignoring case, making objects on the way.
    pub fn set(&mut self, keys: &[&str], value: &Value) -> Result<()> {
        self.edit(|mut object| {
            let Some((last, parents)) = keys.split_last() else { return };
            for key in parents {
                object = match property(&object, key) {
                    Some(existing) => existing.object_value_or_set(),
                    None => object.object_value_or_set(key),
                };
            }
            match property(&object, last) {
                Some(existing) => existing.set_value(to_input(value)),
                None => drop(object.append(last, to_input(value))),
            }
        })
    }

    /// Removes the key at `keys`, and says whether it was there.
    pub fn remove(&mut self, keys: &[&str]) -> Result<bool> {
        self.edit(|root| {
            let (last, parents) = keys.split_last()?;
            let object = parents.iter().try_fold(root, |object, key| property(&object, key)?.object_value())?;
            property(&object, last).map(CstObjectProp::remove)
        })
        .map(|removed| removed.is_some())
    }

    /// The document as edited, in the encoding that it came in.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.text.to_bytes()
    }

    fn edit<T>(&mut self, change: impl FnOnce(CstObject) -> T) -> Result<T> {
        let source = if self.text.content.trim().is_empty() { "{\n}\n" } else { &self.text.content };
        let tree = CstRootNode::parse(source, &OPTIONS)?;
        let outcome = change(tree.object_value_or_set());
        let mut text = self.text.clone();
        text.content = tree.to_string();
        *self = Self::parse(text, self.name.clone())?;
        Ok(outcome)
    }
}

fn syntax_tree<'a>(content: &'a str, name: &str) -> Result<Option<ast::Value<'a>>, UserError> {
    match jsonc_parser::parse_to_ast(content, &CollectOptions::default(), &OPTIONS) {
        Ok(parsed) => Ok(parsed.value),
        Err(error) => {
            let (line, column) = (error.line_display(), error.column_display());
            let reason = error.kind().to_string().to_lowercase();
            Err(UserError::new(format!("{name}:{line}:{column}: invalid JSON: {reason}"))
                .hint("Fix the syntax at that place; comments and trailing commas are allowed"))
        }
    }
}

/// The last of several equal keys is the one that readers see, so it is the one to edit.
fn property(object: &CstObject, key: &str) -> Option<CstObjectProp> {
    let named = |matches: fn(&str, &str) -> bool| {
        object.properties().into_iter().rfind(|found| found.decoded_name().is_some_and(|name| matches(&name, key)))
    };
    named(|name, key| name == key).or_else(|| named(str::eq_ignore_ascii_case))
}

fn to_value(value: &ast::Value<'_>) -> Value {
    match value {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::BooleanLit(literal) => literal.value.into(),
        ast::Value::StringLit(literal) => literal.value.as_ref().into(),
        // A number that would not print back as written, such as the version 3.10, stays text.
        ast::Value::NumberLit(literal) => match literal.value.parse::<serde_json::Number>() {
            Ok(number) if number.to_string() == literal.value => number.into(),
            _ => literal.value.into(),
        },
        ast::Value::Array(array) => array.elements.iter().map(to_value).collect(),
        ast::Value::Object(object) => {
            object.properties.iter().map(|entry| (entry.name.as_str().to_owned(), to_value(&entry.value))).collect()
        }
    }
}

fn to_input(value: &Value) -> CstInputValue {
    match value {
        Value::Null => CstInputValue::Null,
        Value::Bool(flag) => CstInputValue::Bool(*flag),
        Value::Number(number) => CstInputValue::Number(number.to_string()),
        Value::String(text) => CstInputValue::String(text.clone()),
        Value::Array(items) => CstInputValue::Array(items.iter().map(to_input).collect()),
        Value::Object(entries) => {
            CstInputValue::Object(entries.iter().map(|(key, value)| (key.clone(), to_input(value))).collect())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_keeps_comments_case_and_line_ends() {
        let before = "{\r\n  // mine\r\n  \"values\": {\r\n    \"a\": \"1\", // one\r\n  },\r\n}\r\n";
        let mut document = Document::from_bytes(before.as_bytes(), "f").unwrap();
        document.set(&["Values", "A"], &"x\\\"y".into()).unwrap();
        assert_eq!(document.to_bytes(), before.replace("\"1\"", r#""x\\\"y""#).as_bytes());
        assert_eq!(document.locate(&["Values", "a"]), "f:4:5");
    }

    #[test]
    fn deep_nesting_is_an_error_not_a_crash() {
        let error = Document::from_bytes("{\"a\":".repeat(100_000).as_bytes(), "f").unwrap_err();
        assert!(error.message.contains("invalid JSON"), "{error}");
    }
}
