//! The names that every part of the stack knows an app by.

pub(crate) const RUNTIME: &str = "powershell";
pub(crate) const REQUIREMENTS_FILE: &str = "requirements.psd1";
pub(crate) const VERSION_SETTING: &str = "FUNCTIONS_WORKER_RUNTIME_VERSION";
