//! A function as `function.json` or a worker states it, before it is checked.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The property of a binding by which a function asks for an SDK type.
pub(super) const DEFERRED: &str = "supportsDeferredBinding";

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

impl Declaration {
    /// For a worker that can take only plain content, whatever the function asks for.
    pub(crate) fn without_sdk_types(mut self) -> Self {
        let properties = self.bindings.iter_mut().filter_map(|binding| binding.get_mut("properties")?.as_object_mut());
        properties.for_each(|properties| properties.retain(|key, _| !key.eq_ignore_ascii_case(DEFERRED)));
        self
    }
}
