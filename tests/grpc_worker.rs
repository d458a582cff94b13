//! Any folder with a `worker.config.json` can be the worker, and none can harm the host.

use crate::support::*;

fn app_with_a_worker_folder() -> Sandbox {
    let sandbox = Sandbox::with("host node");
    let description =
        json!({ "defaultExecutablePath": "node", "defaultWorkerPath": "main.mjs", "workerArguments": ["%WORD%"] });
    let settings = json!({ "FUNCTIONS_WORKER_RUNTIME": "node", "languageWorkers__node__workerDirectory": "../my worker", "WORD": "hello" });
    sandbox
        .write("../my worker/main.mjs", include_str!("fixtures/grpc_worker.mjs"))
        .write("../my worker/worker.config.json", json!({ "description": description }).to_string())
        .write("local.settings.json", json!({ "Values": settings }).to_string())
        .write("host.json", r#"{"version": "2.0"}"#);
    let bindings = json!([{ "type": "httpTrigger", "direction": "in", "name": "request" }, { "type": "http", "direction": "out", "name": "$return" }]);
    for name in ["pid", "huge", "hang", "crash", "garble"] {
        sandbox.write(&format!("{name}/function.json"), json!({ "bindings": bindings }).to_string());
        sandbox.write(&format!("{name}/index.js"), "");
    }
    sandbox
}

#[test]
fn only_the_worker_that_was_started_is_heard_and_it_is_asked_to_end() {
    let sandbox = app_with_a_worker_folder();
    let app = sandbox.write("impostor", "").func("start").serve();
    assert_has(&app.get("/api/pid").text(), &[" hello"]);
    let outcome = app.process.stop(libc::SIGINT);
    assert_has(&outcome.text(), &["the impostor was refused", "asked to end"]);
    outcome.never_says("the impostor was heard");
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn an_answer_past_the_limit_fails_that_call_alone() {
    let sandbox = app_with_a_worker_folder();
    let app = sandbox.func("start").serve();
    let worker = app.get("/api/pid").text();
    assert_eq!(app.get("/api/huge").status(), 500);
    app.wait_for("the limit is 256 MiB");
    assert_eq!(app.get("/api/pid").text(), worker);
}

#[test]
fn a_worker_that_crashes_garbles_or_overruns_is_replaced() {
    let sandbox = app_with_a_worker_folder();
    let app = sandbox.write("host.json", r#"{"version": "2.0", "functionTimeout": "00:00:02"}"#).func("start").serve();
    for (function, told) in [("crash", "exit"), ("garble", "cannot be read"), ("hang", "a call was cancelled")] {
        let worker = app.get("/api/pid").text();
        assert_eq!(app.get(&format!("/api/{function}")).status(), 500);
        app.wait_for(told);
        eventually("a new worker", || {
            let answer = app.get("/api/pid");
            answer.status() == 200 && answer.text() != worker
        });
    }
    eventually("one worker", || sandbox.processes().values().filter(|line| line.contains("main.mjs")).count() == 1);
    app.process.stop(libc::SIGKILL);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn a_folder_that_is_no_worker_is_named() {
    let sandbox = app_with_a_worker_folder();
    sandbox.remove("../my worker/worker.config.json");
    sandbox
        .func("start --port 0 --no-watch")
        .fails(&["has no worker.config.json", "languageWorkers__node__workerDirectory"]);
}
