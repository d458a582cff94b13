//! The settings of a function app in Azure.

use anyhow::Result;
use func_workload_sdk::{Env, UserError};
use serde_json::{Value, json};

use crate::az::FunctionApp;

pub(crate) const RUN_FROM_PACKAGE: &str = "WEBSITE_RUN_FROM_PACKAGE";

/// Names, each with its value unless `az` hides it.
pub(crate) struct AppSettings(pub(crate) Vec<(String, Option<String>)>);

/// What all spellings of a name have in common: a host ignores case, and reads `__` as `:`.
pub(crate) fn canonical(name: &str) -> String {
    name.replace("__", ":").to_lowercase()
}

impl AppSettings {
    pub(crate) fn read(app: &FunctionApp<'_>) -> Result<Self> {
        Self::listed(app, "functionapp config appsettings list")
    }

    pub(crate) fn connection_strings(app: &FunctionApp<'_>) -> Result<Self> {
        Self::listed(app, "webapp config connection-string list")
    }

    fn listed(app: &FunctionApp<'_>, words: &str) -> Result<Self> {
        let Value::Array(entries) = app.query(words)? else {
            let slot = app.slot.map(|slot| format!(" with a slot `{slot}`")).unwrap_or_default();
            return Err(UserError::new(format!("Azure has no function app `{}`{slot}", app.name)).into());
        };
        let value = |entry: &Value| entry["value"].as_str().or(entry["value"]["value"].as_str()).map(str::to_owned);
        Ok(Self(entries.iter().filter_map(|entry| Some((entry["name"].as_str()?.to_owned(), value(entry)))).collect()))
    }

    /// The settings of this name, in any spelling.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = &(String, Option<String>)> {
        let name = canonical(name);
        self.0.iter().filter(move |(own, _)| canonical(own) == name)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.named(name).next()?.1.as_deref()
    }

    /// Gives each name its value, or removes it, and says whether anything had to change.
    pub(crate) fn update(&self, app: &FunctionApp<'_>, wanted: &[(&str, Option<&str>)]) -> Result<bool> {
        let (mut changed, mut removed) = (Env::new(), Vec::new());
        for &(name, value) in wanted.iter().filter(|(name, value)| self.get(name) != *value) {
            let name = self.named(name).next().map_or(name, |(own, _)| own);
            match value {
                Some(value) => drop(changed.insert(name.to_owned(), value.to_owned())),
                None => removed.push(name),
            }
        }
        set(app, &changed)?;
        if !removed.is_empty() {
            app.answer(app.command("functionapp config appsettings delete").arg("--setting-names").args(&removed))?;
        }
        Ok(!changed.is_empty() || !removed.is_empty())
    }
}

pub(crate) fn set(app: &FunctionApp<'_>, settings: &Env) -> Result<()> {
    if !settings.is_empty() {
        app.send(app.command("functionapp config appsettings set").arg("--settings"), &json!(settings))?;
    }
    Ok(())
}
