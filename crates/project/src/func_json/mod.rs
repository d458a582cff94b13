//! `func.json`: the workload versions and homes that a project asks for.

mod pin;
mod reader;
mod schema;

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::{
    jsonc::{self, Document},
    owner, write_atomically,
};
use func_nuget::{PackageId, Version};
use func_protocol::UserError;
pub use pin::{Pin, RollForward};
use serde_json::{Value, json};

pub const FUNC_JSON: &str = "func.json";
const USER_HOME: &str = "$host$";

#[derive(Debug)]
pub struct FuncJson {
    pub path: PathBuf,
    pub workload_set: Option<Version>,
    pub pins: Vec<Pin>,
    /// The homes to search, in order; only the user's when the file names none.
    pub paths: Vec<HomePath>,
    pub error_message: Option<String>,
    pub host: Option<String>,
    pub stack: Option<String>,
    pub warnings: Vec<String>,
    document: Document,
}

#[derive(Debug, Clone, PartialEq)]
pub enum HomePath {
    User,
    Folder { path: PathBuf, is_relative: bool },
}

impl FuncJson {
    /// Reads the nearest `func.json`, from `start` upward.
    pub fn find(start: &Path) -> Result<Option<Self>> {
        let applies = |path: &PathBuf| path.is_file() && owner::may_apply(path, start);
        let path = start.ancestors().map(|folder| folder.join(FUNC_JSON)).find(applies);
        path.map(Self::read).transpose()
    }

    /// The error for two pins that turn out to name one package, and ask for different things.
    pub fn contradiction(&self, first: &Pin, second: &Pin) -> Option<UserError> {
        let problem =
            format!("`{}` and `{}` are one workload, pinned to both {first} and {second}", first.name, second.name);
        let differ = first.to_string() != second.to_string() || first.sha512 != second.sha512;
        differ.then(|| self.document.error_at(&["workloads", second.name.as_str()], problem).hint("Keep one of them"))
    }

    /// Pins `name`, keeping what an existing pin says besides. A hash goes when it no longer applies.
    pub fn pin(&mut self, name: &PackageId, version: &Version, policy: Option<RollForward>) -> Result<()> {
        let keys = |field| ["workloads", name.as_str(), field];
        let existing =
            jsonc::get(&self.document.root, "workloads").and_then(|pins| jsonc::get(pins.as_object()?, name.as_str()));
        if !existing.is_some_and(Value::is_object) {
            let value = match policy {
                Some(policy) => json!({ "version": version, "rollForward": policy.name() }),
                None => json!(version),
            };
            return self.document.set(&["workloads", name.as_str()], &value);
        }
        let same_version = self.pins.iter().any(|pin| pin.name == *name && pin.version.as_ref() == Some(version));
        if !same_version || policy.is_some_and(|policy| policy != RollForward::Disable) {
            self.document.remove(&keys("sha512"))?;
        }
        self.document.set(&keys("version"), &json!(version))?;
        policy.map_or(Ok(()), |policy| self.document.set(&keys("rollForward"), &policy.name().into()))
    }

    pub fn unpin(&mut self, name: &PackageId) -> Result<bool> {
        self.document.remove(&["workloads", name.as_str()])
    }

    pub fn pin_set(&mut self, version: &Version) -> Result<()> {
        self.document.set(&["workloadSet"], &json!(version))
    }

    pub fn unpin_set(&mut self) -> Result<bool> {
        self.document.remove(&["workloadSet"])
    }

    pub fn save(&self) -> Result<()> {
        Ok(write_atomically(&self.path, &self.document.to_bytes())?)
    }
}
