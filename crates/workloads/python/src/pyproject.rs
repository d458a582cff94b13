//! `pyproject.toml`, and the lock files that share its syntax.

use std::path::Path;

use anyhow::Result;
use func_workload_sdk::UserError;
use toml::{Table, Value};

pub(crate) const FILE: &str = "pyproject.toml";

/// A missing file is an empty one.
#[derive(Default)]
pub(crate) struct Pyproject(Table);

impl Pyproject {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        Ok(Self(parse(&func_files::text::read(&path)?.unwrap_or_default().content, &path)?))
    }

    /// The value at keys such as `tool.uv.sources`.
    pub(crate) fn get(&self, keys: &str) -> Option<&Value> {
        let mut keys = keys.split('.');
        let first = self.0.get(keys.next()?)?;
        keys.try_fold(first, |table, key| table.get(key))
    }

    /// The text, or each text of the list, at `keys`.
    pub(crate) fn texts(&self, keys: &str) -> Vec<&str> {
        texts(self.get(keys))
    }

    /// Whether `uv sync` or `poetry install` would install the project itself.
    pub(crate) fn is_package(&self) -> bool {
        let stated = ["tool.uv.package", "tool.poetry.package-mode"].iter().find_map(|keys| self.get(keys)?.as_bool());
        stated.unwrap_or(self.get("build-system").is_some())
    }

    /// As setuptools and hatch-requirements-txt name them.
    pub(crate) fn files_of_dynamic_dependencies(&self) -> Vec<&str> {
        let keys = ["tool.setuptools.dynamic.dependencies.file", "tool.hatch.metadata.hooks.requirements_txt.files"];
        keys.iter().flat_map(|keys| self.texts(keys)).collect()
    }
}

pub(crate) fn texts(value: Option<&Value>) -> Vec<&str> {
    match value {
        Some(Value::Array(items)) => items.iter().filter_map(Value::as_str).collect(),
        other => other.and_then(Value::as_str).into_iter().collect(),
    }
}

pub(crate) fn parse(text: &str, path: &Path) -> Result<Table, UserError> {
    text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        let place = format!("{}:{}:{column}", path.display(), before.matches('\n').count() + 1);
        UserError::new(format!("{place}: invalid TOML: {}", error.message())).hint("Fix the syntax at that place")
    })
}

pub(crate) fn lock_text(path: &Path) -> Result<Option<String>> {
    Ok(func_files::read_lock_file(path)?.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
}
