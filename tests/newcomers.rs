//! What someone new to `func` is told after the usual mistakes.

use crate::support::*;

#[test]
fn the_folder_above_a_project_names_it() {
    let sandbox = Sandbox::with("host python");
    sandbox.func("start").fails(&["func init", "Not installed: node, dotnet"]).never_says("install python");
    sandbox.func("init hello --stack python").ok();
    for command in ["start", "pack", "settings add A 1"] {
        sandbox.func(command).fails(&["run `cd ./hello` first"]).never_says("workload install");
    }
    let mut asking = sandbox.func("new -t http -n greet").watched();
    asking.wait_for_last("Start a second project here?");
    asking.0.type_in("n");
    assert!(asking.finish().1 == 1 && !sandbox.has("host.json"));
    sandbox.func("new -t http -n greet").says(&["starts a new one", "./hello", "created successfully"]);
}

#[test]
fn the_main_errors_on_a_terminal() {
    let sandbox = Sandbox::with("host python");
    sandbox.copy("tests/apps/screen").write("requirements.txt", "azure-functions");
    let mut text = sandbox.transcript(&[
        "strat",
        "start --prot 80",
        "start --stack node",
        "start --list --fail-on-error",
        "new -t timer -n tick --schedule 'every minute'",
        "new -t queue -n take --queue-name 'my orders'",
        "workload update python",
        "workload install --version 5.1.0.1",
        "workload list",
    ]);
    sandbox.replace("function_app.py", "import os", "import left_pad");
    text += &sandbox.transcript(&["start --port 0 --no-watch", "start --port 0 --no-watch --no-build"]);
    assert_snapshot("errors", &text);
}

#[test]
fn new_asks_for_a_templates_options_and_shows_them_and_its_changes() {
    let sandbox = Sandbox::with("python");
    sandbox.func("init --stack python").ok();
    sandbox.func("new -t queue --help").says(&["--template", "Options of the Queue trigger template", "--queue-name"]);
    sandbox.func("new -t nonsense --help").says(&["--template"]).never_says("Options of the");
    let dry_run = sandbox.func("new -t timer -n tick --schedule %When% --dry-run");
    dry_run.says(&["Would update function_app.py\n@@ ", "\n+def tick(", "%When%"]);
    sandbox.func("settings add Password hunter2").ok();
    sandbox.func("init --force --dry-run").says(&["Would overwrite local.settings.json"]).never_says("hunter2");

    let mut terminal = sandbox.func("new -t queue").watched();
    for (question, answer) in [("Function name", "take\r"), ("to read (items)", "orders\r"), ("(AzureWebJobs", "\r")] {
        terminal.wait_for_last(question);
        terminal.0.type_in(answer);
    }
    assert_eq!(terminal.finish().1, 0);
    assert_has(&sandbox.read("function_app.py"), &["\"orders\"", "\"AzureWebJobsStorage\""]);
}

#[test]
fn pins_that_would_not_do_what_was_meant_are_pointed_out() {
    let sandbox = Sandbox::with("host python");
    let pins = json!({ "pyhton": "1.0.1", "Azure.Functions.Cli.Workload.Node": "1.0.1", "ruby": "1.0.0" });
    sandbox.write("func.json", json!({ "workloads": pins, "paths": ["$host", "$host$"] }).to_string());
    let listed =
        sandbox.func("workload list").says(&["pins `pyhton`", "did you mean `python`?", "`$host` is taken as"]);
    assert_eq!(listed.stderr.matches("warning").count(), 2);

    sandbox.remove("func.json");
    sandbox.func("workload pin python").says(&["also needs a host", "run `func workload pin host`"]);
    let mut terminal = sandbox.func("workload pin python").watched();
    terminal.wait_for_last("Pin host");
    terminal.0.type_in("y");
    terminal.finish();
    sandbox.func("workload pin python").ok().never_says("host");
    assert_has(&sandbox.read("func.json"), &["workload.host", "workload.python"]);

    sandbox.func("workload install python --version 5.1.0.1").fails(&["func workload install --set 5.1.0.1"]);
    sandbox
        .func("workload info python")
        .says(&["Title:", "Description:", "Installed:     yes"])
        .never_says("packageId");
    sandbox.func("workload search python").says(&["TITLE", "PACKAGE"]);
    sandbox.func("invoke private-function").fails(&[]);
    let records: Value =
        sandbox.read("../home/telemetry.jsonl").lines().map(|line| line.parse::<Value>().unwrap()).collect();
    assert_eq!(records[0]["workload-id"], "host,python");
    assert!(column(&records, "command").ends_with(&["invoke".into()]) && !records.to_string().contains("private"));
}
