//! The Java worker against the habits of Azure's, on one app that the real Maven builds.

use crate::support::*;

#[test]
fn an_app_does_here_what_it_does_in_azure() {
    let storage = Storage::for_java();
    storage.sandbox.copy("tests/apps/java");
    let start = storage.sandbox.func("start --host host").env("JAVA_OPTS", "-Xss1m \"-Dshop.name=Tea Shop\"");
    let app = storage.connected(start).serve();
    bodies_convert(&app);
    requests_and_responses(&app);
    failures_name_their_cause(&app);
    calls_overlap(&app);
    stored_bindings(&storage, &app);
    bad_functions_are_listed(&app);
    app.process.stop(libc::SIGINT);
    the_worker_passes_lint(&storage.sandbox);
}

fn bodies_convert(app: &App) {
    let tea = r#"{"item_name": "tea", "count": 2}"#;
    for (function, body, expected) in [
        ("text", "{ \"é\": 1 }", Some("String [{ \"é\": 1 }]")),
        ("text", "", Some("nothing")),
        ("optional", "", Some("Optional [Optional.empty]")),
        ("optional", "a", Some("Optional [Optional[a]]")),
        ("number", "12", Some("Integer [12]")),
        ("number", "1.5", None),
        ("bytes", "text", None),
        ("bytes", "[1, 2]", Some("byte[] [[1, 2]]")),
        ("order", tea, Some("Order [2 tea]")),
        ("order", "{item_name: lenient}", Some("Order [0 lenient]")),
        ("order", " ", None),
        ("orders", &format!("[{tea}]"), Some("ArrayList [[2 tea]]")),
        ("array", &format!("[{tea}]"), Some("Order[] [[2 tea]]")),
        ("texts", r#"[{"a": 1}, "b"]"#, Some(r#"ArrayList [[{"a":1}, "b"]]"#)),
        ("set", r#"["a"]"#, None),
        ("nested", r#"[["a"]]"#, None),
        ("map", &format!(r#"{{"a": {tea}}}"#), Some("LinkedTreeMap [{a={item_name=tea, count=2.0}}]")),
        ("day", "MONDAY", Some("DayOfWeek [MONDAY]")),
        ("day", "SOMEDAY", None),
        ("flag", "true", Some("Boolean [true]")),
        ("anything", "[1]", Some("ArrayList [[1.0]]")),
        ("anything", " ", Some("String [ ]")),
    ] {
        let answer = app.post(&format!("/api/{function}"), body);
        assert_eq!(
            (answer.status(), String::from_utf8(answer.body).unwrap()),
            expected.map_or((500, String::new()), |text| (200, text.into())),
            "{function} {body}"
        );
    }
    for (function, expected) in
        [("bytes", "byte[] [[104, 105]]"), ("boxed", "Byte[] [[104, 105]]"), ("text", "String [hi]")]
    {
        let headers = [("Content-Type", "application/octet-stream")];
        assert_eq!(send(app.port, &format!("POST /api/{function}"), &headers, b"hi").text(), expected);
    }
    app.wait_for("dataType = \"binary\"");
}

fn requests_and_responses(app: &App) {
    let answer = send(app.port, "PUT /api/items/4?a=b&empty=", &[("X-Shop", "open")], b"");
    assert_eq!(
        serde_json::from_slice::<Value>(&answer.body).unwrap(),
        json!([5, "PUT", "/api/items/4", { "a": "b" }, "open", false, "the injector", 55, 0, true, "jar", "Tea Shop"])
    );
    assert_eq!((answer.status(), answer.header("x-id")), (299, "2".into()));
    assert_eq!(answer.header("content-type"), "text/plain; charset=utf-8");
    app.wait_for("Item {0} is low");
    app.wait_for("Printed by request");
    assert!(!app.log().contains("Too fine"));
    for (kind, expected) in [
        ("order", r#"{"item_name":"\u003ctea\u003e","count":0}"#),
        ("long", "9223372036854775807"),
        ("double", "1.5"),
        ("null", ""),
    ] {
        let answer = app.post("/api/result", kind);
        assert_eq!((answer.status(), answer.text()), (200, expected.into()));
    }
    assert_eq!(app.post("/api/result", "bytes").body, [0, 255]);
    assert_eq!(app.get("/api/unset").status(), 200);
}

fn failures_name_their_cause(app: &App) {
    assert_eq!([app.get("/api/fails").status(), app.get("/api/misspelled/1").status()], [500, 500]);
    app.wait_for("no @BindingName 'ID'");
    assert_has(&app.log(), &["] java.lang.AssertionError: the root cause", "shop.Web.fails(Web.java:"]);
    assert!(!app.log().contains("func.worker."));
}

fn calls_overlap(app: &App) {
    std::thread::scope(|scope| {
        let port = app.port;
        let calls = [(); 8].map(|()| scope.spawn(move || send(port, "GET /api/together", &[], b"").text()));
        assert_eq!(calls.map(|call| call.join().unwrap()), ["met"; 8]);
    });
}

fn stored_bindings(storage: &Storage, app: &App) {
    storage.client(r#"upload("prices", "tea", b"\xff3"); send("orders", '{"item_name": "tea", "count": 2}'); send("words", "hey")"#);
    app.wait_for("Executed 'Functions.place' (Succeeded");
    app.wait_for("Executed 'Functions.shout' (Succeeded");
    let order = r#"'{"item_name":"tea","count":2}'"#;
    let stored = storage.client(
        r#"peek("placed"); download("receipts", "tea"); entity("sales", "p", "tea"); peek("shouted"); peek("unset")"#,
    );
    assert_has(&stored, &[&format!("[{order}, {order}]"), r"b'\xff3'", "'Seen': '1 Optional.empty'"]);
    assert!(stored.ends_with("['<HEY>!']\n"), "{stored}");
    storage.sandbox.func("invoke retried").ok();
    app.wait_for("Succeeded after java.lang.IllegalStateException: attempt 1");
}

fn bad_functions_are_listed(app: &App) {
    let log = app.log();
    for (function, reason) in [
        ("durable", "--host host-microsoft"),
        ("hidden", "Make it public"),
        ("overloaded", "is overloaded"),
        ("twin", "Change one @FunctionName"),
        ("Faulty-Incomplete", "`provided`"),
    ] {
        let line = log.lines().find(|line| line.contains(&format!("Function {function} is not running")));
        assert_has(line.unwrap_or(&log), &["is not running", reason]);
    }
    assert_has(&log, &["compiled for Java 17", "'unconnected' has no connection", "'inner' is in a nested class"]);
}

/// Against the libraries that the worker has just run on, and the annotations that Gson's classes mention.
fn the_worker_passes_lint(sandbox: &Sandbox) {
    let find = |folder: std::path::PathBuf, filter: &str| sandbox.command("find").arg(folder).args(filter).ok().stdout;
    let stamp = find(sandbox.path("../home"), "-name *-build.json");
    let build: Value = serde_json::from_slice(&std::fs::read(stamp.trim()).unwrap()).unwrap();
    let of_app = build["layout"]["modules"][0]["javac"]["classpath"].as_array().unwrap().iter().flat_map(Value::as_str);
    let libraries = find(sandbox.path("../home"), "-path */libraries/*.jar");
    let classpath: Vec<&str> = libraries.lines().chain(of_app).collect();
    let sources = find(checkout("crates/workloads/java/worker"), "-name *.java");
    let javac = sandbox.command("javac --release 11 -Xlint:all -Werror -d ../lint -cp").arg(classpath.join(":"));
    sources.lines().fold(javac, Run::arg).ok();
    assert!(sandbox.has("../lint/func/worker/Main.class"));
}
