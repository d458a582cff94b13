//! `func init` and `func new`.

use crate::support::*;

const TEMPLATES: [&str; 9] = [
    "HttpTrigger",
    "timer trigger",
    "Azure Queue Storage trigger",
    "blob",
    "EventHub trigger",
    "event-grid-trigger",
    "ServiceBus Queue trigger",
    "ServiceBusTopicTrigger",
    "CosmosDB trigger",
];

fn every_template_loads(workload: &str, init: &str) {
    let sandbox = Sandbox::with(&format!("host {workload}"));
    sandbox.func(&format!("init {init}")).ok();
    if init.contains("V1") {
        sandbox
            .write("seed/__init__.py", "def main(req): pass")
            .write("seed/function.json", r#"{"bindings": [{"name": "req", "type": "httpTrigger"}]}"#);
    }
    // `binding_templates.rs` runs those that only Python and Node have.
    let count = TEMPLATES.len() + if workload == "custom" { 0 } else { 6 };
    assert_eq!(sandbox.func("new --list --json").json().as_array().unwrap().len(), count);
    for (number, template) in TEMPLATES.iter().enumerate() {
        sandbox.func(&format!("new -t '{template}' -n fn-{number}")).says(&["was created successfully"]);
    }
    let errors = column(&sandbox.func("start --list --json").json(), "error");
    assert!(errors[..4].iter().all(|error| error == "null"), "{errors:?}");
    assert!(errors[4..9].iter().all(|error| error.contains("--host host-microsoft")), "{errors:?}");
    if !init.contains("custom") {
        assert_eq!(
            sandbox
                .func("start --functions fn-0")
                .env("AzureWebJobsStorage", "none")
                .serve()
                .get("/api/fn-0?name=Ada")
                .text(),
            "Hello, Ada!"
        );
    }
}

#[test]
fn every_python_template_loads() {
    every_template_loads("python", "--worker-runtime python");
    every_template_loads("python", "--python --model V1");
}

#[test]
fn every_javascript_template_loads() {
    every_template_loads("node", "--javascript");
    every_template_loads("node", "--worker-runtime node --model V3");
}

#[test]
fn every_typescript_template_loads() {
    every_template_loads("node", "--worker-runtime node -l typescript");
}

#[test]
fn every_custom_template_loads() {
    every_template_loads("custom", "--stack custom");
}

#[test]
fn init_adds_only_what_is_missing() {
    let sandbox = Sandbox::with("python");
    sandbox.func("init --stack python --dry-run").says(&["host.json"]);
    assert!(sandbox.snapshot("").is_empty());
    sandbox.func("init --stack python --docker").ok();
    sandbox.write("function_app.py", "# mine").remove("requirements.txt");
    sandbox.func("init").says(&["function_app.py", "--force"]);
    assert!(
        sandbox.read("function_app.py") == "# mine" && sandbox.has("requirements.txt") && sandbox.has("Dockerfile")
    );
    sandbox.func("init --force").ok();
    assert_has(&sandbox.read("function_app.py"), &["FunctionApp"]);
}

#[test]
fn init_refuses_a_folder_that_holds_a_project_of_another_stack() {
    let sandbox = Sandbox::with("node python");
    sandbox.func("init --stack python").ok();
    let before = sandbox.snapshot("");
    sandbox.func("init --stack node").fails(&["already holds a python project", "--force"]);
    assert_eq!(sandbox.snapshot(""), before);
    sandbox.remove("local.settings.json");
    sandbox.func("init --worker-runtime typescript").fails(&["already holds a python project"]);
    sandbox.func("init --stack py").ok();
    sandbox.func("init --stack node --force").says(&["node project"]);
}

#[test]
fn new_appends_and_refuses_only_a_duplicate_or_invalid_name() {
    let sandbox = Sandbox::with("host python");
    let original =
        b"# coding: latin-1\r\n# caf\xe9\r\nfrom azure import functions\r\n\r\nmine = functions.FunctionApp()";
    sandbox.copy("examples/apps/python").write("function_app.py", original);
    for arguments in
        ["-n one --authlevel anonymous", "-n class", "-n mine", "-n two --file orders.py", "-n three -f orders"]
    {
        sandbox.func(&format!("function new -t http {arguments}")).ok();
    }
    let written = std::fs::read(sandbox.path("function_app.py")).unwrap();
    assert!(
        written.starts_with(&original[..50])
            && written.split(|&byte| byte == b'\n').all(|line| line.is_empty() || line.ends_with(b"\r"))
    );
    assert_eq!(
        column(&sandbox.func("host start --list --json").json(), "name"),
        ["class", "mine", "one", "three", "two"]
    );

    let before = sandbox.snapshot("");
    ["ONE", "two", "class"]
        .iter()
        .for_each(|name| _ = sandbox.func(&format!("new -t timer -n {name} --force")).fails(&["already exists"]));
    ["host", "1st", "../x", "administer"]
        .iter()
        .for_each(|name| _ = sandbox.func(&format!("new -t http -n {name}")).exits(2, &[name]));
    sandbox.func("new --list -t timer").says(&["--schedule", "NCRONTAB"]);
    sandbox.func("new -t http -n dry --dry-run").ok();
    sandbox.func("new -t htpp -n x").fails(&["Did you mean `http`"]);
    assert_eq!(sandbox.snapshot(""), before);
}

#[test]
fn new_never_overwrites_without_force_and_makes_the_project_if_there_is_none() {
    let sandbox = Sandbox::with("node python");
    sandbox.func("templates list").says(&["node", "python", "HTTP trigger"]);
    sandbox.func("new -t http -n greet").fails(&["node", "python", "--stack"]);
    sandbox.func("new -t http -n greet --stack node").ok();
    assert!(sandbox.has("host.json") && sandbox.has("package.json"));
    sandbox.write("src/functions/greet.js", "// mine").func("new -t http -n greet").fails(&["greet.js", "--force"]);
    assert_eq!(sandbox.read("src/functions/greet.js"), "// mine");
}

#[test]
fn a_terminal_gets_pickers_and_a_pipeline_gets_the_missing_flag() {
    let sandbox = Sandbox::with("node python");
    sandbox.func("init").exits(2, &["--stack"]);
    let mut init = sandbox.func("init").env("CI", "1").on_terminal();
    init.wait_for("Python");
    init.type_in("j\r");
    init.wait_for("ready");
    sandbox.func("new").exits(2, &["--template"]);
    sandbox.func("new -t http").exits(2, &["--name"]);
    let mut new = sandbox.func("new").env("CI", "1").on_terminal();
    new.wait_for("Cosmos DB");
    new.type_in("\r");
    new.wait_for("name");
    new.type_in("picked\r");
    new.wait_for("anonymous");
    new.type_in("\r");
    new.wait_for("created successfully");
    assert_has(&sandbox.read("function_app.py"), &["def picked("]);
}

#[test]
fn edits_made_at_the_same_time_are_all_kept() {
    let sandbox = Sandbox::with("python");
    sandbox.func("init --stack python").ok();
    let commands = |number| {
        [
            format!("new -t http -n f{number}x"),
            format!("settings add s{number}x 1"),
            format!("workload pin p.{number}x -v 1.0.0"),
        ]
    };
    let running: Vec<_> = (0..8).flat_map(commands).map(|command| sandbox.func(&command).spawn()).collect();
    running.into_iter().for_each(|command| assert_eq!(command.finish().code, 0));
    for (file, prefix) in [("function_app.py", "def f"), ("local.settings.json", "s"), ("func.json", "p.")] {
        (0..8).for_each(|number| assert_has(&sandbox.read(file), &[&format!("{prefix}{number}x")]));
    }
}
