//! The variables that the app's containers get from their Secret.

use std::collections::BTreeMap;

use func_workload_sdk::{Env, UserError};

/// By the key in the Secret. The value is unknown where the Secret is the user's own.
pub(crate) struct Settings(BTreeMap<String, Option<String>>);

impl Settings {
    /// A host ignores case and reads `__` as `:`, so two spellings of a name become one key.
    pub(crate) fn from_local(local: &Env) -> Result<Self, UserError> {
        let mut settings = Self(BTreeMap::new());
        for (name, value) in local {
            match settings.key(name) {
                None => drop(settings.0.insert(name.replace(':', "__"), Some(value.clone()))),
                Some(_) if settings.value(name) == Some(value) => {}
                Some(_) => {
                    return Err(UserError::new(format!("local.settings.json sets `{name}` twice, in two spellings"))
                        .hint("Case does not matter, and `:` is the same as `__`; remove one of them"));
                }
            }
        }
        Ok(settings)
    }

    /// The keys of the user's own Secret, with the local values as a guide.
    pub(crate) fn with_keys(&self, keys: Vec<String>) -> Self {
        Self(keys.into_iter().map(|key| (key.clone(), self.value(&key).map(str::to_owned))).collect())
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().filter_map(|(key, value)| Some((key.as_str(), value.as_deref()?)))
    }

    /// The exact key for a name in any spelling, which is what KEDA needs.
    pub(crate) fn key(&self, name: &str) -> Option<&str> {
        let name = name.replace(':', "__");
        self.0.keys().map(String::as_str).find(|key| key.eq_ignore_ascii_case(&name))
    }

    pub(crate) fn value(&self, name: &str) -> Option<&str> {
        self.0.get(self.key(name)?)?.as_deref()
    }

    /// Whether there are settings such as `<name>__accountName`.
    pub(crate) fn has_section(&self, name: &str) -> bool {
        let prefix = format!("{}__", name.replace(':', "__").to_lowercase());
        self.0.keys().any(|key| key.to_lowercase().starts_with(&prefix))
    }
}
