//! Bindings that a workload adds: through `func`'s relay, the host, and both SDKs and workers.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpStream,
};

use crate::support::*;

fn calls_pass_both_ways(language: &str) {
    let sandbox = Sandbox::with_puppet(language);
    let app = sandbox.func("start").serve();
    assert_eq!(app.fire("echo", "déjà 🎉"), json!({ "succeeded": true, "returned": { "string": "déjà 🎉" } }));
    assert_eq!(app.fire("echo", json!({ "bytesBase64": "/wAB" }))["returned"], json!({ "bytesBase64": "/wAB" }));
    let batch = app.fire("echo", json!({ "list": [{ "string": "a" }, { "string": "b" }] }));
    assert_eq!(batch["returned"]["json"].as_str().unwrap().replace(' ', ""), r#"["a","b"]"#, "{batch}");
    assert_eq!(app.order("many", 1500), json!((0..1500).map(|number| format!("n{number}")).collect::<Vec<_>>()));
    assert_eq!(app.order("large", 2 << 20), 2 << 20);
    assert_has(&app.order("large", 32 << 20).to_string(), &["refused", "32 MiB"]);

    let copy =
        |id: &str| app.order("invoke", json!({ "function": "copies", "value": "v", "triggerData": { "id": id } }));
    assert_eq!([&copy("7")["succeeded"], &copy("missing")["succeeded"]], [true, true]);
    assert_has(&copy("full")["error"].to_string(), &["the shelf is full", "Empty it"]);
    assert_has(&app.fire("copies", "no id")["error"].to_string(), &["No value for named parameter 'id'"]);
    sandbox.func("invoke copies --data quiet").ok();
    let written = json!([
        ["7", "v with the-top-shelf/7"],
        ["missing", "v with nothing"],
        ["manual", "QUIET with the-top-shelf/manual"]
    ]);
    assert_eq!(app.order("written", ()), written);

    let failed = app.fire("fails", "x");
    assert_has(&failed["error"]["message"].to_string(), &["attempt 2"]);
    assert_eq!((&failed["succeeded"], &failed["interrupted"]), (&json!(false), &Value::Null));
    assert_has(&app.fire("alive", "x")["refused"].to_string(), &["not a function with one of its triggers"]);
    assert_eq!(app.fire("dies", "x")["interrupted"], true);
    assert_eq!(app.fire("echo", "again")["succeeded"], true);

    app.post("/admin/host/restart", "");
    eventually("the second load", || app.order("cancelled", ()) == json!([true, false]));
    app.process.stop(libc::SIGINT).never_says("bug");
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn calls_pass_both_ways_in_python() {
    calls_pass_both_ways("python");
}

#[test]
fn calls_pass_both_ways_in_node() {
    calls_pass_both_ways("node");
}

#[test]
fn one_process_is_told_of_each_reload_drain_and_function_that_goes() {
    let sandbox = Sandbox::with_puppet("python");
    let app = sandbox.func("start").serve();
    let last = || sandbox.loads().pop().unwrap();
    let first = last();
    assert_eq!(column(&first["functions"], "name"), ["copies", "dies", "echo", "fails", "reads", "sleeps"]);
    assert_eq!(first["functions"][2]["bindings"][0]["shelf"], "the-top-shelf");
    assert_eq!(first["url"], format!("http://localhost:{}", app.port));
    assert_has(&app.log(), &["a note of acme"]);

    for (action, listen) in [("drain", false), ("resume", true)] {
        app.post(&format!("/admin/host/{action}"), "");
        eventually(action, || last()["listen"] == listen);
    }
    sandbox.replace("function_app.py", "def echo", "def renamed");
    eventually("the reload", || last()["functions"][4]["name"] == "renamed");
    assert_eq!(app.fire("renamed", "x")["succeeded"], true);
    assert_eq!(app.fire("echo", "x")["interrupted"], true);

    sandbox.write("function_app.py", std::fs::read(checkout("examples/apps/python/function_app.py")).unwrap());
    eventually("a load with no functions", || last()["functions"] == json!([]));
    eventually("the webhook to go", || app.get("/runtime/webhooks/acme").status() == 404);
    assert!(sandbox.loads().iter().all(|load| load["process"] == first["process"]));
    app.process.stop(libc::SIGKILL);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn a_list_fires_nothing_and_explains_each_function_that_cannot_run() {
    let sandbox = Sandbox::with_puppet("python");
    let error_of_echo = || {
        let listed = sandbox.func("start --list --json").json();
        let error = |name| listed.as_array().unwrap().iter().find(|row| row["name"] == name).unwrap()["error"].clone();
        assert_eq!(error("alive"), Value::Null);
        error("echo").to_string()
    };
    sandbox.write("../on-load", "answer['errors'] = {'echo': 'no such shelf', 'alive': 'not mine to judge'}");
    assert_has(&error_of_echo(), &["no such shelf"]);
    assert_eq!(column(&sandbox.loads().into(), "listen"), ["false"]);
    sandbox.write("../on-load", "os._exit(7)");
    assert_has(&error_of_echo(), &["the acme workload", "exited with code 7"]);

    sandbox.write("func.json", r#"{"workloads": {"acme": "2.0.0"}}"#);
    assert_has(&error_of_echo(), &["asks for acme 2.0.0", "func workload restore"]);
    sandbox.remove("func.json");
    sandbox.install(&Package::puppet("Example.Rival", "python"));
    assert_has(&error_of_echo(), &["several workloads offer", "example.acme", "example.rival"]);
    sandbox.func("workload uninstall acme").ok();
    sandbox.func("workload uninstall rival").ok();
    assert_has(&error_of_echo(), &["no installed workload offers the `acmeTrigger`", "func workload search"]);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn a_workload_that_the_app_does_not_use_is_never_started() {
    let sandbox = Sandbox::with_puppet("python");
    sandbox.copy("examples/apps/python").write("../on-start", "(SANDBOX / 'started').touch()");
    assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), "Hello, world!");
    assert!(!sandbox.has("../started"));
}

#[test]
fn a_webhook_gets_the_hosts_keys_origin_rules_and_cors_and_streams_and_no_secret_is_traced() {
    let sandbox = Sandbox::with_puppet("python");
    sandbox.replace("function_app.py", r#"key="fixed""#, r#"key="fixed", login="%ACME_PASSWORD%""#);
    let start = sandbox.func("start --enableAuth --cors http://localhost:3000 --trace-rpc");
    let app = start.env("ACME_PASSWORD", "from-the-shell").serve();
    let load = sandbox.loads().remove(0);
    let (key, token) = (load["webhookKeys"]["acme"].as_str().unwrap(), load["webhookToken"].as_str().unwrap());
    let path = format!("/runtime/webhooks/acme/a/b?code={key}");
    let ask = |headers: &[(&str, &str)]| send(app.port, &format!("GET {path}"), headers, b"");

    assert_eq!(app.get("/runtime/webhooks/acme").status(), 401);
    assert_eq!(app.get("/runtime/webhooks/acme?code=wrong").status(), 401);
    let seen = ask(&[("x-func-webhook-token", "made-up")]).json();
    assert_eq!(seen[0], path);
    assert_has(&seen[1].to_string(), &[&format!("localhost:{}", app.port), "x-forwarded-proto"]);
    assert_eq!(ask(&[("Origin", "http://elsewhere.test")]).status(), 403);
    let invited = ask(&[("Origin", "http://localhost:3000")]);
    assert_eq!((invited.status(), &*invited.header("access-control-allow-origin")), (200, "http://localhost:3000"));

    let mut stream = TcpStream::connect(("127.0.0.1", app.port)).unwrap();
    write!(
        stream,
        "GET /runtime/webhooks/acme/stream?code={key} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
    )
    .unwrap();
    let mut lines = BufReader::new(stream).lines().map(Result::unwrap);
    assert!(lines.any(|line| line == "first"));
    sandbox.write("../go-on", "");
    assert!(lines.any(|line| line == "second"));

    let traced = app.process.stop(libc::SIGINT);
    assert_has(&traced.text(), &["bindings/load", "acmeTrigger"]);
    [key, token, "the-top-shelf", "from-the-shell"].into_iter().for_each(|secret| traced.never_says(secret));
}
