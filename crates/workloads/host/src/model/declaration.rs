//! A function as `function.json` or a worker states it, before it is checked.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) bindings: Vec<Value>,
    pub(crate) retry: Value,
    pub(crate) directory: Option<PathBuf>,
    pub(crate) script_file: Option<PathBuf>,
    pub(crate) entry_point: Option<String>,
    /// Why it could not be read or loaded.
    pub(crate) error: Option<String>,
}
