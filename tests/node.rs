//! The Node stack and its worker.

use crate::support::*;

fn behaves(streams: bool) {
    let sandbox = Sandbox::with("host node");
    let app = sandbox.copy("tests/apps/node").func("start").env("STREAM", if streams { "1" } else { "" }).serve();
    let response = app.post("/api/echo/7?q=%C3%A9", r#"{"a": 1}"#);
    let url = format!("http://localhost:{}/api/echo/7?q=%C3%A9", app.port);
    assert_eq!(
        serde_json::from_slice::<Value>(&response.body).unwrap(),
        json!({ "id": "7", "query": "é", "url": url, "body": { "a": 1 } })
    );
    assert_eq!((response.status(), response.header("content-type").as_str()), (202, "application/json"));
    assert_has(&response.header("set-cookie").to_lowercase(), &["a=b", "secure", "samesite=none"]);
    let bytes: Vec<u8> = (0..=255).cycle().take(5 << 20).collect();
    assert!(app.post("/api/bytes", &bytes).body == bytes);
    assert_eq!([app.get("/api/hooked").text(), app.get("/api/module").text()], ["hooked", "from a module"]);
    assert_eq!(
        ["nothing", "fail", "uncaught", "module"].map(|name| app.get(&format!("/api/{name}")).status()),
        [204, 500, 500, 200]
    );
    assert_eq!(app.get("/api/module").header("content-type"), "text/plain;charset=UTF-8");
    let sockets = sandbox.read("/proc/net/tcp") + &std::fs::read_to_string("/proc/net/tcp6").unwrap_or_default();
    let worker = *sandbox.processes().iter().find(|(_, line)| line.contains("main.cjs")).unwrap().0;
    let files = sandbox.command(&format!("ls -l /proc/{worker}/fd")).ok().stdout;
    let own = sockets
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>())
        .filter(|row| files.contains(&format!("socket:[{}]", row[9])));
    assert!(own.inspect(|row| assert!(row[1].starts_with("0100007F:"), "{row:?} is not on loopback")).count() > 0);
    let log = app.process.stop(libc::SIGINT).text();
    assert_has(
        &log,
        &["started in /", "*** and half of \u{fffd}", "Error: on purpose", "Uncaught exception", "terminated"],
    );
}

#[test]
fn a_v4_app_runs_with_its_hooks() {
    behaves(false);
}

#[test]
fn a_v4_app_runs_the_same_with_streaming() {
    behaves(true);
}

#[test]
fn a_streamed_body_passes_through_without_being_held() {
    const LENGTH: usize = 256 << 20;
    let sandbox = Sandbox::with("host node");
    let app = sandbox
        .copy("tests/apps/node")
        .func("start")
        .env("STREAM", "1")
        .env("FUNCTIONS_REQUEST_BODY_SIZE_LIMIT", LENGTH.to_string())
        .serve();
    assert_eq!(app.post("/api/count", vec![0; LENGTH]).text(), LENGTH.to_string());
    let host = *sandbox.processes().iter().find(|(_, line)| line.contains("func-workload-host")).unwrap().0;
    let status = sandbox.read(&format!("/proc/{host}/status"));
    let peak: usize = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
    assert!(peak << 10 < LENGTH / 4, "the host held {peak} KiB");
}

#[test]
fn a_function_json_app_runs_on_the_v3_sdk() {
    let sandbox = Sandbox::with("host node");
    let app = sandbox.copy("tests/apps/node-v3").func("start").serve();
    let response = app.post("/api/hello/Ada", r#"{"a": 1}"#);
    assert_eq!((response.status(), response.body), (201, br#"{"name":"Ada","sent":{"a":1}}"#.to_vec()));
    assert_eq!(app.get("/api/callback").text(), "called back");
    assert_has(&app.log(), &["Fetching @azure/functions", "The 'broken' function is in error", "broken on purpose"]);
    sandbox.func("start --list").ok().never_says("Fetching");
}

#[test]
fn typescript_is_installed_built_reloaded_and_packed_to_serve_by_itself() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/apps/typescript").func("workload install host node").ok();
    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");
    assert_has(&app.log(), &["Installing", "Building"]);
    sandbox.replace("src/functions/greet.ts", "HttpResponseInit {", "number {");
    app.wait_for("error TS");
    sandbox.write(
        "src/functions/greet.ts",
        sandbox.read("src/functions/greet.ts").replace("number {", "HttpResponseInit {").replace("Hello", "Welcome"),
    );
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/greet").text(), "Welcome, world!");
    drop(app);

    let installed = sandbox.snapshot("node_modules");
    sandbox.func("start --list").ok().never_says("Building");
    let packed = sandbox.func("pack").says(&["Building"]);
    packed.never_says("Installing");
    assert!(
        sandbox.snapshot("node_modules") == installed
            && !crate::pack::names(&sandbox, "app.zip").iter().any(|name| name.starts_with("node_modules/typescript"))
    );
    sandbox.command("python3 -m zipfile -e app.zip ../unpacked").ok();
    assert_eq!(sandbox.func("start ../unpacked --no-build").serve().get("/api/greet").text(), "Welcome, world!");

    let zip = std::fs::read(sandbox.path("app.zip")).unwrap();
    sandbox.write("src/broken.ts", "const x: number = 'text';").func("pack").fails(&["error TS"]);
    assert_eq!(std::fs::read(sandbox.path("app.zip")).unwrap(), zip);
}

#[test]
fn the_lock_file_chooses_the_package_manager() {
    for (lock_file, manager) in [("pnpm-lock.yaml", "pnpm"), ("yarn.lock", "yarn"), ("bun.lock", "bun")] {
        let sandbox = Sandbox::with("host node");
        sandbox.copy("examples/apps/javascript").write(lock_file, "").stand_in(manager, "mkdir -p node_modules/extra");
        sandbox.replace(
            "package.json",
            "\"dependencies\": {",
            "\"scripts\": { \"build\": \"x\" }, \"dependencies\": { \"extra\": \"1\",",
        );
        (0..2).for_each(|_| _ = sandbox.func("start --list").says(&["greet"]));
        assert_eq!(sandbox.read("../calls"), format!("{manager} install\n{manager} run build\n"));
    }
}

#[test]
fn a_debugger_keeps_its_port_across_reloads() {
    let (sandbox, port) = (Sandbox::with("host node"), free_port());
    let app =
        sandbox.copy("examples/apps/javascript").func(&format!("start --language-worker --inspect={port}")).serve();
    sandbox.replace("src/functions/greet.js", "Hello", "Welcome");
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/greet").text(), "Welcome, world!");
    assert_has(&send(port, "GET /json/version", &[], b"").text(), &["node.js"]);
    sandbox
        .write("src/functions/greet.js", "syntax error(")
        .func("start --port 0")
        .fails(&["src/functions/greet.js", "SyntaxError"]);
}

#[test]
fn what_the_build_or_the_app_writes_does_not_reload_it_for_ever() {
    let sandbox = Sandbox::with("host node");
    let scripts = json!({ "build": "echo 'exports.v = 1' > src/version.js && date +%N > src/stamp.json && while [ ! -e ../go ]; do sleep 0.1; done" });
    let manifest = json!({ "main": "src/functions/!(*.test).js", "scripts": scripts });
    sandbox
        .copy("examples/apps/javascript")
        .write("package.json", manifest.to_string())
        .write("src/functions/a.test.js", "throw 1");
    sandbox.replace(
        "src/functions/greet.js",
        "app.http",
        "require('fs').writeFileSync('src/written.json', '{}');\napp.http",
    );
    let port = free_port();
    let running = sandbox.func(&format!("start --port {port}")).spawn();
    eventually("the first build", || sandbox.has("src/stamp.json"));
    sandbox.replace("src/functions/greet.js", "Hello", "Saved");
    sandbox.write("../go", "");
    running.wait_for("Reloaded");
    assert_has(&running.so_far().stderr, &["stamp.json` changes during every reload"]);
    assert_eq!(send(port, "GET /api/greet", &[], b"").text(), "Saved, world!");
}

#[test]
fn a_save_during_the_first_build_is_picked_up_and_a_deleted_function_goes() {
    let sandbox = Sandbox::with("host node");
    let build =
        "mkdir -p dist && cp src/functions/*.js dist && touch ../copied && while [ ! -e ../go ]; do sleep 0.1; done";
    let scripts = json!({ "build": build, "clean": "rm -rf dist", "prestart": "npm run clean && npm run build" });
    sandbox
        .copy("examples/apps/javascript")
        .write("package.json", json!({ "main": "dist/*.js", "scripts": scripts }).to_string());
    let port = free_port();
    let running = sandbox.func(&format!("start --port {port}")).spawn();
    eventually("the first build", || sandbox.has("../copied"));
    sandbox
        .write("src/functions/renamed.js", sandbox.read("src/functions/greet.js").replace("Hello", "Saved"))
        .remove("src/functions/greet.js");
    sandbox.write("../go", "");
    running.wait_for("Reloaded");
    assert_eq!(send(port, "GET /api/greet", &[], b"").text(), "Saved, world!");
}

#[test]
fn packages_that_were_installed_for_other_versions_are_installed_again() {
    let lock = |version| json!({ "packages": { "node_modules/extra": { "version": version } } }).to_string();
    for (range, locked, installs) in [("^1.0.0", "1.2.0", false), ("^2.0.0", "1.2.0", true), ("^1.0.0", "1.3.0", true)]
    {
        let sandbox = Sandbox::with("host node");
        sandbox.copy("examples/apps/javascript").stand_in("npm", "");
        sandbox.replace(
            "package.json",
            "\"dependencies\": {",
            &format!("\"dependencies\": {{ \"extra\": \"{range}\","),
        );
        sandbox.write("node_modules/extra/package.json", r#"{ "version": "1.2.0" }"#);
        sandbox.write("node_modules/.package-lock.json", lock("1.2.0")).write("package-lock.json", lock(locked));
        sandbox.func("start --list").ok();
        assert_eq!(sandbox.has("../calls"), installs, "{range} {locked}");
    }
}

#[test]
fn a_workspace_member_builds_with_a_tool_of_the_root() {
    let sandbox = Sandbox::with("host node");
    let root = json!({ "private": true, "workspaces": ["api"], "devDependencies": { "builder": "file:tool" } });
    let member = json!({ "name": "api", "main": "i.js", "scripts": { "build": "builder" } });
    sandbox.write("package.json", root.to_string()).write("api/package.json", member.to_string());
    sandbox.write("tool/package.json", r#"{ "name": "builder", "version": "1.0.0", "bin": "run" }"#);
    sandbox.write_script("tool/run", "touch i.js").write("api/host.json", r#"{"version": "2.0"}"#);
    sandbox.func("start api --stack node --list").says(&["Installing", "Building"]);
    assert!(sandbox.has("api/i.js"));
}
