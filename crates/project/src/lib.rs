//! The files of a Functions project that both the CLI and workloads read.

mod env_file;
mod func_json;
mod host_json;
mod local_broker;
mod local_settings;
mod running;
mod schedule;
mod timespan;

use std::path::{Path, PathBuf};

pub use env_file::read_env_file;
pub use func_json::{FUNC_JSON, FuncJson, HomePath, Pin, RollForward};
pub use host_json::HostJson;
pub use local_broker::{LOCAL_BROKER_PORT, local_broker_connection};
pub use local_settings::{HostSettings, LocalSettings, Section};
pub use running::{Listing, RunningApp};
pub use schedule::{Ncrontab, Recurrence};
use serde_json::Value;
pub use timespan::parse_timespan;

pub const HOST_JSON: &str = "host.json";
pub const LOCAL_SETTINGS: &str = "local.settings.json";
pub const WORKER_RUNTIME: &str = "FUNCTIONS_WORKER_RUNTIME";

/// The nearest folder, from `start` upward, that holds `host.json` or `local.settings.json`; else `start`.
pub fn find_root(start: &Path) -> PathBuf {
    let applies = |file: PathBuf| file.is_file() && func_files::owner::may_apply(&file, start);
    let is_root = |folder: &&Path| [HOST_JSON, LOCAL_SETTINGS].iter().any(|name| applies(folder.join(name)));
    start.ancestors().find(is_root).unwrap_or(start).to_owned()
}

/// Whether a setting or variable is switched on.
pub fn is_truthy(value: &str) -> bool {
    ["1", "true", "yes", "on"].iter().any(|word| value.trim().eq_ignore_ascii_case(word))
}

/// Lists the scalars under `value` as text, with their keys joined by `separator`, as .NET configuration does.
fn flatten(key: &str, value: &Value, separator: &str, into: &mut Vec<(String, String)>) {
    let mut descend = |child: &str, value| flatten(&format!("{key}{separator}{child}"), value, separator, into);
    match value {
        Value::Object(entries) => entries.iter().for_each(|(child, value)| descend(child, value)),
        Value::Array(items) => items.iter().enumerate().for_each(|(index, value)| descend(&index.to_string(), value)),
        Value::String(text) => into.push((key.to_owned(), text.clone())),
        Value::Null => {}
        scalar => into.push((key.to_owned(), scalar.to_string())),
    }
}
