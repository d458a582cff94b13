//! Which Python an app runs on.

use std::path::{Path, PathBuf};

use func_processes::python;
use func_stack::setting;
use func_workload_sdk::{Env, UserError};

const EXPLICIT: &str = "languageWorkers__python__defaultExecutablePath";
pub(crate) const OWN_ENVIRONMENT: &str = ".venv";

pub(crate) struct Choice {
    pub(crate) executable: PathBuf,
    /// Where it was found, for the user.
    pub(crate) origin: String,
}

/// The explicit setting, then `VIRTUAL_ENV`, then the nearest environment, then PATH.
pub(crate) fn choose(project: &Path, env: &Env) -> Result<Choice, UserError> {
    let choice = |executable, origin: &str| Ok(Choice { executable, origin: origin.to_owned() });
    if let Some(named) = setting(env, EXPLICIT) {
        let found = which::which_in(&named, std::env::var_os("PATH"), project).ok().and_then(python::behind);
        return choice(
            found.ok_or_else(|| UserError::new(format!("`{EXPLICIT}` names `{named}`, which cannot be run")))?,
            EXPLICIT,
        );
    }
    if let Some(active) =
        setting(env, "VIRTUAL_ENV").map(|folder| executable_in(&project.join(folder))).filter(|path| path.is_file())
    {
        return choice(active, "VIRTUAL_ENV");
    }
    if let Some(environment) = func_stack::surroundings::virtual_environment(project) {
        let (executable, name) =
            (executable_in(&environment), environment.strip_prefix(project).unwrap_or(&environment));
        let name = &name.display().to_string();
        if !executable.is_file() {
            return Err(UserError::new(format!("the Python that `{name}` was made with is gone"))
                .hint(format!("Delete `{name}`, and `func start` makes a new one")));
        }
        return choice(executable, name);
    }
    let found = python::on_path(setting(env, "FUNCTIONS_WORKER_RUNTIME_VERSION").as_deref());
    choice(
        found.ok_or_else(|| {
            UserError::new("Python is not on PATH").hint("Install Python 3.9 or later from https://www.python.org")
        })?,
        "PATH",
    )
}

pub(crate) fn executable_in(environment: &Path) -> PathBuf {
    environment.join(if cfg!(windows) { r"Scripts\python.exe" } else { "bin/python" })
}

/// The names of the virtual environments directly inside a project.
pub(crate) fn environments_in(project: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(project).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.path().join("pyvenv.cfg").is_file())
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect()
}
