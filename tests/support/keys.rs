use super::{App, Sandbox, Value};

/// A system key of an app that was started with `--enableAuth`.
pub(crate) fn system_key(sandbox: &Sandbox, app: &App, name: &str) -> String {
    let keys = host_keys(sandbox, app);
    let key = keys["systemKeys"].as_array().unwrap().iter().find(|key| key["name"] == name).unwrap();
    key["value"].as_str().unwrap().to_owned()
}

pub(crate) fn master_key(sandbox: &Sandbox, app: &App) -> String {
    host_keys(sandbox, app)["masterKey"]["value"].as_str().unwrap().to_owned()
}

fn host_keys(sandbox: &Sandbox, app: &App) -> Value {
    let log = app.log();
    let (_, folder) = log.lines().find_map(|line| line.split_once("They are in ")).unwrap();
    sandbox.read_json(&format!("{folder}/host.json"))
}
