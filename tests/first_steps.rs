//! `func setup`, what `func doctor` lists, the editor's files, and `func invoke`.

use crate::support::*;

const APP: &str = r#"
const { app } = require('@azure/functions');
app.http('echo', { methods: ['GET', 'PUT'], handler: async (request) => ({
  status: request.query.has('fail') ? 409 : 200,
  headers: { 'x-seen': `${request.method} ${request.headers.get('x-who')} ${request.headers.get('content-type')}` },
  body: request.query.has('binary') ? Buffer.from([255]) : await request.text(),
}) });
app.timer('tick', { schedule: '0 0 0 1 1 *', handler: () => {} });
"#;
const MORE: &str = r#"
app.eventGrid('heard', { handler: () => {} });
app.storageQueue('taken', { queueName: 'orders', connection: 'Orders', handler: () => {} });
app.cosmosDB('changed', { connection: 'Cosmos', databaseName: 'a', containerName: 'b', handler: () => {} });
"#;

fn names(sandbox: &Sandbox) -> Vec<String> {
    let name = |row: &String| row.split(' ').next().unwrap().rsplit('.').next().unwrap().to_owned();
    sandbox.installed().iter().map(name).collect()
}

fn node_app(sandbox: &Sandbox, source: &str) {
    sandbox
        .write("host.json", r#"{"version": "2.0"}"#)
        .write("package.json", r#"{"main": "index.js"}"#)
        .write("index.js", source);
}

#[test]
fn setup_installs_what_a_clone_needs_and_doctor_lists_what_it_checked() {
    let sandbox = Sandbox::new();
    sandbox.link("../node_modules", checkout("node_modules"));
    sandbox.func("setup").exits(2, &["--stack", "python"]);
    sandbox.func("doctor").says(&["skipped: project", "`host` is not installed"]).never_says("Healthy");

    node_app(&sandbox, &format!("{APP}{MORE}"));
    sandbox.func("doctor").says(&["no installed workload runs `node` apps", "func setup", "skipped: app"]);
    sandbox.func("start").fails(&["func workload install"]);
    assert!(names(&sandbox).is_empty());
    sandbox.func("setup").says(&["Installed", "'changed' will not run", "Ready"]).never_says("'heard'");
    assert_eq!(names(&sandbox), ["eventgrid", "host", "node"]);
    assert_eq!(sandbox.func("setup --no-load --json").json(), json!([]));

    let orders = "AccountName=a;AccountKey=aHVzaA==;QueueEndpoint=http://127.0.0.1:1/a";
    sandbox.func("settings add FUNCTIONS_WORKER_RUNTIME node").ok();
    sandbox.stand_in("func", "echo 4.0.7030");
    let checked = [
        "stack: node 1.",
        "host: host 1.",
        "interpreter: ",
        "functions: 4 of 5 can run",
        "'changed' cannot run",
        "eventgrid serves eventGridTrigger",
        "Orders leads to 127.0.0.1:1, where nothing answers",
        "(version 4.0.7030)",
    ];
    sandbox.func("doctor").env("Orders", orders).says(&checked).never_says("aHVzaA");

    sandbox.write("index.js", APP).remove("../bin/func");
    let report = sandbox.func("doctor --json").json();
    assert!(column(&report["checks"], "subject").contains(&"Azure".to_owned()), "{report}");
    // Another `func` on this machine's own PATH is the one thing that may be found.
    assert!(column(&report["findings"], "subject").iter().all(|subject| subject == "PATH"), "{report}");

    sandbox.write("index.js", "this is not JavaScript");
    sandbox.func("setup --stack py").fails(&["bindings are not known"]);
    assert!(names(&sandbox).contains(&"python".to_owned()));
}

#[test]
fn init_offers_the_workloads_and_writes_a_task_that_a_debugger_can_attach_to() {
    let sandbox = Sandbox::new();
    sandbox.link("../node_modules", checkout("node_modules"));
    for (answer, installed) in [("n", &[][..]), ("y", &["host", "node"])] {
        let mut init = sandbox.func("init --stack node").on_terminal();
        init.wait_for("Install the node and host workloads now?");
        init.type_in(&format!("{answer}\n"));
        assert_eq!(init.finish().code, i32::from(installed.is_empty()));
        assert_eq!(names(&sandbox), installed);
    }

    let (task, launch) =
        (&sandbox.read_json(".vscode/tasks.json")["tasks"][0], sandbox.read_json(".vscode/launch.json"));
    let (attach, port) = (&launch["configurations"][0], free_port());
    assert_eq!(attach["preLaunchTask"], task["label"]);
    node_app(&sandbox, APP);
    let start = sandbox.func(task["command"].as_str().unwrap().trim_start_matches("func "));
    let on_a_free_port =
        |value: &Value| value.as_str().unwrap().replace(&attach["port"].to_string(), &port.to_string());
    let env = task["options"]["env"].as_object().unwrap();
    let app = env.iter().fold(start, |run, (name, value)| run.env(name, on_a_free_port(value))).serve();
    app.wait_for(task["problemMatcher"]["background"]["endsPattern"].as_str().unwrap());
    assert_has(&send(port, "GET /json/list", &[], b"").text(), &["webSocketDebuggerUrl"]);

    invoking(&sandbox);
}

fn invoking(sandbox: &Sandbox) {
    sandbox.func("invoke").exits(2, &["echo, tick"]);
    let outcome = sandbox.func("invoke echo -X put -d {} -H 'X-Who: Ada' -H 'Content-Type: a/b' --json").json();
    assert_eq!((&outcome["status"], &outcome["body"]), (&json!(200), &json!("{}")));
    assert_eq!(outcome["headers"]["x-seen"], "PUT Ada a/b");
    assert_eq!(sandbox.func("invoke echo --param binary=1 --json").json()["bodyBase64"], "/w==");
    let failed: Value =
        serde_json::from_str(&sandbox.func("invoke echo --param fail=1 --json").fails(&[]).stdout).unwrap();
    assert_eq!((&failed["succeeded"], &failed["status"]), (&json!(false), &json!(409)));
    assert_eq!(sandbox.func("invoke tick --json").json()["succeeded"], true);
    sandbox.func("invoke echo --method DELETE").exits(2, &["GET, PUT"]);
    sandbox.func("invoke echo -H 'Bearer hush'").exits(2, &["Name: value"]).never_says("hush");
    sandbox.func("invoke tick -X GET").exits(2, &["is for HTTP functions"]);
}
