//! The dashboard's guards, and what it keeps from the page. `chromium.rs` drives the page itself.

use crate::support::*;

struct Reader {
    app: App,
    key: String,
}

impl Reader {
    fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Message {
        let headers = [&[("x-functions-key", &*self.key)], headers].concat();
        send(self.app.port, &format!("{method} /admin/dashboard{path}"), &headers, body.as_bytes())
    }

    /// Nothing that the page can read holds a secret.
    #[track_caller]
    fn ask(&self, method: &str, path: &str, body: &str) -> Value {
        let answer = self.send(method, &format!("/api/{path}"), &[("Content-Type", "application/json")], body);
        assert!(!answer.text().contains("s3cret") && !answer.text().contains(&self.key), "{}", answer.text());
        answer.json()
    }

    #[track_caller]
    fn ended(&self, number: &Value) -> Value {
        let call = || self.ask("GET", &format!("calls/{number}"), "");
        eventually("the call to end", || call()["row"]["durationMs"].is_number());
        call()
    }

    /// Calls the function that repeats all it is told, then sends that call again.
    fn tell_all_twice(&self) {
        let headers = [("Authorization", "Bearer s3cret-bearer"), ("Cookie", "session=s3cret-cookie")];
        let line = format!("POST /api/tell_all?a=1&code={}", self.key);
        assert_eq!(send(self.app.port, &line, &headers, b"<b>hi</b>").status(), 201);
        let first = self.ask("GET", "overview", "")["calls"][0]["number"].clone();
        let again = self.ask("POST", &format!("calls/{first}"), "{}")["call"].clone();
        assert_ne!(first, again);
        for number in [first, again] {
            let has_answer = || self.ended(&number)["response"]["body"]["size"].as_u64() > Some(0);
            eventually("the response to be recorded", has_answer);
            let call = self.ended(&number);
            assert_eq!(call["row"]["status"], 201, "{call}");
            assert_eq!(call["row"]["summary"], "/api/tell_all?a=1&code=[hidden]");
            assert_eq!(call["request"]["body"]["text"], "<b>hi</b>");
            for text in [&call["response"]["body"]["text"], &call["lines"][0]["text"]] {
                assert_has(text.as_str().unwrap(), &["%PAYMENTS%", r#""authorization":"[hidden]""#, "<b>hi</b>"]);
            }
        }
    }
}

#[test]
fn the_dashboard_is_guarded_and_shows_no_secret() {
    let sandbox = Sandbox::with("host node");
    let settings = |values: Value| sandbox.write("local.settings.json", json!({ "Values": values }).to_string());
    settings(json!({ "PAYMENTS": "s3cret-setting" })).copy("tests/apps/dashboard");
    let app = sandbox.func("start --enable-auth").serve();
    let reader = Reader { key: master_key(&sandbox, &app), app };

    for (path, status) in [("", 401), ("/main.mjs", 200), ("/api/overview", 401), ("/api/log?code=wrong", 401)] {
        assert_eq!(reader.app.get(&format!("/admin/dashboard{path}")).status(), status, "{path}");
    }
    let page = reader.send("GET", "", &[], "");
    assert_has(&page.header("content-security-policy"), &["default-src 'none'", "frame-ancestors 'none'"]);
    assert_has(&page.text(), &["main.mjs"]);
    for foreign in [("Origin", "http://example.test"), ("Host", "example.test"), ("Sec-Fetch-Site", "cross-site")] {
        for (method, path) in [("GET", ""), ("GET", "/api/overview"), ("POST", "/api/functions/nightly_report")] {
            assert_eq!(reader.send(method, path, &[foreign], "{}").status(), 403, "{foreign:?} {path}");
        }
    }
    assert_eq!(reader.send("POST", "/api/functions/greet", &[("Content-Type", "text/plain")], "{}").status(), 415);

    reader.tell_all_twice();
    let call = |name: &str, form: Value| reader.ask("POST", &format!("functions/{name}"), &form.to_string());
    let failed = call("tell_all", json!({ "method": "POST", "query": "fail" }))["call"].clone();
    assert_has(reader.ended(&failed)["error"].as_str().unwrap(), &["Cannot reach %PAYMENTS%"]);
    assert_eq!(column(&reader.ask("GET", "overview?failed=1", "")["calls"], "number"), [failed.to_string()]);
    let large = call("tell_all", json!({ "method": "POST", "input": "é".repeat(200_000) }))["call"].clone();
    assert_eq!(reader.ended(&large)["request"]["body"]["size"], 400_000);
    for (answer, problem) in [
        (reader.ask("POST", &format!("calls/{large}"), "{}"), "over the 256 KiB"),
        (reader.ask("GET", "calls/999", ""), "does not hold"),
        (call("greet", json!({ "method": "PUT" })), "404"),
        (call("greet", json!({ "method": "GET", "headers": "no colon" })), "Line 1 of the headers"),
        (call("audit", json!({})), "Missing value for AuditStorage"),
        (reader.ask("GET", "views/durable", ""), "No function of this app"),
    ] {
        assert_has(answer["problem"].as_str().unwrap(), &[problem]);
    }

    // Bodies now pass through the host as streams, and the earlier calls still hide the earlier setting.
    settings(json!({ "PAYMENTS": "s3cret-other", "STREAM": "1" }));
    eventually("the reload", || {
        let told = send(reader.app.port, "POST /api/tell_all", &[("x-functions-key", &reader.key)], b"");
        String::from_utf8_lossy(&told.body).contains("s3cret-other")
    });
    reader.tell_all_twice();
    reader.ended(&failed);
    assert_has(&reader.ask("GET", "log", "").to_string(), &["Printed %PAYMENTS%"]);

    sandbox.write("host.json", r#"{ "version": "2.0", "functionTimeout": "soon" }"#);
    eventually("the failed reload", || reader.ask("GET", "overview", "")["loadError"].is_string());
}

#[test]
fn the_dashboard_can_be_turned_off() {
    let sandbox = Sandbox::with("host node");
    let app = sandbox.copy("examples/apps/javascript").func("start --no-dashboard").serve();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    assert_eq!(app.get("/admin/dashboard/api/overview").status(), 404);
}
