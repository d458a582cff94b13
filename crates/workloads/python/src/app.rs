//! The names that every part of the stack knows an app by.

use std::path::Path;

use func_workload_sdk::Env;

pub(crate) const RUNTIME: &str = "python";
pub(crate) const SITE_PACKAGES: &str = ".python_packages/lib/site-packages";

/// The file that declares the functions of a v2 app.
pub(crate) fn script_name(env: &Env) -> String {
    func_stack::setting(env, "PYTHON_SCRIPT_FILE_NAME").unwrap_or_else(|| "function_app.py".into())
}

/// The project's settings, for the requests that do not bring them.
pub(crate) fn local_settings(project: &Path) -> Env {
    func_project::LocalSettings::read(project).map(|settings| settings.environment()).unwrap_or_default()
}
