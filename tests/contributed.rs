//! Commands that workloads add.

use crate::support::*;

fn with_commands(id: &str, commands: &Value) -> Package {
    Package::scripted(
        id,
        "1.0.0",
        &json!({ "capabilities": { "commands": commands }, "command/run": { "print": id, "result": { "exitCode": 5 } } }),
    )
}

#[test]
fn a_command_gets_typed_options_help_and_its_exit_code() {
    let options = json!([
        { "name": "target", "type": "string", "positional": true, "required": true },
        { "name": "count", "type": "integer", "short": "c", "default": 1 },
        { "name": "mode", "type": "choice", "choices": ["Fast", "Safe"], "description": "How to go about it" },
        { "name": "tag", "type": "string", "multiple": true },
        { "name": "loud", "type": "flag" },
    ]);
    let sandbox = Sandbox::new();
    sandbox.install(&with_commands("Acme.Db", &json!([{ "name": "database", "description": "Looks after data", "subcommands": [{ "name": "migrate", "aliases": ["up"], "options": options }] }])));
    sandbox.func("database up main -c 3 --mode fast --tag a --tag b --loud").exits(5, &[]);
    let request: Value =
        sandbox.read("../requests").lines().find(|line| line.contains("command/run")).unwrap().parse().unwrap();
    assert_eq!(request["params"]["command"], json!(["database", "migrate"]));
    assert_eq!(
        request["params"]["options"],
        json!({ "target": "main", "count": 3, "mode": "Fast", "tag": ["a", "b"], "loud": true })
    );

    sandbox.func("database migrate").exits(2, &["<target>"]);
    sandbox.func("database migrate main --count many").exits(2, &["many"]);
    sandbox.func("database migrat").exits(2, &["migrate"]);
    sandbox.func("databse").exits(2, &["database"]);
    sandbox.func("database migrate --help").says(&["How to go about it", "Fast"]);
    sandbox.func("--help").says(&["Looks after data"]).never_says("db");
    sandbox.func("--help --verbose").says(&["db"]);
    for shell in ["bash", "zsh", "fish", "powershell"] {
        sandbox.func(&format!("completions {shell}")).says(&["migrate", "loud"]);
    }
}

#[test]
fn completions_know_installed_aliases_and_stacks() {
    let sandbox = Sandbox::new();
    sandbox.install(&Package::scripted(
        "Acme.Rubyist",
        "1.0.0",
        &json!({ "capabilities": { "initializer": { "stacks": [{ "id": "crystal" }] } } }),
    ));
    sandbox.func("completions bash").says(&["rubyist", "crystal"]);
}

#[test]
fn built_in_commands_win_and_a_contested_name_needs_a_choice() {
    let sandbox = Sandbox::new();
    sandbox
        .install(&with_commands("Acme.One", &json!([{ "name": "sync" }, { "name": "doctor" }])))
        .install(&with_commands("Acme.Two", &json!([{ "name": "sync" }])));
    sandbox.func("doctor").outcome().never_says("Acme.One");
    sandbox.func("sync").fails(&["one", "two", "func workload run"]);
    sandbox.func("workload run two sync").exits(5, &["Acme.Two"]);
}

#[test]
fn a_malformed_tree_is_refused_at_install_and_never_breaks_help() {
    let flag = |name: &str| json!({ "name": name, "type": "flag" });
    let with_options = |options: Value| json!([{ "name": "x", "options": options }]);
    let deep = (0..40).fold(json!([{ "name": "x" }]), |inner, _| json!([{ "name": "x", "subcommands": inner }]));
    let sandbox = Sandbox::new();
    sandbox.install(&Package::command("Acme.Hello", "1.0.0"));
    let healthy = sandbox.read_json("../home/workloads.json");
    for commands in [
        json!([{ "name": "x" }, { "name": "x" }]),
        json!([{ "name": "two words" }]),
        json!([{ "name": "--x" }]),
        json!("nonsense"),
        with_options(json!([flag("a"), flag("a")])),
        with_options(json!([flag("help")])),
        with_options(json!([{ "name": "a", "type": "choice" }])),
        deep,
    ] {
        sandbox.publish(&with_commands("Acme.Bad", &commands)).func("workload install bad").fails(&["bad"]);
        let mut tampered = healthy.clone();
        tampered["workloads"][0]["handshake"]["capabilities"]["commands"] = commands;
        sandbox.write("../home/workloads.json", tampered.to_string()).func("--help").ok();
        sandbox.func("completions zsh").ok();
        sandbox.write("../home/workloads.json", healthy.to_string());
    }
}

#[test]
fn a_command_ends_when_its_reader_does() {
    let lines = vec![json!(["output", { "stream": "stdout", "text": "y\n".repeat(1000) }]); 200];
    let script = json!({ "capabilities": { "commands": [{ "name": "yes" }] }, "command/run": { "notify": lines, "until": "never" } });
    let sandbox = Sandbox::new();
    let piped =
        sandbox.install(&Package::scripted("Acme.Yes", "1.0.0", &script)).command("sh -c '\"$0\" yes | head -n 1'");
    assert_eq!(piped.arg(env!("CARGO_BIN_EXE_func")).ok().text(), "y\n");
    sandbox.assert_nothing_is_left_running();
}
