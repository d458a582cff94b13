//! The author's loop, the three SDKs and the example workloads.

use crate::support::*;

/// Rust builds share their dependencies, and skip optimising them.
pub(crate) fn building(run: Run) -> Run {
    run.env("CARGO_TARGET_DIR", format!("{}/workloads", env!("CARGO_TARGET_TMPDIR")))
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
}

fn from_nothing_to_installed(language: &str, source: &str) {
    let sandbox = Sandbox::new();
    sandbox.func(&format!("workload new my-tool --language {language}")).ok();
    building(sandbox.func("workload check my-tool")).ok().never_says("warning: [");
    building(sandbox.func("workload link my-tool")).ok();
    sandbox.func("my-tool").says(&["Hello, world!"]);
    sandbox.func("workload unlink my-tool").ok();
    sandbox.replace(&format!("my-tool/{source}"), "Hello,", "Welcome,");
    let pack = || building(sandbox.func("workload pack my-tool --json")).json();
    let packed = pack();
    sandbox.command("find my-tool/tools -exec touch {} +").ok();
    assert_eq!(pack()["sha512"], packed["sha512"]);
    sandbox.func("workload check").arg(packed["artifact"].as_str().unwrap()).ok();
    sandbox.func("workload install").arg(packed["artifact"].as_str().unwrap()).ok();
    sandbox.remove("my-tool");
    assert_eq!(sandbox.func("my-tool --name Ada").ok().stdout, "Welcome, Ada!\n");
}

#[test]
fn a_python_workload_goes_from_nothing_to_installed() {
    from_nothing_to_installed("python", "tools/any/main.py");
}

#[test]
fn a_node_workload_goes_from_nothing_to_installed() {
    from_nothing_to_installed("node", "tools/any/main.mjs");
}

#[test]
fn a_rust_workload_goes_from_nothing_to_installed() {
    from_nothing_to_installed("rust", "src/main.rs");
}

#[test]
fn the_python_and_node_sdks_guard_stdout_report_errors_and_cancel() {
    for (language, file, fixture) in [("python", "main.py", "sdk_user.py"), ("node", "main.mjs", "sdk-user.mjs")] {
        let sandbox = Sandbox::new();
        sandbox.func(&format!("workload new probe -l {language}")).ok();
        sandbox
            .write(
                &format!("probe/tools/any/{file}"),
                std::fs::read(checkout(&format!("tests/fixtures/{fixture}"))).unwrap(),
            )
            .func("workload link probe")
            .ok();
        assert_eq!(sandbox.func("probe noisy").exits(3, &["stray", "from a child"]).stdout, "déjà 🎉\n");
        sandbox.func("probe refuse").exits(4, &["[probe] error: not today", "Try tomorrow"]).never_says("issue");
        sandbox.func("probe crash").fails(&["[probe] error", "boom", "issue"]);
        let waiting = sandbox.func("probe wait").spawn();
        waiting.wait_for("waiting");
        assert_has(&waiting.stop(libc::SIGINT).text(), &["cleaned up"]);
        sandbox.assert_nothing_is_left_running();
    }
}

#[test]
fn the_examples_pass_the_check_and_work() {
    let sandbox = Sandbox::with("host node");
    sandbox.copy("examples/apps/javascript").copy_workloads("examples/workloads");
    for folder in [
        checkout("examples/workloads/rust"),
        sandbox.path("../examples/workloads/python"),
        sandbox.path("../examples/workloads/node"),
        sandbox.path("../examples/workloads/vscode-jsonrpc"),
    ] {
        building(sandbox.func("workload check")).arg(&folder).ok();
        sandbox.func("workload link --no-build").arg(folder).ok();
    }
    sandbox.func("greet Ada").says(&["Hello, Ada!"]);
    sandbox.func("new -t webhook -n hook --route from/git").ok();
    sandbox.func("routes").says(&["/api/greet", "/api/from/git"]);
    sandbox.func("init ../scripts --stack shell").ok();
    sandbox.func("new --stack shell -t script -n job").within("../scripts").ok();
    sandbox.func("pack ../scripts").says(&["scripts.zip"]);
}

const EXECUTABLES: [&str; 3] = [
    env!("CARGO_BIN_EXE_func-workload-host"),
    env!("CARGO_BIN_EXE_func-workloads-bindings"),
    env!("CARGO_BIN_EXE_func-workloads-stacks"),
];

#[test]
fn every_bundled_workload_passes_the_check() {
    let sandbox = Sandbox::new();
    let aliases = sandbox.func("workload search --json").json();
    let aliases: Vec<&str> =
        aliases.as_array().unwrap().iter().filter_map(|found| found["aliases"][0].as_str()).collect();
    assert_eq!(aliases.len(), 15);
    for alias in aliases {
        let program = sandbox.path(&format!("../bin/func-workload-{alias}"));
        let holds_it = |executable: &&str| {
            sandbox.program(executable).arg("--describe-package").ok().stdout.contains(&format!("[\"{alias}\""))
        };
        sandbox.link(program.to_str().unwrap(), EXECUTABLES.into_iter().find(holds_it).unwrap());
        sandbox
            .write("own.nuspec", Package::bare("Acme.Own", "1.0.0").nuspec())
            .write_script("tools/any/run", &format!("exec {}", program.display()));
        sandbox
            .write("workload.json", r#"{"entryPoint": {"path": "run"}}"#)
            .func("workload check")
            .ok()
            .never_says("belongs to");
    }
}

#[test]
fn the_check_fails_on_breaches_and_only_warns_on_doubts() {
    let detector = json!({ "detector": {}, "commands": [{ "name": "danger" }] });
    let detecting = |steps: Value| json!({ "capabilities": detector, "project/detect": steps });
    let (no, output) = (json!({ "result": { "confidence": "no" } }), json!({ "name": "output", "type": "string" }));
    let unmarked = "Content-Length: 14\r\n\r\n{\"method\":\"x\"}";
    let declined = json!({ "error": { "code": -32010, "message": "not mine" } });
    for (script, code, expected) in [
        (detecting(json!({ "result": { "confidence": "no" } })), 0, "project/detect"),
        (detecting(json!({ "result": { "confidence": "yes" } })), 0, "warn"),
        (json!({ "capabilities": { "detector": { "markers": ["[a"] } }, "project/detect": no }), 0, "`[a` is no glob"),
        (json!({ "capabilities": { "pack": { "options": [output] } }, "pack/run": declined }), 0, "`--output` belongs"),
        (detecting(json!({ "raw": "debugging\n", "result": { "confidence": "no" } })), 1, "stdout"),
        (detecting(json!({ "result": { "confidence": "perhaps" } })), 1, "perhaps"),
        (detecting(json!({ "raw": unmarked, "result": { "confidence": "no" } })), 1, "jsonrpc"),
        (detecting(json!({ "until": "never" })), 1, "project/detect"),
        (json!({ "capabilities": detector }), 1, "project/detect"),
        (json!({ "shutdown": { "until": "never" } }), 1, "shutdown"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("odd.nupkg", Package::scripted("Acme.Odd", "1.0.0", &script).bytes());
        sandbox
            .func("workload check odd.nupkg")
            .env("FUNC_CLI_Workloads__HandshakeTimeout", if code == 0 { "60" } else { "3" })
            .exits(code, &[expected]);
        assert!(!sandbox.read("../requests").contains("\"danger\""));
    }
}

#[test]
fn several_payloads_go_into_one_package() {
    let sandbox = Sandbox::new();
    sandbox.func("workload new multi -l python").ok();
    sandbox.command("cp -R multi/tools/any multi/tools/win-x64").ok();
    assert_eq!(sandbox.func("workload pack multi --json").json()["rids"], json!(["any", "win-x64"]));
    sandbox.remove("multi/tools/win-x64/main.py");
    sandbox.func("workload pack multi").fails(&["win-x64", "main.py"]);
}
