//! The programs on PATH.

use std::{ffi::OsStr, path::Path, process::Stdio, time::Duration};

use func_store::{CLI_VERSION, Catalog};

use super::report::Report;
use crate::hints::stacks::STACKS;

const VERSION_DEADLINE: Duration = Duration::from_secs(10);

/// The first line that `--version` prints.
pub(super) async fn version_of(program: impl AsRef<OsStr>) -> Option<String> {
    let mut command = tokio::process::Command::new(program);
    command.arg("--version").env("FUNCTIONS_CORE_TOOLS_TELEMETRY_OPTOUT", "1").stdin(Stdio::null()).kill_on_drop(true);
    let output = tokio::time::timeout(VERSION_DEADLINE, command.output()).await.ok()?.ok()?;
    let line = String::from_utf8_lossy(&output.stdout).lines().next()?.trim().to_owned();
    output.status.success().then_some(line)
}

/// Editors and npm scripts run whichever `func` comes first.
pub(super) async fn check_other_funcs(report: &mut Report) {
    let real = |path: &Path| func_files::platform::real_path(path).ok();
    let (ours, mut seen, mut others) =
        (std::env::current_exe().ok().and_then(|path| real(&path)), Vec::new(), Vec::new());
    let mut is_on_path = false;
    for path in which::which_all_global("func").into_iter().flatten() {
        if seen.contains(&real(&path)) {
            continue;
        }
        seen.push(real(&path));
        // The launcher of an npm package or a wheel is another file, and tells the same version.
        let version = if real(&path) == ours { Some(CLI_VERSION.to_owned()) } else { version_of(&path).await };
        if version.as_deref() == Some(CLI_VERSION) {
            is_on_path = true;
            continue;
        }
        let other = format!("{} (version {})", path.display(), version.as_deref().unwrap_or("unknown"));
        if !is_on_path {
            let problem = format!("`func` on PATH is {other}, so editors and scripts run that one");
            return report.warn("PATH", problem, "Put this func's folder before it on PATH, or uninstall the other");
        }
        others.push(other);
    }
    match others.is_empty() {
        true => report.pass("PATH", "it has no other `func`"),
        false => report.pass("PATH", format!("this `func` comes before {}", others.join(" and "))),
    }
}

pub(super) fn check_toolchains(catalog: &Catalog, report: &mut Report) {
    for stack in STACKS.iter().filter(|stack| matches!(catalog.resolve(stack.id), Ok(Some(_)))) {
        for names in stack.toolchain.iter().filter(|names| !names.iter().any(|name| is_installed(name))) {
            let remedy = format!("Install `{}` to run {} apps", names[0], stack.id);
            report.warn(stack.id, format!("`{}` is not on PATH", names[0]), &remedy);
        }
    }
}

/// A new Windows machine has a `python` on PATH that only leads to the Store.
fn is_installed(program: &str) -> bool {
    match program.starts_with("py") {
        true => func_processes::python::on_path(None).is_some(),
        false => which::which(program).is_ok(),
    }
}
