//! `func durable`, against a stand-in for the Durable Functions HTTP API.

use crate::support::*;

/// Answers as Microsoft's extension does. It never complains of a filter, so the tests read what was sent.
fn answer(request: &Message) -> Message {
    let line = request.first_line.replace("/runtime/webhooks/durabletask/", "");
    let (call, query) =
        line.trim_end_matches(" HTTP/1.1").split_once('?').unwrap_or((line.trim_end_matches(" HTTP/1.1"), ""));
    let status = json!({ "instanceId": "1", "runtimeStatus": "Running", "output": "result" });
    match call {
        _ if request.header("x-functions-key") != "key" => Message::response(401, ""),
        _ if call.contains("/missing") => Message::response(404, ""),
        "POST instances/done/terminate" => Message::response(410, ""),
        "DELETE instances/1" => Message::response(412, r#""Only orchestrations in a terminal state can be purged""#),
        "DELETE instances" if !query.contains("createdTimeFrom") => Message::response(400, ""),
        _ if call.starts_with("DELETE") => Message::response(200, r#"{"instancesDeleted": 1}"#),
        "GET instances" => {
            let is_last = !request.header("x-ms-continuation-token").is_empty();
            Message::response(200, json!([status]).to_string())
                .with("x-ms-continuation-token", if is_last { "bnVsbA==" } else { "next" })
        }
        _ if call.starts_with("GET") => Message::response(202, status.to_string()),
        _ if call.starts_with("POST orchestrators") => {
            Message::response(202, r#"{"id": "1", "statusQueryGetUri": "http://localhost/1?code=key"}"#)
        }
        _ => Message::response(202, ""),
    }
}

struct Host {
    server: Server,
    sandbox: Sandbox,
}

impl Host {
    fn new() -> Self {
        Self { server: Server::start(answer), sandbox: Sandbox::with("durable") }
    }

    fn durable(&self, arguments: &str) -> Run {
        self.sandbox.func(&format!("durable {arguments} --url {}", self.server.url)).env("FUNC_DURABLE_KEY", "key")
    }

    fn last_call(&self) -> String {
        let line = self.server.requests().pop().unwrap().first_line;
        line.replace("/runtime/webhooks/durabletask/", "").replace(" HTTP/1.1", "").replace("%3A", ":")
    }
}

#[test]
fn each_command_is_one_call_of_the_http_api() {
    let host = Host::new();
    host.sandbox.write("input.json", "\u{feff}{\"a\": 1}");
    for (arguments, expected, body, said) in [
        (
            "start-new --function-name Flow --id 'a+b c' --input @input.json --task-hub-name Hub",
            "POST orchestrators/Flow/a%2Bb%20c?taskHub=Hub",
            "{\"a\": 1}",
            "\"id\": \"1\"",
        ),
        ("get-runtime-status --id 1 --show-input", "GET instances/1?showInput=true", "", "Running"),
        ("get-history --id 1", "GET instances/1?showHistory=true&showHistoryOutput=true", "", "result"),
        (
            "get-instances --runtime-status running failed",
            "GET instances?top=10&runtimeStatus=Running%2CFailed",
            "",
            "--continuation-token next",
        ),
        (
            "raise-event --id 1 --event-name Go --event-data yes",
            "POST instances/1/raiseEvent/Go",
            "\"yes\"",
            "accepted",
        ),
        ("terminate --id 1 --reason 'a&b'", "POST instances/1/terminate?reason=a%26b", "", "accepted"),
        ("terminate --id 1 --json --reason -?", "POST instances/1/terminate?reason=-%3F", "", "accepted"),
        ("rewind --id 1", "POST instances/1/rewind", "", "accepted"),
        ("purge-history --id done", "DELETE instances/done", "", "instancesDeleted"),
    ] {
        host.durable(arguments).says(&[said]).never_says("code=key");
        assert_eq!(host.last_call(), expected);
        assert_eq!(host.server.requests().pop().unwrap().body, body.as_bytes());
    }
    host.durable("get-instances --continuation-token next").ok().never_says("There are more");
    host.durable("get-instances").without("FUNC_DURABLE_KEY").fails(&["FUNC_DURABLE_KEY"]);
    host.durable("terminate --id done").fails(&["already finished"]);
    host.durable("get-history --id missing").fails(&["no such instance"]);
    host.durable("purge-history --id 1").fails(&["terminal state"]);
    host.sandbox.func(&format!("durable get-instances --port {}", free_port())).fails(&["func start"]);
}

#[test]
fn times_and_ages_are_sent_in_rfc_3339() {
    let host = Host::new();
    let sent = |time: &str| {
        host.durable(&format!("purge-history --created-before '{time}'")).env("TZ", "Asia/Tokyo").ok();
        host.last_call().replace("DELETE instances?createdTimeFrom=1970-01-01T00:00:00Z&createdTimeTo=", "")
    };
    for time in ["2026-01-31", "2026-01-31 00:00", "2026-01-31T00:00:00Z", "2026-01-31T02:00:00+02:00"] {
        assert_eq!(sent(time), "2026-01-31T00:00:00Z");
    }
    let thirty_days_ago = || host.sandbox.command("date -u +%FT%TZ -d '30 days ago'").ok().stdout.trim().to_owned();
    for age in ["30d", "720h", "30 days ago", "P30D"] {
        let (earliest, time, latest) = (thirty_days_ago(), sent(age), thirty_days_ago());
        assert!(earliest <= time && time <= latest, "{age} became {time}");
    }
}

#[test]
fn nothing_is_sent_that_a_host_would_take_for_more() {
    let host = Host::new();
    for time in ["30", "yesterday", "01/02/2026", "2026-02-30", "10:30:00", "+1d", "0000-01-01", "9000y"] {
        host.durable(&format!("purge-history --created-before {time}")).exits(2, &[time, "2026-01-31"]);
    }
    for (arguments, complaint) in [
        ("get-instances --created-after soon", "neither a time nor an age"),
        ("get-instances --top 0", "out of range"),
        ("purge-history --created-after 1d --created-before 30d", "Swap"),
        ("purge-history --created-before ''", "`--created-before` is empty"),
        ("purge-history --runtime-status running", "only finished ones"),
        ("purge-history --runtime-status failed pending", "Pending"),
        ("purge-history --runtime-status finished", "finished"),
        ("purge-history --id 1 --runtime-status failed", "cannot go with a filter"),
        ("purge-history --id 1 --created-before 30d", "cannot go with a filter"),
        ("purge-history --task-hub-name --id=abc", "`--task-hub-name` needs a value"),
        ("purge-history --id ..", "cannot be an id"),
        ("purge-history --id /", "cannot be an id"),
        ("rewind --id 1/terminate/", "cannot be an id"),
    ] {
        host.durable(arguments).exits(2, &[complaint]);
    }
    assert!(host.server.requests().is_empty());
}
