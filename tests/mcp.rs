//! The `mcp` workload, with the official clients of npm and PyPI.

use crate::support::*;

const PATH: &str = "/runtime/webhooks/mcp";
const ACCEPT: (&str, &str) = ("Accept", "application/json, text/event-stream");
const PING: &str = r#"{"jsonrpc": "2.0", "id": 1, "method": "ping"}"#;

fn app_in(stack: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("host {stack} mcp"));
    let host = json!({ "version": "2.0", "extensions": { "mcp": { "serverName": "Notes" } } });
    sandbox.copy(&format!("tests/apps/{stack}-mcp")).write("host.json", host.to_string());
    if stack == "node" {
        sandbox.write("package.json", r#"{"main": "index.js", "dependencies": {"@azure/functions": "^4"}}"#);
    }
    sandbox
}

/// Streamable HTTP, then legacy SSE.
fn urls(app: &App, query: &str) -> [String; 2] {
    ["", "/sse"].map(|end| format!("http://127.0.0.1:{}{PATH}{end}{query}", app.port))
}

fn node_client(sandbox: &Sandbox, url: &str, task: &str) -> Run {
    sandbox.command("node").arg(checkout("tests/fixtures/mcp_client.mjs")).arg(url).arg(task)
}

fn tour_with_both_clients(sandbox: &Sandbox, urls: &[String; 2]) {
    let python = sandbox.program(checkout(".venv/bin/python")).arg(checkout("tests/fixtures/mcp_client.py"));
    let python = python.arg(&urls[0]).arg(&urls[1]).ok().stdout;
    for (index, transport) in ["http-streamable", "http-sse"].into_iter().enumerate() {
        check_tour(&node_client(sandbox, &urls[index], "tour").json(), transport);
        check_tour(&serde_json::from_str(python.lines().nth(index).unwrap()).unwrap(), transport);
    }
}

fn check_tour(seen: &Value, transport: &str) {
    let text = |text: &str| json!({ "type": "text", "text": text });
    let properties =
        json!({ "a": { "type": "integer", "description": "First." }, "b": { "type": "integer", "description": "" } });
    let add = json!({
        "name": "add", "description": "Adds.", "_meta": { "ui": { "resourceUri": "ui://sum" } },
        "inputSchema": { "type": "object", "properties": properties, "required": ["a"] },
    });
    let arguments = json!([{ "name": "code", "required": true }, { "name": "tone", "required": false }]);
    for (place, expected) in [
        ("/server", json!("Notes")),
        ("/tools/0", add),
        ("/resources", json!([{ "uri": "notes://logo", "name": "Logo", "mimeType": "image/png" }])),
        (
            "/resourceTemplates",
            json!([{ "uriTemplate": "notes://{topic}", "name": "Notes", "mimeType": "text/plain" }]),
        ),
        ("/prompts", json!([{ "name": "review", "arguments": arguments }])),
        ("/add/content", json!([text("3")])),
        ("/forecast/structuredContent", json!({ "degrees": 21 })),
        ("/caller/content/0", text(&format!("{transport} Bearer mine"))),
        ("/broken", json!({ "content": [text("An error occurred invoking 'broken'.")], "isError": true })),
        ("/missing", json!(-32602)),
        ("/logo/contents", json!([{ "uri": "notes://logo", "mimeType": "image/png", "blob": "iVBORw==" }])),
        ("/notes/contents", json!([{ "uri": "notes://tea", "mimeType": "text/plain", "text": "On tea" }])),
        ("/review/messages", json!([{ "role": "user", "content": text("Review this") }])),
    ] {
        assert_eq!(seen.pointer(place), Some(&expected), "{place} on {transport}");
    }
}

#[test]
fn both_clients_use_a_python_app_on_both_transports() {
    let sandbox = app_in("python");
    let app = sandbox.func("start").serve();
    tour_with_both_clients(&sandbox, &urls(&app, ""));
    assert_has(&app.log(), &["MCP server endpoint: http://localhost", "resource notes://{topic}", "a private reason"]);
}

#[test]
fn both_clients_use_a_node_app_with_its_system_key() {
    let sandbox = app_in("node");
    let app = sandbox.func("start --enableAuth").serve();
    let key = system_key(&sandbox, &app, "mcp_extension");
    assert_eq!(send(app.port, &format!("POST {PATH}"), &[ACCEPT], PING.as_bytes()).status(), 401);
    assert_eq!(app.get(&format!("{PATH}/sse?code=wrong")).status(), 401);
    tour_with_both_clients(&sandbox, &urls(&app, &format!("?code={key}")));
    assert_eq!(sandbox.func("mcp call add a=1").ok().stdout, "11\n");
    app.process.so_far().never_says(&key);
}

#[test]
fn open_sessions_outlast_a_reload_and_hear_of_new_tools() {
    let sandbox = app_in("node");
    let app = sandbox.func("start").serve();
    let clients = urls(&app, "").map(|url| node_client(&sandbox, &url, "watch").spawn());
    clients.iter().for_each(|client| ["connected", "watching"].iter().for_each(|state| client.wait_for(state)));
    sandbox.write("index.js", sandbox.read("index.js") + "tool('later', () => 'A new tool answers');");
    clients.iter().for_each(|client| client.wait_for("A new tool answers"));
    assert_eq!(app.process.stop(libc::SIGINT).code, 130);
}

#[test]
fn commands_and_manual_runs_reach_the_running_app() {
    let sandbox = app_in("node");
    sandbox.func("mcp list").fails(&["no app with an MCP function", "func start"]);
    let _app = sandbox.func("start").serve();
    sandbox.func("start --list").says(&["tool add", "prompt review"]);
    sandbox.func("mcp list").says(&["add(a: integer, b?: integer)", "notes://{topic}", "review(code, tone?)"]);
    assert_eq!(column(&sandbox.func("mcp list --json").json()["resources"], "uri"), ["notes://logo"]);
    sandbox.write("sum.json", utf16(r#"{"a": 5, "b": 5}"#));
    for (arguments, printed) in [
        ("add a=1 b=2", "3\n"),
        ("add --data @sum.json b=1", "6\n"),
        ("review code=7", "Review 7\n"),
        ("notes://green%20tea", "On green tea\n"),
        ("Logo", "[image/png, 4 bytes, which --json prints]\n"),
    ] {
        assert_eq!(sandbox.func(&format!("mcp call {arguments}")).ok().stdout, printed);
    }
    assert_eq!(sandbox.func("mcp call forecast --json").json()["structuredContent"]["degrees"], 21);
    sandbox.func("mcp call broken").exits(1, &["a private reason"]);
    sandbox.func("mcp call add").exits(1, &["Please provide: a"]);
    sandbox.func("mcp call add a=one").exits(2, &["`a` takes a JSON integer"]);
    sandbox.func("mcp call add --data [1]").exits(2, &["not a JSON object"]);
    sandbox.func("mcp call add --prompt").exits(1, &["no prompt `add`", "func mcp list"]);
    sandbox.func("mcp call notes://a/b").exits(1, &["Unknown resource"]);

    sandbox.func(r#"invoke add --data {"a":1}"#).says(&["succeeded"]);
    sandbox.func("invoke add --data 1").fails(&["must be a JSON object"]);
    sandbox.func("invoke notes --data notes://tea").says(&["succeeded"]);
    sandbox.func("invoke notes").fails(&["a URI that fits 'notes://{topic}'"]);
}

#[test]
fn faulty_functions_and_requests_are_refused_alone() {
    let sandbox = app_in("node");
    let faulty = "app.mcpTool('twin', { toolName: 'Add', description: 'x', toolProperties: [], handler: () => 1 });
        app.mcpResource('open', { uri: 'a://{b', resourceName: 'b', handler: () => 1 });
        app.mcpResource('object', { uri: 'a://object', resourceName: 'object', handler: () => ({}) });";
    let app = sandbox.write("index.js", sandbox.read("index.js") + faulty).func("start").serve();
    assert_has(&app.log(), &["the function 'add' already has the tool 'add'", "the `uri` 'a://{b' is not valid"]);
    sandbox.func("mcp call a://object").fails(&["neither text nor bytes"]);

    let post = |headers: &[(&str, &str)], body: &str| send(app.port, &format!("POST {PATH}"), headers, body.as_bytes());
    assert_eq!(post(&[ACCEPT], PING).text(), "event: message\ndata: {\"jsonrpc\":\"2.0\",\"id\":1,\"result\":{}}\n\n");
    assert_has(&post(&[ACCEPT], &PING.replace("ping", "dance")).text(), &["-32601"]);
    assert_has(&post(&[ACCEPT], r#"{"id": 1, "method": "tools/call", "params": 3}"#).text(), &["-32602"]);
    for (headers, body, status) in [
        (&[ACCEPT][..], r#"{"jsonrpc": "2.0", "method": "notifications/initialized"}"#, 202),
        (&[ACCEPT], "{", 400),
        (&[ACCEPT], &format!("[{PING}]"), 400),
        (&[ACCEPT], &" ".repeat((16 << 20) + 1), 413),
        (&[("Accept", "application/json")], PING, 406),
        (&[ACCEPT, ("MCP-Protocol-Version", "1999-01-01")], PING, 400),
        (&[ACCEPT, ("Origin", "http://elsewhere.test")], PING, 403),
    ] {
        assert_eq!(post(headers, body).status(), status, "{headers:?}");
    }
    assert_eq!(app.get(PATH).status(), 405);
    assert_eq!(app.post(&format!("{PATH}/message?azmcpcs=unknown"), PING).status(), 400);

    let listings =
        sandbox.snapshot("../home/data").into_iter().filter(|(path, _)| path.ends_with(format!("{}.json", app.port)));
    let listings: Vec<Value> = listings.map(|(_, (_, json))| serde_json::from_slice(&json).unwrap()).collect();
    let ports = column(&listings.into(), "url").into_iter().map(|url| url.rsplit(':').next().unwrap().parse().unwrap());
    let own_port = ports.into_iter().find(|port| *port != app.port).unwrap();
    for headers in [&[][..], &[("x-func-webhook-token", "guessed")]] {
        assert_eq!(send(own_port, &format!("POST {PATH}"), headers, b"").status(), 403);
    }
}
