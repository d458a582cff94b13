use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use func_files::jsonc::{self, Document};
use func_protocol::{Env, UserError};
use serde_json::{Map, Value};

use crate::{HOST_JSON, flatten};

const OVERRIDE_PREFIX: &str = "azurefunctionsjobhost:";

/// `host.json` as the Azure host reads it: flat keys such as `extensions:http:routePrefix`, compared
/// ignoring case, with text values. A missing or empty file gives the defaults.
#[derive(Debug)]
pub struct HostJson {
    document: Document,
    /// By lower-cased key: the key as written, and the value.
    settings: BTreeMap<String, (String, String)>,
}

impl HostJson {
    pub fn read(script_root: &Path) -> Result<Self> {
        let document = Document::read_or_empty(&script_root.join(HOST_JSON))?;
        let has_settings = document.root.keys().any(|key| key != "$schema");
        let version = jsonc::get(&document.root, "version");
        if has_settings && version.is_none_or(|version| version != "2.0" && version != 2.0) {
            let error = document.error_at(&["version"], "`version` must be \"2.0\"");
            return Err(error.hint("Put `\"version\": \"2.0\"` at the top level of host.json").into());
        }
        let mut entries = Vec::new();
        document.root.iter().for_each(|(key, value)| flatten(key, value, ":", &mut entries));
        let settings = entries.into_iter().map(|entry| (entry.0.to_lowercase(), entry)).collect();
        Ok(Self { document, settings })
    }

    /// Applies variables such as `AzureFunctionsJobHost__extensions__http__routePrefix`.
    #[must_use]
    pub fn with_overrides(mut self, env: &Env) -> Self {
        for (name, value) in env {
            let name = name.replace("__", ":");
            if let Some((prefix, key)) = name.split_at_checked(OVERRIDE_PREFIX.len())
                && prefix.eq_ignore_ascii_case(OVERRIDE_PREFIX)
            {
                self.settings.insert(key.to_lowercase(), (key.to_owned(), value.clone()));
            }
        }
        self
    }

    /// The file's JSON with the overrides in place. Their values are text.
    pub fn to_value(&self) -> Value {
        let (mut root, mut own) = (Value::Object(self.document.root.clone()), Vec::new());
        self.document.root.iter().for_each(|(key, value)| flatten(key, value, ":", &mut own));
        for (key, value) in self.settings.values().filter(|setting| !own.contains(setting)) {
            *key.split(':').fold(&mut root, child_of) = value.as_str().into();
        }
        root
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.settings.get(&key.to_lowercase()).map(|(_, value)| value.as_str())
    }

    /// Reads a setting with `parse`; `expected` finishes the sentence "must be …" when that fails.
    pub fn parse<T>(
        &self,
        key: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, UserError> {
        let parsed = self.get(key).map(|value| parse(value.trim()).ok_or(()));
        parsed.transpose().map_err(|()| self.error(key, &format!("must be {expected}")))
    }

    pub fn error(&self, key: &str, problem: &str) -> UserError {
        let keys: Vec<&str> = key.split(':').collect();
        self.document.error_at(&keys, format!("`{}` {problem}", keys.join(".")))
    }

    /// The settings under `key`, each with the rest of its key as written.
    pub fn children(&self, key: &str) -> Vec<(&str, &str)> {
        let prefix = format!("{}:", key.to_lowercase());
        let under = self.settings.iter().filter(|(lowered, _)| lowered.starts_with(&prefix));
        under.filter_map(|(_, (written, value))| Some((written.get(prefix.len()..)?, value.as_str()))).collect()
    }

    /// The items of the array at `key`, in order.
    pub fn list(&self, key: &str) -> Vec<&str> {
        let mut items = self.children(key);
        items.sort_by_key(|(index, _)| index.parse::<u32>().ok());
        items.into_iter().map(|(_, value)| value).collect()
    }
}

/// The place for `key`, in any case, made if it is not there.
fn child_of<'a>(parent: &'a mut Value, key: &str) -> &'a mut Value {
    let position =
        key.parse::<usize>().ok().filter(|&position| parent.as_array().is_some_and(|items| position <= items.len()));
    if position.is_none() && !parent.is_object() {
        *parent = Value::Object(Map::new());
    }
    match (parent, position) {
        (Value::Array(items), Some(position)) => {
            items.resize(items.len().max(position + 1), Value::Null);
            &mut items[position]
        }
        (Value::Object(fields), _) => {
            let written = fields.keys().find(|own| own.eq_ignore_ascii_case(key)).cloned();
            fields.entry(written.unwrap_or_else(|| key.to_owned())).or_insert(Value::Null)
        }
        (other, _) => other,
    }
}
