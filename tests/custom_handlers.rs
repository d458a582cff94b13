//! Custom handlers, by forwarding and by envelope.

use crate::support::*;

#[test]
fn requests_are_forwarded_and_a_saved_script_reloads() {
    let sandbox = Sandbox::with("host custom python");
    let app = sandbox.copy("examples/apps/custom").func("start").serve();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    assert_eq!(app.post("/api/greet", "").status(), 501, "the handler's own answer comes back");
    sandbox.replace("handler.py", "Hello", "Welcome");
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/greet").text(), "Welcome, world!");
}

#[test]
fn other_functions_get_an_envelope() {
    let sandbox = Sandbox::with("host custom");
    let app = sandbox.copy("tests/apps/envelope").func("start").serve();
    app.wait_for("/tick got ['timer']");
    let response = app.post("/api/wrapped/7?q=x", "plain text");
    let (seen, own) = (response.json(), response.header("x-own"));
    let request = &seen["Data"]["req"];
    assert_eq!(
        [&seen["path"], &request["Method"], &request["Body"], &request["Query"]["q"], &seen["Metadata"]["id"]],
        ["/wrapped", "POST", "plain text", "x", "\"7\""]
    );
    assert_eq!((&request["Headers"]["Content-Type"], own.as_str()), (&json!(["application/json"]), "yes"));
    app.wait_for(seen["id"].as_str().unwrap());
    assert_eq!(["refuse", "crash"].map(|id| app.get(&format!("/api/wrapped/{id}")).status()), [500, 500]);
    app.process.wait_for_count("Worker process started", 2);
    assert_eq!(app.get("/api/wrapped/1").status(), 200);
}

#[test]
fn a_handler_that_cannot_start_says_why() {
    let sandbox = Sandbox::with("host custom");
    sandbox.func("init --stack custom").ok();
    sandbox.func("start --port 0").fails(&["handler", "host.json"]);
    sandbox
        .write_script("handler", "echo no luck; exit 3")
        .func("start --port 0")
        .fails(&["no luck", "ended before it listened"]);
}

#[test]
fn the_rust_scaffold_is_built_served_and_packed() {
    let sandbox = Sandbox::with("host custom");
    let func = |arguments| {
        sandbox
            .func(arguments)
            .env("CARGO_TARGET_DIR", format!("{}/handler", env!("CARGO_TARGET_TMPDIR")))
            .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
    };
    ["init --stack custom -l rust", "new -t http -n greet", "new -t timer -n tick"]
        .into_iter()
        .for_each(|arguments| _ = func(arguments).ok());
    let app = func("start").serve();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    func("invoke tick").ok();
    app.wait_for("/tick got");
    func("pack").ok();
    assert_eq!(
        crate::pack::names(&sandbox, "app.zip"),
        ["greet/function.json", "handler", "host.json", "tick/function.json"]
    );
}

#[test]
fn the_go_scaffold_is_packed_for_linux() {
    let sandbox = Sandbox::with("custom");
    sandbox.stand_in("go", "echo $GOOS/$GOARCH > \"$4\"").func("init --worker-runtime go").ok();
    sandbox.func("pack").ok();
    assert_eq!(
        (sandbox.read("handler").as_str(), crate::pack::names(&sandbox, "app.zip")),
        ("linux/amd64\n", vec!["handler".to_owned(), "host.json".to_owned()])
    );
}
