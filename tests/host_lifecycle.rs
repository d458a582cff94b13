//! Starting, reloading and stopping, and the settings that an app gets.

use std::{net::TcpListener, thread};

use crate::{fast_reload::workers, host_http::http_app, support::*};

#[test]
fn a_save_brings_new_code_while_calls_in_flight_finish() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    let (port, old_worker) = (app.port, workers(&sandbox, "main.py")[0]);
    let in_flight = thread::spawn(move || send(port, "GET /api/version?until=go", &[], b"").text());
    app.wait_for("version was asked for");
    // The new code loads slowly, so this request arrives in the middle of the reload.
    let slow = "print('loading'); [time.sleep(0.01) for _ in iter(Path('loaded').exists, True)]; VERSION = \"second\"";
    sandbox.replace("function_app.py", "VERSION = \"first\"", slow);
    app.wait_for("loading");
    let waiting = thread::spawn(move || send(port, "GET /api/version", &[], b"").text());
    assert!(!app.log().contains("Reloaded"));
    sandbox.write("loaded", "");
    assert_eq!(waiting.join().unwrap(), "second");
    sandbox.write("go", "");
    assert_eq!(in_flight.join().unwrap(), "first");
    eventually("the old worker to end", || !workers(&sandbox, "main.py").contains(&old_worker));
}

#[test]
fn a_save_that_does_not_load_recovers_at_the_next() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    sandbox.replace("function_app.py", "VERSION = \"first\"", "VERSION = (");
    app.wait_for("SyntaxError");
    assert!(!app.log().contains("Reloaded"));
    sandbox.replace("function_app.py", "VERSION = (", "VERSION = \"mended\"");
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/version").text(), "mended");

    sandbox.write("host.json", "{ nope");
    app.wait_for("host.json:1");
    sandbox.write("host.json", r#"{"version": "2.0", "extensions": {"http": {"routePrefix": "v2"}}}"#);
    app.process.wait_for_count("Reloaded", 2);
    sandbox.write("local.settings.json", r#"{"Values": {"Colour": "green"}}"#);
    eventually("the new setting", || app.get("/v2/setting?name=Colour").text() == "green");
}

#[test]
fn no_watch_keeps_the_old_code() {
    let sandbox = http_app();
    let (fixed, watching) = (sandbox.func("start --no-watch").serve(), sandbox.func("start").serve());
    sandbox.replace("function_app.py", "\"first\"", "\"second\"");
    watching.wait_for("Reloaded");
    assert_eq!([fixed.get("/api/version").text(), watching.get("/api/version").text()], ["first", "second"]);
}

#[test]
fn a_worker_that_crashes_or_hangs_fails_only_its_own_calls() {
    let sandbox = http_app();
    let app = sandbox.write("host.json", r#"{"version": "2.0", "functionTimeout": "00:00:02"}"#).func("start").serve();
    for path in ["/api/crash", "/api/crash", "/api/version?until=never"] {
        assert_eq!(app.get(path).status(), 500);
        assert_eq!(app.get("/api/version").text(), "first");
    }
    app.wait_for("Timeout value of 00:00:02 exceeded by function 'Functions.version'");
}

#[test]
fn every_way_of_stopping_ends_the_tree_and_frees_the_port() {
    let sandbox = http_app();
    sandbox.replace(
        "function_app.py",
        "VERSION = ",
        "import subprocess; subprocess.Popen(['sleep', '600'], start_new_session=True)\nVERSION = ",
    );
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGKILL] {
        let app = sandbox.func("start").serve();
        app.process.stop(signal);
        sandbox.assert_nothing_is_left_running();
        TcpListener::bind(("127.0.0.1", app.port)).unwrap();
    }
    for (signal, code) in [(libc::SIGTERM, 0), (libc::SIGKILL, 137)] {
        let app = sandbox.func("start").serve();
        sandbox.signal("func-workload-host", signal);
        assert_eq!(app.process.finish().code, code);
        sandbox.assert_nothing_is_left_running();
    }
    let mut on_terminal = sandbox.func("start --port 0").env("CI", "1").on_terminal();
    on_terminal.wait_for("Listening on");
    on_terminal.type_in("\u{3}");
    assert_has(&on_terminal.finish().stdout, &["Job host stopped"]);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn what_cannot_start_says_why_and_changes_nothing() {
    let sandbox = http_app();
    let busy = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = busy.local_addr().unwrap().port().to_string();
    sandbox.func(&format!("start --port {port}")).fails(&[&port, "--port"]);
    sandbox.func("start --port 0 --no-such-option").exits(2, &["--no-such-option"]);
    sandbox.func("start --prot 0").exits(2, &["`--port`"]);
    for (file, content, expected) in [
        ("function_app.py", "import json\ndef broken(:", &["function_app.py", "line 2", "SyntaxError"][..]),
        ("function_app.py", "import no_such_package", &["no_such_package", "requirements.txt"]),
        ("function_app.py", "import os; os._exit(4)", &["ended while loading"]),
        ("function_app.py", "x = 1", &["FunctionApp"]),
        ("host.json", r#"{"version": "2.0", "functionTimeout": "soon"}"#, &["host.json", "functionTimeout"]),
        ("host.json", r#"{"version": "1.0"}"#, &["host.json", "2.0"]),
        ("host.json", "{\n\"version\" \"2.0\"}", &["host.json:2"]),
    ] {
        let before = sandbox.write(file, content).snapshot("");
        sandbox.func("start --port 0").env("PYTHONDONTWRITEBYTECODE", "1").fails(expected);
        assert_eq!(sandbox.snapshot(""), before);
        sandbox.assert_nothing_is_left_running();
    }
}

#[test]
fn settings_come_from_the_process_then_the_env_file_then_the_settings_file() {
    let sandbox = http_app();
    let values = r#"{"values": {"a": {"b": "c"}, "n": 5, "t": true, "x": "file", "y": "file", "z": "file",}, "ConnectionStrings": {"Db": "server"}}"#;
    sandbox
        .write("local.settings.json", format!("\u{feff}// mine\r\n{values}"))
        .write(".env", "export x=env-file\r\ny=\"env file\" # why\r\n");
    let app = sandbox.func("start --env-file .env").env("x", "process").serve();
    let hostname = format!("localhost:{}", app.port);
    for (name, value) in [
        ("a__b", "c"),
        ("n", "5"),
        ("t", "true"),
        ("x", "process"),
        ("y", "env file"),
        ("z", "file"),
        ("ConnectionStrings:Db", "server"),
        ("AZURE_FUNCTIONS_ENVIRONMENT", "Development"),
        ("WEBSITE_HOSTNAME", &hostname),
        ("FUNC_WORKER_TOKEN", "unset"),
    ] {
        assert_eq!(app.get(&format!("/api/setting?name={name}")).text(), value, "{name}");
    }
    assert_has(&app.log(), &["flat spelling"]);
}

#[test]
fn json_output_is_one_event_a_line_with_logs_tied_to_their_invocation() {
    let (sandbox, port) = (http_app(), free_port());
    let running =
        sandbox.func(&format!("start --output json --port {port} --functions logs version -- --extra")).spawn();
    running.wait_for("\"ready\"");
    assert_eq!(
        (send(port, "GET /api/logs", &[], b"").text().as_str(), send(port, "GET /api/fail", &[], b"").status()),
        ("logs", 404)
    );
    running.wait_for("printed");
    let outcome = running.stop(libc::SIGINT);
    let events: Vec<Value> = outcome.stdout.lines().map(|line| line.parse().unwrap()).collect();
    let of_kind = |kind: &str| events.iter().find(|event| event["kind"] == kind).unwrap();
    let id = of_kind("invocationStarted")["invocationId"].as_str().unwrap();
    assert_eq!(column(&of_kind("functions")["functions"], "name"), ["logs", "version"]);
    assert!(of_kind("invocationCompleted")["succeeded"] == true && outcome.stderr.contains("--extra"));
    assert!(events.iter().any(|event| event["message"] == format!("warned in {id}")
        && event["invocationId"] == id
        && event["level"] == "warning"));
    outcome.never_says("debugged");
}

#[test]
fn a_running_app_outlives_the_removal_of_its_workloads() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    sandbox.func("workload uninstall host python --all-versions").ok();
    sandbox.func("workload prune").ok();
    sandbox.replace("function_app.py", "\"first\"", "\"second\"");
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/version").text(), "second");
}

#[test]
fn an_app_that_holds_a_port_of_its_own_reloads() {
    for (example, file, listen) in [
        ("python", "function_app.py", "\nimport socket\nheld = socket.create_server(('127.0.0.1', PORT))\n"),
        ("javascript", "src/functions/greet.js", "\nrequire('net').createServer().listen(PORT, '127.0.0.1');\n"),
    ] {
        let sandbox = Sandbox::with("host python node");
        sandbox.copy(&format!("examples/apps/{example}"));
        let app = sandbox
            .write(file, sandbox.read(file) + &listen.replace("PORT", &free_port().to_string()))
            .func("start")
            .serve();
        for (old, new) in [("Hello", "Second"), ("Second", "Third")] {
            sandbox.replace(file, old, new);
            eventually("the new code", || app.get("/api/greet").text().starts_with(new));
        }
    }
}

#[test]
fn host_json_and_included_requirements_add_to_what_is_watched() {
    let sandbox = http_app();
    let host_json = json!({ "version": "2.0", "watchFiles": ["a[1].txt"], "watchDirectories": ["./pages/"] });
    sandbox.write("host.json", host_json.to_string()).write("requirements.txt", "-r base.in");
    let files = ["a[1].txt", "pages/deep/page.html", "base.in"];
    files.iter().for_each(|file| _ = sandbox.write(file, ""));
    sandbox.write("local.settings.json", r#"{"Values": {"AZURE_FUNCTIONS_ENVIRONMENT": "Production"}}"#);
    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/api/setting?name=AZURE_FUNCTIONS_ENVIRONMENT").text(), "Development");
    for (file, count) in files.iter().zip(1..) {
        sandbox.write(file, "# changed");
        app.process.wait_for_count("Reloaded", count);
    }
}
