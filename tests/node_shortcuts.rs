//! The Node worker spares the SDK its web streams, which must change nothing that a function or a client can see.

use crate::support::*;

#[test]
fn requests_and_responses_are_as_the_sdk_alone_makes_them() {
    let sandbox = Sandbox::with("host node");
    sandbox.copy("tests/apps/node-shortcuts").write("host.json", r#"{"version": "2.0"}"#);
    sandbox.write("package.json", r#"{"main": "index.js"}"#);
    sandbox.write("plain-sdk.js", sandbox.read("../node_modules/@azure/functions/dist/azure-functions.js"));
    let apps = ["", "1"].map(|plain| sandbox.func("start --stack node --no-watch").env("PLAIN", plain).serve());
    let same = |line: &str, headers: &[(&str, &str)], body: &[u8]| {
        let [fast, plain] = apps.each_ref().map(|app| {
            let mut answer = send(app.port, line, headers, body);
            answer.headers.retain(|(name, _)| name != "Date");
            answer.headers.sort();
            (answer.status(), answer.headers, String::from_utf8_lossy(&answer.body).into_owned())
        });
        assert_eq!(fast, plain, "{line} {headers:?} {}", String::from_utf8_lossy(body));
        fast
    };

    let form = [("Content-Type", "application/x-www-form-urlencoded")];
    let bodies: [&[u8]; 6] = [b"", b"{\"a\": \"\xc3\xa9\"}", b"\xef\xbb\xbf[1]", b"\"\xff\xe2\x82\"", b"a=1&b=2", b"{"];
    let orders =
        ["used,text,used,text,locked,clone", "json,used,headers,used,bytes", "clone,json", "locked,text", "form"];
    for (body, uses) in bodies.into_iter().flat_map(|body| orders.map(|uses| (body, uses))) {
        assert_eq!(same(&format!("POST /api/request/{uses}"), &form, body).0, 200);
    }
    assert_eq!(same("POST /api/request/json,used", &[], b"[1]").2, "[[1],true]");
    for target in ["a/%7Eb?q=%C3%A9&q=2", "a?x='y'&z=\"", "a\\b"] {
        same(&format!("GET /api/request/url,method,query,text,used,shown,unbound/{target}"), &[], b"ignored");
    }
    for header in [("X-A", "é"), ("X-A", "☃"), ("X.B", ""), ("X-A", "a\tb")] {
        ["method", "headers"].iter().for_each(|uses| _ = same(&format!("GET /api/request/{uses}"), &[header], b""));
    }
    assert_eq!(same("TRACE /api/request/method", &[], b"").0, 500);

    for response in [
        json!({ "body": "é" }),
        json!({ "body": "", "status": 404 }),
        json!({ "body": "text", "jsonBody": { "a": [1] }, "status": "201" }),
        json!({ "jsonBody": false, "enableContentNegotiation": true }),
        json!({ "body": "a", "headers": { "X-B": "2", "Content-Type": "text/html", "Set-Cookie": "a=b" } }),
        json!({ "body": "a", "headers": { "X-A": "1", "x-a": "2" } }),
        json!({ "body": "a", "headers": { "X-A": " 1 ", "X-B": 2, "constructor": "3" } }),
        json!({ "body": "a", "headers": [["X-A", "1"]], "cookies": [{ "name": "a", "value": "b" }] }),
        json!({ "body": "a", "headers": { "no spaces": "1" } }),
        json!({ "body": "a", "headers": null }),
        json!({ "body": "a", "status": null }),
        json!({ "body": "a", "status": 204 }),
        json!({ "body": "a", "status": 600 }),
        json!({ "body": "a", "status": 200.5 }),
        json!({ "body": 7 }),
    ] {
        same("POST /api/response", &[], response.to_string().as_bytes());
    }
}
