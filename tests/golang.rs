//! The Go custom handler, with the real `go`.

use crate::support::*;

#[test]
fn the_go_template_runs_reloads_and_packs() {
    let sandbox = Sandbox::with("host custom");
    sandbox.func("init --worker-runtime go").ok();
    sandbox.func("new -t http -n greet").ok();
    sandbox.func("new -t timer -n tick --schedule '* * * * * *'").ok();
    let app = sandbox.func("start").env("CGO_ENABLED", "0").serve();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    app.wait_for("/tick got {");

    sandbox.replace("main.go", "\"Hello, %s!\", name", "\"Welcome, %s!\", nmae");
    app.wait_for("undefined: nmae");
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");
    sandbox.replace("main.go", "nmae", "name");
    eventually("the new answer", || app.get("/api/greet").text() == "Welcome, world!");
    app.process.stop(libc::SIGINT);

    sandbox.func("pack").ok();
    let names = crate::pack::names(&sandbox, "app.zip");
    assert_eq!(names, ["greet/function.json", "handler", "host.json", "tick/function.json"]);
    // An ELF file, and at byte 18 its machine: x86-64.
    let handler = std::fs::read(sandbox.path("handler")).unwrap();
    assert_eq!((&handler[..4], handler[18]), (&b"\x7fELF"[..], 0x3e));
}
