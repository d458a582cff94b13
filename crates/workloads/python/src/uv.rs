//! uv, which is used in place of pip wherever it is on PATH.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use func_workload_sdk::UserError;

use crate::dependencies::{Dependencies, Source};

/// uv, trusting the certificates that the system does, as pip and `func` do.
pub(crate) fn command(uv: &Path) -> Command {
    let mut command = Command::new(uv);
    if ["UV_NATIVE_TLS", "UV_SYSTEM_CERTS"].iter().all(|name| std::env::var_os(name).is_none()) {
        command.env("UV_SYSTEM_CERTS", "true");
    }
    command
}

pub(crate) fn find() -> Option<PathBuf> {
    which::which("uv").ok()
}

pub(crate) fn missing(dependencies: &Dependencies) -> UserError {
    let reason = match dependencies.source {
        Source::UvLock(_) => "the app has a uv.lock",
        _ => "pyproject.toml takes packages from `[tool.uv.sources]` or a workspace",
    };
    UserError::new(format!("{reason}, but `uv` is not on PATH")).hint("Install it with `pip install uv`")
}
