//! A binding workload that is slow, floods, lies or dies gets a clear message, and takes down only its own functions.

use crate::support::*;

fn started(on_load: &str) -> (Sandbox, App) {
    let sandbox = Sandbox::with_puppet("python");
    let app = sandbox.write("../on-load", on_load).func("start").serve();
    (sandbox, app)
}

/// The puppet may not live to answer.
fn run(app: &App, code: &str) {
    app.post("/runtime/webhooks/acme/run", json!(code).to_string());
}

#[track_caller]
fn recovers(app: &App) {
    assert_eq!(app.get("/api/alive").text(), "alive");
    eventually("the workload to serve again", || app.get("/api/reads").status() == 200);
    assert_eq!(app.fire("echo", "x")["succeeded"], true);
}

#[test]
fn one_that_dies_or_breaks_the_protocol_is_started_again_until_it_stays() {
    let (sandbox, app) = started("");
    for (code, said) in [
        ("os._exit(7)", "The acme workload exited with code 7; restarting it."),
        ("raw('[')", "not a JSON object"),
        (r#"raw('{"id": 12345, "result": 1}')"#, "matches no open request"),
    ] {
        run(&app, code);
        app.wait_for(said);
        recovers(&app);
    }
    sandbox.write("../on-read", "os._exit(8)");
    assert_eq!(app.get("/api/reads").status(), 500);
    app.wait_for("exited with code 8");
    sandbox.remove("../on-read");
    recovers(&app);

    sandbox.write("../on-start", "os._exit(9)");
    run(&app, "os._exit(1)");
    app.wait_for("exited with code 9");
    assert_eq!([app.get("/api/reads").status(), app.get("/runtime/webhooks/acme").status()], [500, 503]);
    sandbox.remove("../on-start");
    recovers(&app);
    app.process.stop(libc::SIGINT);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn one_that_talks_and_never_listens_is_started_again() {
    let sandbox = Sandbox::with_puppet("python");
    // The handler runs on the thread that reads, and each refusal repeats the long id.
    let flood = r#"lambda *_: [raw('{"method": "x", "id": "%s"}' % ('x' * (8 << 20))) for _ in range(50)]"#;
    let app = sandbox
        .write("../on-start", format!("import signal; signal.signal(signal.SIGUSR1, {flood})"))
        .func("start")
        .serve();
    run(&app, "import signal; signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)");
    app.wait_for("The acme workload stopped reading its stdin; restarting it.");
    recovers(&app);
}

#[test]
fn one_that_dies_in_its_load_is_tried_again_at_the_next_save() {
    let (sandbox, app) = started("os._exit(7)");
    app.wait_for("exited with code 7");
    assert_eq!(app.get("/api/alive").text(), "alive");
    assert_eq!(sandbox.loads().len(), 1);
    sandbox.write("../on-load", "").replace("function_app.py", "import os", "import os  # saved");
    recovers(&app);
}

#[test]
fn one_that_is_slow_to_load_holds_up_only_its_own_functions() {
    let sandbox = Sandbox::with_puppet("python");
    sandbox.write("../on-load", "while not (SANDBOX / 'go-on').exists(): time.sleep(0.01)");
    let app = sandbox.func("start").env("FUNC_CLI_Workloads__HandshakeTimeout", "200").serve();
    app.wait_for("The acme workload is slow to load");
    assert_eq!(app.get("/api/alive").text(), "alive");
    sandbox.write("../go-on", "");
    recovers(&app);
}

#[test]
fn one_that_lies_fails_only_the_call_that_it_lied_in() {
    let (sandbox, app) = started("");
    for (value, said) in [
        (json!({ "json": "{" }), "not JSON"),
        (json!({ "bytesBase64": "!" }), "not base64"),
        (json!({ "list": [{ "string": "" }, { "json": "1" }] }), "several kinds"),
        (json!({ "number": 1 }), "invalid"),
    ] {
        assert_has(&app.fire("echo", value)["refused"].to_string(), &[said]);
    }
    // Each of these is JSON that the host's parser gives up on.
    for (number, odd) in [r#"'"\\ud800"'"#, "'1e999'", "'[' * 500 + ']' * 500"].into_iter().enumerate() {
        run(&app, &format!(r#"raw('{{"id": "own", "method": "function/invoke", "params": {{"x": %s}}}}' % ({odd}))"#));
        let answer =
            format!(r#"raw('{{"id": %s, "result": {{"x": %s}}}}' % (*context._send.__self__._running, {odd}))"#);
        sandbox.write("../on-read", format!("{answer}; context._send.__self__._running.clear(); time.sleep(600)"));
        assert_eq!(app.get("/api/reads").status(), 500);
        app.process.wait_for_count("its answer cannot be read", number + 1);
    }
    sandbox.write("../on-read", "answer['value'] = 5");
    assert_eq!(app.get("/api/reads").status(), 500);
    app.wait_for("the acme workload sent an invalid answer to `binding/read`");
    sandbox.remove("../on-read");
    recovers(&app);
    assert_eq!(sandbox.loads().len(), 1);

    sandbox.write("../on-load", format!("answer['webhookPort'] = {}", app.port));
    app.post("/admin/host/restart", "");
    eventually("the loop to be seen", || app.get("/runtime/webhooks/acme").status() == 508);
    assert_eq!(app.get("/api/alive").text(), "alive");
}

#[test]
fn one_that_floods_is_refused_and_cannot_fill_the_log() {
    let sandbox = Sandbox::with_puppet("python");
    let app = sandbox.func("start").env("PYTHON_THREADPOOL_THREAD_COUNT", "8").serve();
    run(&app, "[call.exception() for call in [loads[-1][0].start_invoke(f'ghost{n}') for n in range(500)]]");
    app.process.wait_for_count("a call for 'ghost", 10);

    // These calls never end, and with their padding they weigh more than may be open at once.
    run(&app, "[loads[-1][0].start_invoke('sleeps', padding='x' * (27 << 20)) for _ in range(5)]");
    app.wait_for("sends calls faster than they end");
    assert_eq!(app.get("/api/alive").text(), "alive");
    assert_eq!(app.process.stop(libc::SIGKILL).text().matches("a call for 'ghost").count(), 10);
    sandbox.assert_nothing_is_left_running();
}
