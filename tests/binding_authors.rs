//! What the author of a binding meets: the scaffolds, the check and the example.

use std::io::Write;

use crate::{authoring::building, support::*};

fn a_scaffold_passes_the_check_and_runs_the_app_in_its_comment(language: &str, source: &str) {
    let stack = if language == "node" { "node" } else { "python" };
    let sandbox = Sandbox::with(&format!("host {stack}"));
    sandbox.func(&format!("workload new ../my-clock --language {language} --kind binding")).says(&["myclockTrigger"]);
    building(sandbox.func("workload check ../my-clock")).says(&[
        "binding/read",
        "binding/write",
        "pass  bindings/view",
        "0 warned",
    ]);
    sandbox.func("workload link --no-build ../my-clock").ok();

    let source = sandbox.read(&format!("../my-clock/{source}"));
    let sample = |prefix: &str| {
        let lines =
            source.lines().skip(2).take_while(|line| !line.is_empty()).filter_map(|line| line.strip_prefix(prefix));
        lines.filter(|line| !line.starts_with("```")).map(|line| format!("{line}\n")).collect::<String>()
    };
    let python = |code| format!("import azure.functions as func\napp = func.FunctionApp()\n{code}");
    let node = |code| format!("const {{ app, input, output, trigger }} = require('@azure/functions');\n{code}");
    sandbox.copy(&format!("tests/apps/relayed-{stack}"));
    match language {
        "node" => sandbox.write("index.js", node(sample("//     "))),
        "python" => sandbox.write("function_app.py", python(sample("    "))),
        _ => sandbox.write("function_app.py", python(sample("//! "))),
    };
    let app = sandbox.func("start --trace-rpc").serve();
    app.wait_for("tick 2, after tick 1, after nothing");
    assert_has(&app.get("/admin/dashboard/api/views/my-clock").text(), &[r#""rows":[["count","#, "after tick"]);
}

#[test]
fn the_python_scaffold_works() {
    a_scaffold_passes_the_check_and_runs_the_app_in_its_comment("python", "tools/any/main.py");
}

#[test]
fn the_node_scaffold_works() {
    a_scaffold_passes_the_check_and_runs_the_app_in_its_comment("node", "tools/any/main.mjs");
}

#[test]
fn the_rust_scaffold_works() {
    a_scaffold_passes_the_check_and_runs_the_app_in_its_comment("rust", "src/main.rs");
}

#[test]
fn the_check_plays_the_host() {
    let sandbox = Sandbox::new();
    let check = |package: Package| sandbox.write("odd.nupkg", package.bytes()).func("workload check odd.nupkg");
    let puppet = || check(Package::puppet("Example.Acme", "python"));
    check(Package::puppet("Example.Acme", "node")).says(&["pass  webhook acme", "pass  trigger/manual", "0 warned"]);
    let when_listening =
        |call| format!("request['listen'] and request['functions'] and context.start_invoke({call}).exception()");
    for (on_load, code, said) in [
        (when_listening("'on_acmeTrigger', 'x'"), 0, "pass  function/invoke\npass"),
        (when_listening("'reads_acme'"), 1, "not a function with one of its triggers"),
        (when_listening("'on_acmeTrigger', {'json': '{'}"), 1, "not JSON"),
        ("context.start_invoke('on_acmeTrigger').exception()".into(), 1, "`listen` was false"),
        ("del answer['webhookPort']".into(), 1, "no `webhookPort`"),
        ("(SANDBOX / 'lax').touch()".into(), 1, "without the right `x-func-webhook-token`"),
    ] {
        sandbox.write("../on-load", on_load);
        puppet().exits(code, &[said]);
    }
    let bindings = json!({ "triggers": ["QueueTrigger"], "outputs": ["table"] });
    let script = json!({ "capabilities": { "bindings": bindings }, "bindings/load": { "result": {} } });
    check(Package::scripted("Acme.Odd", "1.0.0", &script))
        .fails(&["keeps `QueueTrigger`, `table`", "method is missing"]);
    let ragged = json!({ "parts": [{ "kind": "table", "columns": ["Queue"], "rows": [["orders", 3]] }] });
    let script = json!({
        "capabilities": { "bindings": { "triggers": ["oddTrigger"], "view": "Odd" } },
        "bindings/load": { "result": {} },
        "bindings/view": { "result": ragged },
    });
    check(Package::scripted("Acme.Odd", "1.0.0", &script)).fails(&["a row of 2 cells in a table of 1 columns"]);
}

#[test]
fn the_folder_example_loses_no_file_and_takes_none_half_written() {
    let sandbox = Sandbox::with("host python");
    sandbox.copy_workloads("examples/workloads/folder");
    assert!(sandbox.read("../examples/workloads/folder/tools/any/main.py").lines().count() < 60);
    sandbox.func("workload check ../examples/workloads/folder").says(&["0 warned"]);
    sandbox.func("workload link ../examples/workloads/folder").ok();
    let code = r#"
import logging, os, pathlib, azure.functions as func
app = func.FunctionApp()

@app.generic_trigger(arg_name="content", type="folderTrigger", path="drop")
def take(content):
    if content == b"crash" and not os.path.exists("crashed"):
        pathlib.Path("crashed").touch()
        os._exit(1)
    assert content != b"bad"
    logging.info(f"got <{content.decode()}>")
"#;
    sandbox.copy("tests/apps/relayed-python").write("function_app.py", code);
    sandbox.write("drop/early", "before the start").write("drop/taken/1-left", "left by a kill");
    sandbox.write("drop/b.txt", "bad").write("drop/c", "crash").write("drop/d.part", "partial");
    let mut slow = std::fs::File::create(sandbox.path("drop/slow")).unwrap();
    slow.write_all(b"first half").unwrap();
    let app = sandbox.func("start").serve();
    let count = |folder: &str| sandbox.snapshot(&format!("drop/{folder}")).len();
    ["before the start", "left by a kill", "crash"].iter().for_each(|text| app.wait_for(&format!("got <{text}>")));

    slow.write_all(b", second half").unwrap();
    drop(slow);
    sandbox.write("drop/early", "the same name again");
    app.wait_for("got <first half, second half>");
    app.wait_for("got <the same name again>");
    eventually("the files to be put away", || [count("taken"), count("done"), count("failed")] == [0, 5, 1]);
    assert_eq!(app.log().matches("got <").count(), 5);
    assert!(sandbox.has("drop/d.part"));
}
