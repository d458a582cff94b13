use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::{
    StagedFile,
    jsonc::{self, Document},
    platform::Mode,
};
use func_protocol::{Env, UserError};
use serde_json::{Map, Value};

use crate::{LOCAL_SETTINGS, WORKER_RUNTIME, flatten, is_truthy};

/// `local.settings.json`. A missing file is an empty one.
#[derive(Debug)]
pub struct LocalSettings {
    path: PathBuf,
    document: Document,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Section {
    Values,
    ConnectionStrings,
}

/// The `Host` section: defaults for the flags of `func start`.
#[derive(Debug, Default, PartialEq)]
pub struct HostSettings {
    pub port: Option<u16>,
    pub address: Option<String>,
    pub cors: Option<String>,
    pub cors_credentials: bool,
}

impl Section {
    pub fn key(self) -> &'static str {
        match self {
            Self::Values => "Values",
            Self::ConnectionStrings => "ConnectionStrings",
        }
    }
}

impl LocalSettings {
    pub fn read(project: &Path) -> Result<Self> {
        let path = project.join(LOCAL_SETTINGS);
        let document = Document::read_or_empty(&path)?;
        if jsonc::get(&document.root, "IsEncrypted").is_some_and(|flag| is_truthy(&text_of(flag))) {
            let error = document.error_at(&["IsEncrypted"], "encrypted settings cannot be read");
            return Err(error
                .hint("Run `func settings decrypt` with Core Tools v4, on the machine that encrypted them")
                .into());
        }
        for section in ["Values", "ConnectionStrings", "Host"] {
            if jsonc::get(&document.root, section).is_some_and(|value| !value.is_object() && !value.is_null()) {
                return Err(document.error_at(&[section], format!("`{section}` must be an object")).into());
            }
        }
        Ok(Self { path, document })
    }

    /// The settings of a section as text, with nested keys joined by `__`.
    pub fn entries(&self, section: Section) -> Vec<(String, String)> {
        let mut entries = Vec::new();
        for (key, value) in self.section(section.key()).into_iter().flatten() {
            let inner = value.as_object().filter(|_| section == Section::ConnectionStrings);
            let value = inner.and_then(|inner| jsonc::get(inner, "ConnectionString")).unwrap_or(value);
            flatten(key, value, "__", &mut entries);
        }
        entries
    }

    /// The variables that the app gets from this file.
    pub fn environment(&self) -> Env {
        let connection_strings = self.entries(Section::ConnectionStrings).into_iter();
        let connection_strings = connection_strings.map(|(name, value)| (format!("ConnectionStrings:{name}"), value));
        self.entries(Section::Values).into_iter().chain(connection_strings).filter(is_exportable).collect()
    }

    /// What the user should know about how the file was read.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (key, value) in self.section("Values").into_iter().flatten() {
            let problem = match value {
                Value::Object(_) | Value::Array(_) => {
                    format!("is nested, so it is read as `{key}__<name>`; Azure needs that flat spelling")
                }
                Value::Null => "is null, so it is not set".to_owned(),
                _ if !is_exportable(&(key.clone(), text_of(value))) => {
                    "cannot be an environment variable, so it is not set".to_owned()
                }
                _ => continue,
            };
            warnings.push(format!("{}: `{key}` {problem}", self.document.locate(&["Values", key])));
        }
        warnings
    }

    pub fn worker_runtime(&self) -> Option<String> {
        let runtime = jsonc::get(self.section("Values")?, WORKER_RUNTIME)?.as_str()?.trim();
        (!runtime.is_empty()).then(|| runtime.to_owned())
    }

    pub fn host(&self) -> Result<HostSettings, UserError> {
        let text = |key| Some(text_of(jsonc::get(self.section("Host")?, key).filter(|value| !value.is_null())?));
        let port = text("LocalHttpPort").map(|port| port.trim().parse()).transpose().map_err(|_| {
            self.document.error_at(&["Host", "LocalHttpPort"], "`LocalHttpPort` must be a number from 0 to 65535")
        })?;
        Ok(HostSettings {
            port,
            address: text("LocalHttpAddress"),
            cors: text("CORS").filter(|origins| !origins.trim().is_empty()),
            cors_credentials: text("CORSCredentials").is_some_and(|flag| is_truthy(&flag)),
        })
    }

    pub fn set(&mut self, section: Section, name: &str, value: &str) -> Result<()> {
        // Core Tools v4 takes a file without this key for an encrypted one.
        if self.document.root.is_empty() {
            self.document.set(&["IsEncrypted"], &false.into())?;
        }
        let existing = self.section(section.key()).and_then(|entries| jsonc::get(entries, name));
        if section == Section::ConnectionStrings && existing.is_some_and(Value::is_object) {
            return self.document.set(&[section.key(), name, "ConnectionString"], &value.into());
        }
        self.document.set(&[section.key(), name], &value.into())
    }

    /// Removes a setting, by its own name or the flat name of a nested one, and says whether it was there.
    pub fn remove(&mut self, section: Section, name: &str) -> Result<bool> {
        let nested: Vec<&str> = [section.key()].into_iter().chain(name.split("__")).collect();
        Ok(self.document.remove(&[section.key(), name])? || self.document.remove(&nested)?)
    }

    pub fn save(&self) -> Result<()> {
        Ok(StagedFile::with_content(&self.path, &self.document.to_bytes(), Mode::Private)?.commit()?)
    }

    fn section(&self, name: &str) -> Option<&Map<String, Value>> {
        jsonc::get(&self.document.root, name)?.as_object()
    }
}

fn is_exportable((name, value): &(String, String)) -> bool {
    !name.is_empty() && !name.contains(['=', '\0']) && !value.contains('\0')
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
