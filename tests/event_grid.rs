//! The `eventgrid` workload, and blob triggers whose source is Event Grid. A server on loopback stands in for a topic.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::*;

const HEARD: &str = "/runtime/webhooks/eventgrid?functionName=heard";

fn app_in(stack: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("host {stack} eventgrid"));
    sandbox.copy(&format!("tests/apps/{stack}-event-grid")).write("host.json", r#"{"version": "2.0"}"#);
    if stack == "node" {
        sandbox.write("package.json", r#"{"main": "index.js", "dependencies": {"@azure/functions": "^4"}}"#);
    }
    sandbox
}

fn start(sandbox: &Sandbox, topic: &Server) -> App {
    let url = format!("{}/api/events", topic.url);
    sandbox.func("start").env("TOPIC", &url).env("Orders__topicEndpointUri", &url).env("TOPIC_KEY", "topic-key").serve()
}

fn deliver(app: &App, path: &str, kind: &str, body: &Value) -> Message {
    send(app.port, &format!("POST {path}"), &[("aeg-event-type", kind)], body.to_string().as_bytes())
}

fn event(subject: &str) -> Value {
    json!({ "id": "1", "subject": subject, "eventType": "t", "eventTime": "2030-01-02T03:04:05Z", "data": { "n": 1 }, "dataVersion": "1" })
}

fn cloud_event() -> Value {
    json!({ "specversion": "1.0", "id": "1", "source": "/s", "type": "t", "time": "2030-01-02T03:04:05Z", "data": { "n": 1 } })
}

fn check_handshakes(app: &App, path: &str) {
    for body in [json!([{ "data": { "validationCode": "abc" } }]), json!({ "data": r#"{"validationCode": "abc"}"# })] {
        assert_eq!(deliver(app, path, "SubscriptionValidation", &body).json(), json!({ "validationResponse": "abc" }));
    }
    assert_eq!(deliver(app, path, "SubscriptionValidation", &json!([])).status(), 400);
    for (asked, allowed) in [("eventgrid.azure.us", "eventgrid.azure.us"), ("elsewhere.test", "eventgrid.azure.net")] {
        let answer = send(app.port, &format!("OPTIONS {path}"), &[("WebHook-Request-Origin", asked)], b"");
        assert_eq!((answer.status(), answer.header("webhook-allowed-origin").as_str()), (200, allowed));
    }
    assert_eq!(deliver(app, path, "Unsubscribe", &Value::Null).status(), 202);
    assert_eq!(app.post(path, event("unmarked").to_string()).status(), 400);
    assert_eq!(deliver(app, path, "Notification", &json!([1])).status(), 400);
    assert_eq!(deliver(app, &format!("{path}2"), "Notification", &event("lost")).status(), 404);
}

#[test]
fn the_trigger_shakes_hands_and_takes_both_schemas() {
    let sandbox = app_in("python");
    let app = sandbox.func("start --enableAuth").serve();
    assert_has(&app.log(), &[HEARD]);
    assert_eq!(deliver(&app, HEARD, "Notification", &event("keyless")).status(), 401);
    let key = system_key(&sandbox, &app, "eventgrid_extension");
    let path = HEARD.replace('?', &format!("?code={key}&"));
    check_handshakes(&app, &path);
    assert!(!app.log().contains("Event on"));

    assert_eq!(deliver(&app, &path, "notification", &cloud_event()).status(), 202);
    app.wait_for("CloudEvent on None with {'n': 1}");
    let answer = deliver(&app, &path, "Notification", &json!([event("first"), event("bad"), event("last")]));
    assert_eq!(answer.status(), 500);
    assert_has(&String::from_utf8_lossy(&answer.body), &["a bad event"]);
    ["first", "last"].iter().for_each(|subject| app.wait_for(&format!("EventGridEvent on {subject} with {{'n': 1}}")));

    sandbox.write("events.json", json!([event("one"), event("two")]).to_string());
    let blob = "EventGridEvent on /blobServices/default/containers/uploads/blobs/a b.txt with {'api': 'PutBlob'";
    for (command, logged) in [
        ("eventgrid send", "EventGridEvent on test with {}"),
        ("eventgrid send Heard --schema cloudevents --subject s -d text", "CloudEvent on s with text"),
        (r#"eventgrid send -d {"n":123456789012345678901234567890}"#, "{'n': 123456789012345678901234567890}"),
        ("eventgrid send -d @events.json", "EventGridEvent on two"),
        ("eventgrid send --blob 'uploads/a b.txt'", blob),
        (&format!("eventgrid send --subject far --url http://127.0.0.1:{}{path}", app.port), "EventGridEvent on far"),
        ("invoke heard -d [7]", "EventGridEvent on test with [7]"),
        (&format!("invoke heard -d {}", event("whole")), "EventGridEvent on whole"),
    ] {
        sandbox.func(command).ok();
        app.wait_for(logged);
    }
    sandbox.func("eventgrid send --subject bad").exits(1, &["`heard` failed", "a bad event"]);
    sandbox.func("eventgrid send publish").exits(2, &["Name one of: heard"]);
    sandbox.func("eventgrid send -d {n:1}").exits(2, &["not valid JSON"]);
    sandbox.func("eventgrid send -d @events.json --type t").exits(2, &["leave out `--type`"]);
    sandbox.func("eventgrid send -d @absent.json").fails(&["no file `absent.json`"]);
    sandbox.func("invoke heard -d @events.json").fails(&["func eventgrid send"]);
    drop(app);
    sandbox.assert_nothing_is_left_running();
    sandbox.func("eventgrid send").fails(&["no app with an Event Grid trigger"]);
}

#[test]
fn the_output_makes_the_requests_that_azures_client_makes() {
    let topic = Server::start(|_| Message::response(200, ""));
    let (python, node) = (app_in("python"), app_in("node"));
    let client = python.program(checkout(".venv/bin/python")).arg(checkout("tests/fixtures/event_grid_client.py"));
    client.arg(format!("{}/api/events", topic.url)).ok();
    assert_eq!(start(&python, &topic).get("/api/publish").text(), "published");
    assert_eq!(start(&node, &topic).post("/api/keyed", cloud_event().to_string()).text(), "published");

    let essence = |request: &Message| {
        let body: Value = serde_json::from_str(&String::from_utf8_lossy(&request.body).replace(".000Z", "Z")).unwrap();
        (request.first_line.clone(), request.header("aeg-sas-key"), request.header("content-type"), body)
    };
    let requests: Vec<_> = topic.requests().iter().map(essence).collect();
    assert_eq!(requests[2..], requests[..2]);
}

#[test]
fn batches_pass_both_ways_and_a_failed_publish_fails_the_call() {
    let has_been_busy = AtomicBool::new(false);
    let topic = Server::start(move |request| match String::from_utf8_lossy(&request.body) {
        body if body.contains("refused") => Message::response(401, "The key is wrong"),
        body if body.contains("busy") && !has_been_busy.swap(true, Ordering::SeqCst) => Message::response(503, ""),
        _ => Message::response(200, ""),
    });
    let sandbox = app_in("node");
    let app = start(sandbox.stand_in("az", "echo entra-token"), &topic);
    assert_has(&app.log(), &["func settings add ABSENT", "or `connection` alone"]);
    let pair = json!([event("a"), event("b")]);
    assert_eq!(deliver(&app, &HEARD.replace("heard", "batch"), "Notification", &pair).status(), 202);
    app.wait_for(r#"2 at once: [{"n":1},{"n":1}]"#);

    let publish = |function: &str, events: Value| app.post(&format!("/api/{function}"), events.to_string()).status();
    assert_eq!(publish("keyed", json!([])), 200);
    assert_eq!(publish("signedIn", json!([event("a"), event("b").to_string()])), 200);
    let [sent] = &topic.requests()[..] else { panic!("{:?}", topic.requests()) };
    assert_eq!(
        (sent.header("authorization"), sent.header("aeg-sas-key")),
        ("Bearer entra-token".into(), String::new())
    );
    assert_eq!(serde_json::from_slice::<Value>(&sent.body).unwrap(), pair);
    assert_eq!(publish("keyed", event("busy")), 200);
    for (events, reason) in [
        (event("refused"), "answered 401 Unauthorized: The key is wrong"),
        (json!([event("a"), cloud_event()]), "a topic takes one schema"),
        (json!("words"), "an event must be a JSON object"),
    ] {
        assert_eq!(publish("keyed", events), 500);
        app.wait_for(reason);
    }
    assert_eq!(topic.requests().len(), 4);
    app.process.so_far().never_says("topic-key");
}

#[test]
fn a_blob_runs_once_whether_its_event_or_the_listing_finds_it() {
    static IS_LISTED: AtomicBool = AtomicBool::new(false);
    let storage = Storage::new();
    storage.sandbox.func("workload install eventgrid").ok();
    storage.sandbox.write(
        "function_app.py",
        "import logging, azure.functions as func
app = func.FunctionApp()
@app.blob_trigger('blob', 'uploads/{name}.txt', 'AzureWebJobsStorage', source=func.BlobSource.EVENT_GRID)
def uploaded(blob): logging.info('Got %s of %s', blob.read().decode(), blob.name)",
    );
    storage.client("upload('uploads', 'a/Zoë 1.txt', b'first'); upload('uploads', 'b.txt', b'second')");
    let (app, _servers) = storage.start_behind(|request| {
        let is_listing = request.target().contains("/uploads?") && request.target().contains("comp=list");
        let nothing = || Message::response(200, "<EnumerationResults><Blobs/><NextMarker/></EnumerationResults>");
        (is_listing && !IS_LISTED.load(Ordering::SeqCst)).then(nothing)
    });
    let path = "/runtime/webhooks/blobs?functionName=Host.Functions.uploaded";
    check_handshakes(&app, path);
    let announce = |url: &str| deliver(&app, path, "Notification", &json!({ "data": { "url": url } })).status();
    assert_eq!(announce("https://any.blob.core.windows.net/uploads/a/Zo%C3%AB%201.txt"), 202);
    app.wait_for("Got first of uploads/a/Zoë 1.txt");
    let url = format!("http://127.0.0.1:{}{path}", app.port);
    storage.sandbox.func(&format!("eventgrid send --blob uploads/b.txt --url {url}")).ok();
    app.wait_for("Got second");
    assert_eq!(announce("https://any.blob.core.windows.net/elsewhere/b.txt"), 400);
    assert_eq!(announce("https://any.blob.core.windows.net/uploads/absent.txt"), 202);
    app.wait_for("'absent.txt', which does not exist");

    IS_LISTED.store(true, Ordering::SeqCst);
    storage.client("upload('uploads', 'c.txt', b'third')");
    app.wait_for("Got third");
    assert_eq!(announce("https://any.blob.core.windows.net/uploads/c.txt"), 202);
    app.wait_for("has had this version of 'c.txt'");
    storage.client("upload('uploads', 'c.txt', b'fourth')");
    assert_eq!(announce("https://any.blob.core.windows.net/uploads/c.txt"), 202);
    storage.client("upload('uploads', 'd.txt', b'fifth')");
    ["Got fourth", "Got fifth"].iter().for_each(|line| app.wait_for(line));
    assert_eq!(app.log().matches("Got ").count(), 5, "{}", app.log());
}
