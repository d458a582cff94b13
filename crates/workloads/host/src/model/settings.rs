use std::collections::HashMap;

use func_workload_sdk::{App, Env, UserError};

/// The app's environment, looked up as .NET does: ignoring case, with `__` the same as `:`.
pub(crate) struct Settings {
    /// What to lay over the inherited environment for a worker.
    pub(crate) exported: Env,
    pub(crate) all: Env,
    folded: HashMap<String, String>,
}

fn fold(name: &str) -> String {
    name.replace("__", ":").to_lowercase()
}

impl Settings {
    /// `all` is the inherited environment.
    pub(crate) fn new(app: &App, env: &Env, mut all: Env) -> Self {
        let defaults = [
            ("AZURE_FUNCTIONS_ENVIRONMENT", "Development"),
            ("FUNCTIONS_CORETOOLS_ENVIRONMENT", "true"),
            ("FUNCTIONS_WORKER_RUNTIME", &app.worker_runtime),
            ("AzureWebJobsScriptRoot", &app.script_root.to_string_lossy()),
        ];
        let unset = defaults.into_iter().filter(|(name, _)| all.get(*name).is_none_or(String::is_empty));
        let mut exported: Env = unset.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        exported.extend(env.clone().into_iter().chain(app.env.clone()));
        all.extend(exported.clone());
        let folded = all.iter().chain(&exported).map(|(name, value)| (fold(name), value.clone())).collect();
        Self { exported, all, folded }
    }

    /// A setting that may be empty.
    pub(crate) fn exact(&self, name: &str) -> Option<&str> {
        self.folded.get(&fold(name)).map(String::as_str)
    }

    /// An empty setting counts as none.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.exact(name).filter(|value| !value.is_empty())
    }

    pub(crate) fn is_on(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| value == "1" || value.eq_ignore_ascii_case("true"))
    }

    /// How many worker processes take turns.
    pub(crate) fn process_count(&self) -> Result<usize, UserError> {
        const NAME: &str = "FUNCTIONS_WORKER_PROCESS_COUNT";
        let count = self.get(NAME).map_or(Some(1), |text| text.trim().parse::<i32>().ok());
        let count = count.and_then(|count| usize::try_from(count.max(1)).ok()).filter(|&count| count <= 10);
        count.ok_or_else(|| UserError::new(format!("`{NAME}` must be a number from 1 to 10")))
    }

    /// Replaces each `%NAME%`.
    pub(crate) fn expand(&self, text: &str) -> Result<String, String> {
        if text.matches('%').count() % 2 == 1 {
            return Err(format!("'{text}' has a '%' that is never closed."));
        }
        let part = |(position, part): (usize, &str)| match position % 2 {
            0 => Ok(part.to_owned()),
            _ => {
                self.folded.get(&fold(part)).cloned().ok_or_else(|| format!("'%{part}%' does not resolve to a value."))
            }
        };
        text.split('%').enumerate().map(part).collect()
    }
}
