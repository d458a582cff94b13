//! The Python stack and its worker.

use crate::support::*;

#[test]
fn from_nothing_to_an_answer_and_a_zip_that_serves_by_itself() {
    let sandbox = Sandbox::new();
    let func = |arguments| sandbox.func(arguments).without("VIRTUAL_ENV").within("hello");
    sandbox.func("workload install host python").ok();
    sandbox.func("init hello --stack python").ok();
    func("new --template 'HTTP trigger' --name greet").ok();
    let app = func("start").serve();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    assert_has(&app.log(), &["Creating .venv", "Installing", "Using Python"]);
    drop(app);
    func("start --list").says(&["greet"]).never_says("Installing");

    // tomli is asked for by a marker that is true in Azure, whatever Python packs.
    sandbox.write(
        "hello/requirements.txt",
        utf16("azure-functions\r\ntomli; python_version == '3.10'  # old\r\ncolorama; os_name == 'nt'\r\n"),
    );
    let environment = sandbox.snapshot("hello/.venv");
    func("pack --python-version 3.10").says(&["hello.zip"]);
    let names = crate::pack::names(&sandbox, "hello/hello.zip").join("\n");
    assert_has(&names, &["site-packages/tomli/", "cpython-310-x86_64-linux-gnu.so"]);
    assert!(!names.contains("colorama") && !names.contains(".venv") && sandbox.snapshot("hello/.venv") == environment);

    func("pack").ok();
    sandbox.command("python3 -m zipfile -e hello/hello.zip ../unpacked").ok();
    sandbox.command("python3 -m venv --without-pip ../empty").ok();
    let deployed = sandbox.func("start ../unpacked --no-build").env("VIRTUAL_ENV", sandbox.path("../empty")).serve();
    assert_eq!(deployed.get("/api/greet").text(), "Hello, world!");
}

#[test]
fn a_uv_project_is_synced_and_packed_from_its_lock_file() {
    let sandbox = Sandbox::with("host python");
    sandbox.link("../bin/uv", checkout(".venv/bin/uv"));
    sandbox.copy("examples/apps/python").remove("requirements.txt");
    let project = "[project]\nname = 'app'\nversion = '1'\nrequires-python = '>=3.10'\ndependencies = ['azure-functions==1.21.3']\n[dependency-groups]\ndev = ['six']\n";
    sandbox.write("pyproject.toml", project).command("uv lock --system-certs --python python3").ok();
    let lock = sandbox.read("uv.lock");
    assert_eq!(sandbox.func("start").without("VIRTUAL_ENV").serve().get("/api/greet").text(), "Hello, world!");
    sandbox.func("pack").without("VIRTUAL_ENV").ok();
    let names = crate::pack::names(&sandbox, "app.zip").join("\n");
    assert!(
        names.contains("azure_functions-1.21.3") && !names.contains("six") && sandbox.read("uv.lock") == lock,
        "{names}"
    );
}

#[test]
fn dynamic_dependencies_are_packed_for_a_newer_python_or_refused() {
    let sandbox = Sandbox::with("python");
    sandbox.copy("examples/apps/python").remove("requirements.txt");
    let project = "[project]\nname = 'app'\ndynamic = ['dependencies']\n";
    sandbox.write("pyproject.toml", project).func("pack").fails(&["dynamic", "requirements.txt"]);
    sandbox.write("pyproject.toml", format!("{project}[tool.setuptools.dynamic]\ndependencies.file = ['deps.txt']"));
    // Version 2 of the SDK needs Python 3.13.
    sandbox.write("deps.txt", "six\nazure-functions>=2\n").func("pack --python-version 3.13").ok();
    assert_has(&crate::pack::names(&sandbox, "app.zip").join("\n"), &["site-packages/six.py", "azure_functions-2."]);
}

#[test]
fn a_package_without_a_linux_wheel_fails_the_pack() {
    let sandbox = Sandbox::with("python");
    sandbox
        .copy("examples/apps/python")
        .write("wheels/only_mac-1.0-py3-none-macosx_11_0_arm64.whl", "")
        .write("app.zip", "earlier");
    sandbox
        .write("requirements.txt", "--no-index\n--find-links wheels\nonly-mac\nazure-functions\n")
        .func("pack")
        .fails(&["only-mac", "Linux x86-64", "--no-build"]);
    assert_eq!(sandbox.read("app.zip"), "earlier");
}

#[test]
fn the_interpreter_is_the_setting_then_the_active_venv_then_the_projects_then_path() {
    let sandbox = Sandbox::with("host python");
    sandbox.copy("examples/apps/python");
    // These lack the SDK, so the app does not load, but the choice is printed first.
    let chosen = |run: Run, expected: &str| assert_has(&run.outcome().stderr, &[expected]);
    let list = || sandbox.func("start --list --no-build");
    chosen(list().without("VIRTUAL_ENV"), "bin/python3, from PATH");
    sandbox.command("python3 -m venv --without-pip .venv").ok();
    chosen(list().without("VIRTUAL_ENV"), "(.venv/bin/python)");
    chosen(list(), "from VIRTUAL_ENV");
    chosen(
        list().env("languageWorkers__python__defaultExecutablePath", "python3"),
        "from languageWorkers__python__defaultExecutablePath",
    );
    list().env("languageWorkers__python__defaultExecutablePath", "no-such-python").fails(&["no-such-python"]);
    sandbox.func("start --list").without("VIRTUAL_ENV").says(&["Installing", "greet"]);
}

#[test]
fn a_function_json_app_runs_and_a_broken_function_fails_alone() {
    let sandbox = Sandbox::with("host python");
    let app = sandbox.copy("tests/apps/python-v1").func("start").serve();
    assert_eq!(app.get("/api/hello/Ada").text(), "Hello, Ada! (hello)");
    assert_has(&app.log(), &["The 'broken' function is in error", "broken on purpose"]);
    assert_eq!(app.get("/api/broken").status(), 500);
}

#[test]
fn asgi_and_wsgi_apps_run() {
    let sandbox = Sandbox::with("host python");
    sandbox.write("host.json", r#"{"version": "2.0", "extensions": {"http": {"routePrefix": ""}}}"#);
    for (web, route, kind) in [
        ("from fastapi import FastAPI\nweb = FastAPI()", "{name}", "Asgi"),
        ("from flask import Flask\nweb = Flask('x')", "<name>", "Wsgi"),
    ] {
        let code = format!(
            "import azure.functions as func\n{web}\n@web.get('/hello/{route}')\ndef hello(name): return {{'hello': name}}\napp = func.{kind}FunctionApp(web)\n"
        );
        let app = sandbox.write("function_app.py", code).func("start").serve();
        assert_eq!((app.get("/hello/Ada").json(), app.get("/missing").status()), (json!({ "hello": "Ada" }), 404));
    }
}

#[test]
fn the_streaming_extension_streams_both_ways() {
    let sandbox = Sandbox::with("host python");
    let app = sandbox.copy("tests/apps/python-streaming").func("start").serve();
    assert_eq!(app.post("/api/count/big", vec![7; 20 << 20]).json(), json!({ "label": "big", "length": 20 << 20 }));
    assert_eq!(
        (app.get("/api/fail").status(), app.get("/api/events").text().as_str()),
        (500, "event 0\nevent 1\nevent 2\n")
    );
    app.wait_for("ValueError: on purpose");
    assert_eq!([app.get("/api/nothing").status(), app.get("/api/classic").status()], [204, 500]);
    assert_has(&app.log(), &["The 'classic' function is in error", "HTTP streaming"]);
}

#[test]
fn arguments_for_the_interpreter_come_first_as_debuggers_need() {
    let sandbox = Sandbox::with("host python");
    let launcher = "import runpy, sys\nprint('launched', sys.argv[1])\nsys.argv = sys.argv[2:]\nsys.path.insert(0, sys.argv[0].rpartition('/')[0])\nrunpy.run_path(sys.argv[0], run_name='__main__')";
    sandbox.copy("examples/apps/python").write("../the launcher.py", launcher);
    let app = sandbox.func("start").env("languageWorkers__python__arguments", "\"../the launcher.py\" 9091").serve();
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");
    app.wait_for("launched 9091");
}

#[test]
fn multiprocessing_works_and_a_linked_package_reloads() {
    let sandbox = Sandbox::with("host python");
    let code = "import multiprocessing, time, azure.functions as func, shared.words\napp = func.FunctionApp()\n@app.route()\ndef work(req):
    context = multiprocessing.get_context(req.params['method'])
    with context.Pool(1) as pool: answer = pool.apply(shared.words.say)
    child = context.Process(target=time.sleep, args=(600,)); child.start(); time.sleep(0.2); child.terminate(); child.join()
    return answer\n";
    sandbox
        .copy("examples/apps/python")
        .write("function_app.py", code)
        .write("../library/words.py", "def say(): return 'first'")
        .link("shared", "../library");
    let app = sandbox.func("start").serve();
    assert_eq!(
        ["spawn", "fork"].map(|method| app.get(&format!("/api/work?method={method}")).text()),
        ["first", "first"]
    );
    sandbox.replace("../library/words.py", "first", "later");
    eventually("the new code", || app.get("/api/work?method=fork").text() == "later");
}

#[test]
fn an_editable_package_is_copied_into_the_zip_by_pip_and_by_uv() {
    let sandbox = Sandbox::with("python");
    let project = "[project]\nname = 'library'\nversion = '1'\ndescription = ''\n[build-system]\nrequires = ['flit_core']\nbuild-backend = 'flit_core.buildapi'\n";
    sandbox.copy("examples/apps/python").write("../library/pyproject.toml", project).write("../library/library.py", "");
    sandbox.write("requirements.txt", "-c limits.txt\n-e ../library\n").write("limits.txt", "azure-functions==1.21.3");
    for has_uv in [false, true] {
        if has_uv {
            sandbox.link("../bin/uv", checkout(".venv/bin/uv"));
        }
        sandbox.func("pack").ok();
        assert_has(
            &crate::pack::names(&sandbox, "app.zip").join("\n"),
            &["site-packages/library.py", "azure_functions-1.21.3"],
        );
    }
    sandbox
        .write("pyproject.toml", "[project]\ndependencies = ['six']")
        .write("uv.lock", "")
        .func("pack")
        .fails(&["`six`", "uv lock"]);
}
