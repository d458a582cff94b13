use func_identity::{is_reference, resolve_references};
use func_workload_sdk::{App, Env};

use crate::model::Settings;

/// `env` over this process's environment, with secrets in place of Key Vault references, and a sentence on each
/// reference that could not be resolved.
pub(crate) async fn read_settings(app: &App, env: &Env) -> (Settings, Vec<String>) {
    let inherited =
        || std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    let written = Settings::new(app, env, inherited().collect());
    let references = written.all.iter().filter(|(_, value)| is_reference(value));
    let mut secrets: Env = references.map(|(name, value)| (name.clone(), value.clone())).collect();
    if secrets.is_empty() {
        return (written, Vec::new());
    }
    let unresolved = resolve_references(&mut secrets, |name| written.get(name).map(str::to_owned)).await;
    let mut app = app.clone();
    app.env.extend(secrets);
    (Settings::new(&app, env, inherited().collect()), unresolved)
}

/// The settings that `env` names and those that came from Key Vault, each with the value that the app gets.
pub(crate) fn own_settings(settings: &Settings, env: &Env) -> Env {
    let is_own = |name: &String| env.contains_key(name) || std::env::var(name).is_ok_and(|value| is_reference(&value));
    settings
        .exported
        .iter()
        .filter(|(name, _)| is_own(name))
        .map(|(name, value)| (name.clone(), value.clone()))
        .collect()
}
