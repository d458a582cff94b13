use super::{App, Sandbox};

/// A system key of an app that was started with `--enableAuth`.
pub(crate) fn system_key(sandbox: &Sandbox, app: &App, name: &str) -> String {
    let log = app.log();
    let (_, folder) = log.lines().find_map(|line| line.split_once("They are in ")).unwrap();
    let keys = sandbox.read_json(&format!("{folder}/host.json"));
    let key = keys["systemKeys"].as_array().unwrap().iter().find(|key| key["name"] == name).unwrap();
    key["value"].as_str().unwrap().to_owned()
}
