//! Stacks from anyone: sharing a runtime, `stack` in func.json, a zip that `func` makes, and the Perl example.

use crate::support::*;

fn zipped(sandbox: &Sandbox, path: &str) -> Vec<String> {
    let zip = zip::ZipArchive::new(std::fs::File::open(sandbox.path(path)).unwrap()).unwrap();
    let mut names: Vec<String> = zip.file_names().map(str::to_owned).collect();
    names.sort();
    names
}

/// A stack on a custom handler, which shows that it was chosen by refusing to pack.
fn on_custom(name: &str, detect: &Value) -> Package {
    let capabilities = json!({
        "initializer": { "stacks": [{ "id": name, "workerRuntime": "custom" }] },
        "detector": { "markers": [format!("{name}.json")] },
        "pack": {},
    });
    let refusal = json!({ "error": { "code": -32010, "message": format!("{name} was chosen") } });
    let script = json!({ "capabilities": capabilities, "project/detect": detect, "pack/run": refusal });
    Package::scripted(&format!("Acme.{name}"), "1.0.0", &script)
}

#[test]
fn stacks_on_one_runtime_are_told_apart() {
    let sandbox = Sandbox::with("custom");
    let answer = |confidence| json!({ "result": { "confidence": confidence } });
    sandbox.install(&on_custom("deno", &answer("yes"))).install(&on_custom("bun", &answer("yes")));
    sandbox.install(&on_custom("shy", &answer("maybe"))).install(&on_custom("broken", &json!({ "exit": 3 })));
    sandbox.copy("examples/apps/custom").write("shy.json", "").write("broken.json", "");
    for settings in ["{}", r#"{"Values": {"FUNCTIONS_WORKER_RUNTIME": "custom"}}"#] {
        sandbox.write("local.settings.json", settings).func("pack --list").says(&["+ handler.py"]);
        sandbox.write("deno.json", "").func("pack").fails(&["deno was chosen"]);
        sandbox
            .write("bun.json", "")
            .func("pack")
            .fails(&["acme.bun", "acme.deno", "\"stack\""])
            .never_says("workload.custom");
        sandbox.write("func.json", r#"{"stack": "bun"}"#).func("pack").fails(&["bun was chosen"]);
        sandbox.func("pack --stack custom --list").says(&["+ handler.py"]).never_says("unknown key");
        sandbox.write("func.json", r#"{"stack": "zig"}"#).func("pack").fails(&["func.json", "zig"]);
        ["func.json", "bun.json", "deno.json"].into_iter().for_each(|file| sandbox.remove(file));
    }
    sandbox.func("init --dry-run").ok();
    sandbox.write("host.json", "{}").func("new --list").says(&["HTTP trigger"]);
}

#[test]
fn func_zips_the_folder_that_a_stack_names() {
    let sandbox = Sandbox::new();
    let answer = json!({ "folder": "out", "required": ["run"], "executable": ["run"] });
    let capabilities = json!({ "initializer": { "stacks": [{ "id": "zig" }] }, "pack": {} });
    sandbox.install(&Package::scripted(
        "Acme.Zig",
        "1.0.0",
        &json!({ "capabilities": capabilities, "pack/run": { "result": answer } }),
    ));
    let pack = || sandbox.func("pack --stack zig --output ../app.zip --json");
    sandbox.write("host.json", "{}");
    pack().fails(&["out", "no such folder"]);
    sandbox.write("out/host.json", "{}").write("out/local.settings.json", "{}").write("out/notes.md", "");
    pack().fails(&["cannot run without `run`"]);
    assert!(!sandbox.has("../app.zip"));
    sandbox.write("out/run", "").write(".funcignore", "*.md");
    let packed = pack().json();
    assert_eq!((&packed["fileCount"], &packed["folder"]), (&json!(2), &Value::Null));
    assert_eq!(zipped(&sandbox, "../app.zip"), ["host.json", "run"]);
    let mut zip = zip::ZipArchive::new(std::fs::File::open(sandbox.path("../app.zip")).unwrap()).unwrap();
    assert_eq!(zip.by_name("run").unwrap().unix_mode().unwrap() & 0o111, 0o111);
}

#[test]
fn the_check_fails_a_stack_that_no_host_can_start() {
    let sandbox = Sandbox::new();
    let worker = |protocol, command| json!({ "protocol": protocol, "command": command });
    for (runtime, worker, code, said) in [
        ("ruby", Value::Null, 1, "no host brings one for the runtime `ruby`"),
        ("ruby", worker("drb/1", "sh"), 1, "No host speaks `drb/1`"),
        ("ruby", worker("func-worker/1", "no-such-ruby"), 1, "`no-such-ruby` was not found"),
        ("ruby", worker("func-worker/1", "sh"), 0, "pass  a host for it"),
        ("custom", Value::Null, 0, "pass  a host for it"),
    ] {
        let app = json!({ "workerRuntime": runtime, "scriptRoot": sandbox.path(""), "worker": worker });
        let script = json!({ "capabilities": { "worker": {} }, "worker/prepare": { "result": app } });
        sandbox.write("odd.nupkg", Package::scripted("Acme.Odd", "1.0.0", &script).bytes());
        sandbox.func("workload check odd.nupkg").exits(code, &[said]);
    }
}

#[test]
fn the_python_and_node_sdks_give_func_start_options() {
    let python = "from func_workload import *\nw = Workload('own')\n\
        @w.worker(['own'], [option('flavour', 'Which')])\n\
        def prepare(context, request): raise UserError('got ' + request['options']['flavour'])\nw.serve()";
    let node = "import { UserError, Workload } from './func-workload.mjs';\n\
        new Workload('own').worker({ stacks: ['own'], options: [{ name: 'flavour', type: 'string' }] },\
        (_, { options }) => { throw new UserError(`got ${options.flavour}`); }).serve();";
    let sandbox = Sandbox::with("host");
    for (language, main, code) in [("python", "main.py", python), ("node", "main.mjs", node)] {
        sandbox.install(&Package::puppet("Acme.Own", language).file(&format!("tools/any/{main}"), code));
        sandbox.write("host.json", "{}").func("start --stack own --flavour mint --port 0").fails(&["got mint"]);
        sandbox.func("workload uninstall own").ok();
    }
}

#[test]
fn the_perl_example_goes_through_init_new_start_a_reload_and_pack() {
    let sandbox = Sandbox::with("host");
    sandbox.func("workload check").arg(checkout("examples/workloads/perl")).says(&["a host for it", "0 warned"]);
    let packed = sandbox.func("workload pack --json --output ..").arg(checkout("examples/workloads/perl")).json();
    sandbox.func("workload install").arg(packed["artifact"].as_str().unwrap()).ok();
    sandbox.func("init --stack perl").ok();
    sandbox.func("new --template http --name greet").ok();
    sandbox.func("new --template http --name broken").ok();
    sandbox.write("broken/run.pl", "sub {");

    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/api/greet?name=Zo%C3%AB").text(), "Hello, Zoë!");
    app.wait_for("Greeting Zoë");
    app.wait_for("Missing right curly");
    sandbox.replace("greet/run.pl", "Hello", "Welcome");
    eventually("the new code", || app.get("/api/greet").text() == "Welcome, world!");
    app.process.stop(libc::SIGINT);
    sandbox.assert_nothing_is_left_running();

    sandbox.write(".funcignore", "broken\n.*").func("pack --output ../app.zip").ok();
    assert_eq!(zipped(&sandbox, "../app.zip"), ["cpanfile", "greet/function.json", "greet/run.pl", "host.json"]);
}
