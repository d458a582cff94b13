//! Workloads that misbehave, and the choice of the one that owns a project.

use crate::support::*;

/// The stack `odd`, whose `project/init` takes these steps.
fn with_init(steps: &Value) -> Sandbox {
    let sandbox = Sandbox::new();
    let script = json!({ "capabilities": { "initializer": { "stacks": [{ "id": "odd" }] } }, "project/init": steps });
    sandbox.install(&Package::scripted("Acme.Odd", "1.0.0", &script)).write("mine.txt", "mine");
    sandbox
}

fn plan(files: &Value) -> Value {
    json!({ "result": { "files": files } })
}

#[test]
fn each_fault_names_its_cause_and_changes_nothing() {
    let file = |path: &str| json!({ "path": path, "content": "x" });
    for (steps, expected) in [
        (json!({ "stderr": "last words\n", "exit": 1 }), &["[odd] error", "last words", "issue"][..]),
        (json!({ "raw": "Content-Length: 5\r\n\r\nnope!" }), &["[odd] error", "issue"]),
        (json!({ "raw": "Content-Length: 99999999999\r\n\r\n" }), &["[odd] error", "32 MiB"]),
        (json!({ "result": { "files": 7 } }), &["[odd] error", "project/init", "issue"]),
        (json!({ "error": { "code": -32603, "message": "oops" } }), &["[odd] error", "oops", "issue"]),
        (plan(&json!([file("fine.txt"), file("../escaped.txt")])), &["../escaped.txt"]),
        (plan(&json!([file("fine.txt"), file("/tmp/rooted.txt")])), &["/tmp/rooted.txt"]),
        (plan(&json!([file("fine.txt"), file("outside/through-link.txt")])), &["outside"]),
        (plan(&json!([file("fine.txt"), file("mine.txt/under-a-file")])), &["mine.txt"]),
    ] {
        let sandbox = with_init(&steps);
        sandbox.link("outside", sandbox.path("../tmp"));
        let before = sandbox.snapshot("");
        sandbox.func("init --stack odd --force").fails(expected);
        assert_eq!(sandbox.snapshot(""), before);
        assert!(!sandbox.has("../escaped.txt") && !sandbox.has("../tmp/through-link.txt"));
        sandbox.assert_nothing_is_left_running();
    }
}

#[test]
fn a_user_error_is_shown_as_it_is_with_its_exit_code() {
    let error =
        json!({ "code": -32010, "message": "no \u{1b}[31mRuby", "data": { "hint": "Install it", "exitCode": 7 } });
    let outcome =
        with_init(&json!({ "error": error })).func("init --stack odd").exits(7, &["[odd] error: no ", "Install it"]);
    outcome.never_says("issue");
    outcome.never_says("\u{1b}");
}

#[test]
fn a_silent_workload_is_killed_at_the_deadline() {
    let sandbox = with_init(&plan(&json!([])));
    let init = sandbox.func("init --stack odd").env("FUNC_CLI_Workloads__HandshakeTimeout", "0.3");
    init.env("FAULT", r#"{"children": true, "until": "never"}"#).fails(&["[odd] error", "initialize"]);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn noise_is_the_workloads_log_and_unknown_messages_are_tolerated() {
    let notify = json!([["future/thing", {}], ["log", { "level": "warning", "message": "careful" }]]);
    let sandbox = with_init(
        &json!({ "stderr": "flood\n", "times": 50_000, "ask": "cli/unknown", "notify": notify, "result": { "files": [], "extra": 1 } }),
    );
    let outcome = sandbox.func("init --stack odd").env("FAULT", r#"{"raw": "hi\n"}"#).says(&["[odd] hi", "careful"]);
    assert_eq!(outcome.stderr.matches("flood").count(), 50_000);
    assert_has(&sandbox.read("../requests"), &["-32601"]);
}

#[test]
fn no_process_outlives_func() {
    let sandbox = with_init(&json!({ "children": true, "result": { "files": [] } }));
    sandbox.func("init --stack odd").ok();
    sandbox.assert_nothing_is_left_running();
    let sandbox = with_init(&json!({ "children": true, "print": "blocked", "until": "never" }));
    for (signal, code) in [(libc::SIGINT, 130), (libc::SIGTERM, 143), (libc::SIGHUP, 129), (libc::SIGKILL, -9)] {
        let init = sandbox.func("init --stack odd").spawn();
        init.wait_for("blocked");
        assert_eq!(init.stop(signal).code, code);
        sandbox.assert_nothing_is_left_running();
    }
}

#[test]
fn versions_that_do_not_meet_say_which_side_to_update() {
    let sandbox = with_init(&plan(&json!([])));
    let answering = |version: u32| {
        sandbox.func("init --stack odd").env(
            "FAULT",
            json!({ "result": { "protocolVersion": version, "name": "odd", "capabilities": {} } }).to_string(),
        )
    };
    answering(2).fails(&["Func CLI too old, please update"]);
    answering(0).fails(&["workload too old, please run `func workload update`"]);
    let manifest = json!({ "entryPoint": { "path": "main.py", "interpreter": "python3" }, "minCliVersion": "99.0.0" });
    sandbox.publish(&Package::command("Acme.Future", "1.0.0").manifest(&manifest));
    sandbox.func("workload install future").fails(&["Func CLI too old, please update"]);
}

#[test]
fn a_missing_entry_point_names_the_folder_and_the_way_out() {
    let sandbox = with_init(&plan(&json!([])));
    sandbox.remove("../home/workloads/acme.odd/1.0.0/tools/any/main.py");
    sandbox.func("init --stack odd").fails(&["acme.odd/1.0.0", "func workload"]);
}

fn packer(name: &str, confidence: &str, markers: &[&str]) -> Package {
    let capabilities = json!({ "initializer": { "stacks": [{ "id": name }] }, "detector": { "markers": markers, "workerRuntimes": [format!("{name}-runtime")] }, "pack": {} });
    let script = json!({ "capabilities": capabilities, "project/detect": { "result": { "confidence": confidence } }, "pack/run": { "result": { "artifact": format!("/proc/self/cwd/by/{name}.zip") } } });
    Package::scripted(&format!("Acme.{name}"), "1.0.0", &script)
}

#[test]
fn the_owner_is_the_flag_then_the_runtime_then_the_detectors() {
    let sandbox = Sandbox::new();
    sandbox
        .write("host.json", "{}")
        .install(&packer("unsure", "maybe", &[]))
        .install(&packer("one", "yes", &["*.one"]))
        .install(&packer("two", "yes", &["*.two"]));
    sandbox.write("by/unsure.zip", "").write("by/one.zip", "").write("by/two.zip", "").remove("../requests");
    sandbox.func("pack").says(&["/by/unsure.zip"]);
    assert_eq!(
        sandbox.read("../requests").matches("\"initialize\"").count(),
        1,
        "only a marker match is started, and once"
    );
    sandbox.write("a.one", "").func("pack").says(&["/by/one.zip"]);
    sandbox.write("a.two", "").func("pack").fails(&["one", "two", "--stack"]);
    sandbox
        .write("local.settings.json", r#"{"Values": {"FUNCTIONS_WORKER_RUNTIME": "two-runtime"}}"#)
        .func("pack")
        .says(&["/by/two.zip"]);
    sandbox.func("pack --stack one").says(&["/by/one.zip"]);
}

#[test]
fn discovery_starts_no_workload() {
    let sandbox = Sandbox::new();
    sandbox.install(&Package::command("Acme.Hello", "1.0.0")).remove("../requests");
    for command in
        ["--help", "--version", "--info", "hello --help", "workload list", "workload which hello", "completions bash"]
    {
        sandbox.func(command).ok();
    }
    assert!(!sandbox.has("../requests"));
}

#[test]
fn the_trace_shows_every_message_but_no_secret() {
    let sandbox = Sandbox::with("host python");
    sandbox.copy("examples/apps/python").write("local.settings.json", r#"{"Values": {"ApiKey": "hunter2-hunter2"}}"#);
    sandbox
        .func("start --list --trace-rpc")
        .says(&["initialize", "worker/prepare", "host/index", "ApiKey"])
        .never_says("hunter2");
}

#[test]
fn a_workload_run_by_hand_explains_itself() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.program(env!("CARGO_BIN_EXE_func-workloads-stacks")).outcome().stderr, &["func workload"]);
}

#[test]
fn a_second_interrupt_does_not_wait_for_a_stubborn_workload() {
    let sandbox = with_init(&json!({ "children": true, "print": "blocked", "until": "never" }));
    let mut init = sandbox.func("init --stack odd").env("CI", "1").on_terminal();
    init.wait_for("blocked");
    init.type_in("\u{3}");
    init.wait_for("^C");
    init.type_in("\u{3}");
    assert_eq!(init.finish().code, 130);
    sandbox.assert_nothing_is_left_running();
}
