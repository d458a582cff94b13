//! Durable Functions on the native host, through the real SDKs.

use crate::support::*;

pub(crate) fn node_app() -> Sandbox {
    let sandbox = Sandbox::with("host node durable");
    sandbox.copy("tests/apps/durable-node").write("package.json", r#"{"main": "index.js"}"#);
    sandbox.write("host.json", r#"{"version": "2.0"}"#);
    sandbox
}

pub(crate) fn start(sandbox: &Sandbox) -> Hub {
    Hub { app: sandbox.func("start").serve() }
}

#[test]
fn node_runs_every_pattern() {
    let sandbox = node_app();
    sandbox.write("local.settings.json", r#"{"Values": {"TENANT": "contoso-east"}}"#);
    let hub = start(&sandbox);
    hub.assert_runs_every_pattern(&sandbox);
    hub.assert_locks_hold();
    assert_eq!(hub.run("race", Value::Null), json!([6, 100]));
    assert_eq!(
        hub.ended(&hub.start("race", json!({ "throws": true })), "Failed"),
        "Orchestrator function 'race' failed: after 6,100"
    );
    hub.expect(202, "POST", "entities/Counter/tally?op=pass", "");
    hub.await_entity("counter/passed", "9");
    hub.expect(202, "DELETE", "entities/counter/passed", "");
    eventually("the entity to go", || hub.send("GET", "entities/counter/passed", "").status() == 404);
    assert!(!hub.app.log().contains("OutOfProcData"));
    assert_the_dashboard_shows_and_steers(&hub);
}

fn assert_the_dashboard_shows_and_steers(hub: &Hub) {
    let path = |page: &str| format!("/admin/dashboard/api/views/durable?page={page}");
    let show = |page: &str| hub.app.get(&path(page)).json();
    let submit = |page: &str, values: Value| hub.app.post(&path(page), values.to_string()).json();
    let first = show("");
    let linked = first["parts"].as_array().unwrap().iter().filter_map(|part| part["rows"].as_array()).flatten();
    let pages: String = linked.map(|row| show(row[0]["page"].as_str().unwrap()).to_string()).collect();
    assert_has(&pages, &["flaky (attempt 3)", "Pause before a retry", "Call add on @counter@tally", "Parent", "State"]);
    assert!(!pages.contains(r#""problem""#), "{pages}");

    // The entity's key is the value of a setting, which neither its link nor its page gives away.
    let signalled = submit("signal/Counter", json!({ "Key": "contoso-east", "Operation": "add", "Input": "4" }));
    hub.await_entity("counter/contoso-east", "4");
    let entity = show(signalled["next"].as_str().unwrap());
    assert_eq!([&entity["title"], &entity["parts"][0]["text"]], ["@counter@%TENANT%", "4"]);
    assert!(!signalled.to_string().contains("contoso"));
    assert_has(&submit("signal/Counter", json!({})).to_string(), &["The field 'Key' is empty."]);
    let waiting = hub.waiting();
    submit(&format!("terminate/{waiting}"), json!({}));
    hub.ended(&waiting, "Terminated");
    assert_eq!(show("instance/none")["problem"], "There is no instance 'none'.");
}

#[test]
fn python_runs_every_pattern() {
    let sandbox = Sandbox::with("host python durable");
    sandbox.copy("tests/apps/durable-python").write("host.json", r#"{"version": "2.0"}"#);
    let hub = start(&sandbox);
    hub.assert_runs_every_pattern(&sandbox);
    assert!(!hub.app.log().contains("OutOfProcData"));
}

#[test]
fn the_http_api_answers_as_azures_does() {
    let sandbox = node_app();
    let hub = start(&sandbox);
    let started = hub.send("POST", "Orchestrators/approval/a%20b/", "12345678901234567890123");
    assert_eq!((started.status(), &*started.header("retry-after")), (202, "10"));
    let link = format!("http://localhost:{}/runtime/webhooks/durabletask/instances/a%20b?", hub.app.port);
    assert_has(&started.header("location"), &[&link, "taskHub=TestHubName"]);
    assert_has(&String::from_utf8_lossy(&hub.send("GET", "instances/a%20b", "").body), &["12345678901234567890123"]);
    for (status, method, route, body) in [
        (409, "POST", "orchestrators/approval/a%20b", ""),
        (400, "POST", "orchestrators/absent", ""),
        (400, "POST", "orchestrators/approval", "{"),
        (400, "POST", "orchestrators/approval/@a", ""),
        (400, "POST", "orchestrators/approval/a%2Fb", ""),
        (400, "POST", "entities/absent/a?op=add", ""),
        (400, "GET", "instances?taskHub=Other", ""),
        (400, "GET", "instances?runtimeStatus=Sleeping", ""),
        (400, "DELETE", "instances", ""),
        (400, "DELETE", "instances?createdTimeFrom=2020-01-01&createdTimeTo=soon", ""),
        (400, "POST", "instances/absent/restart", ""),
        (404, "DELETE", "instances?createdTimeFrom=2020-01-01&runtimeStatus=Canceled", ""),
        (404, "GET", "instances/absent", ""),
        (404, "POST", "instances/absent/raiseEvent/answer", "1"),
        (412, "POST", "instances/a%20b/rewind", ""),
        (500, "POST", "instances/a%20b/resume", ""),
        (202, "POST", "instances/a%20b/suspend", ""),
        (500, "POST", "instances/a%20b/suspend", ""),
        (202, "POST", "instances/a%20b/raiseEvent/answer", "7"),
        (200, "POST", "orchestrators/fan/quick?timeout=200&pollingInterval=1", r#"{"count": 3}"#),
        (202, "POST", "orchestrators/approval/slow?timeout=0.05&pollingInterval=1", ""),
        (202, "POST", "instances/slow/terminate?reason=enough", ""),
        (410, "POST", "instances/slow/terminate", ""),
        (410, "POST", "instances/slow/raiseEvent/answer", "1"),
        (410, "POST", "instances/quick/rewind", ""),
        (202, "POST", "instances/quick/restart?restartWithNewInstanceId=False", ""),
    ] {
        hub.expect(status, method, route, body);
    }
    assert_eq!(hub.ended("quick", "Completed"), 10);
    assert_eq!(hub.status("a%20b")["runtimeStatus"], "Suspended");
    hub.expect(202, "POST", "instances/a%20b/resume", "");
    assert_eq!((hub.ended("a%20b", "Completed"), hub.ended("slow", "Terminated")), (json!(7), json!("enough")));

    let history = hub.expect(200, "GET", "instances/quick?showHistory=true&showHistoryOutput=True", "");
    let kinds = column(&history["historyEvents"], "EventType").join(" ");
    assert_eq!(kinds, "ExecutionStarted TaskCompleted TaskCompleted TaskCompleted ExecutionCompleted");
    assert_eq!(history["historyEvents"][1]["FunctionName"], "double");
    let page = hub.send("GET", "instances?top=2", "");
    assert_eq!(column(&page.json(), "instanceId"), ["a b", "slow"]);
    let next = format!("durable get-instances --continuation-token {}", page.header("x-ms-continuation-token"));
    assert_eq!(column(&sandbox.func(&next).json(), "instanceId"), ["quick"]);
    assert_eq!(column(&hub.expect(200, "GET", "instances?instanceIdPrefix=sl", ""), "instanceId"), ["slow"]);
    assert_eq!(sandbox.func("durable purge-history --runtime-status completed").json()["instancesDeleted"], 2);
    assert_eq!(column(&hub.expect(200, "GET", "instances", ""), "instanceId"), ["slow"]);
}

#[test]
fn commands_find_a_host_that_asks_for_keys_and_print_for_their_reader() {
    let sandbox = node_app();
    let hub = Hub { app: sandbox.func("start --enable-auth").serve() };
    hub.expect(401, "GET", "instances", "");
    let durable = |arguments: &str| sandbox.func(&format!("durable {arguments}"));
    let status = || durable("get-runtime-status --id one --show-output").json();
    let on_terminal = |arguments: &str| durable(arguments).on_terminal().finish().stdout;
    assert_eq!(durable("start-new --function-name approval --id one").json(), json!({ "id": "one" }));
    eventually("it to wait", || status()["customStatus"] == "waiting");
    durable("suspend --id one --reason lunch").ok();
    durable("skip-timer --id one").says(&["currentTime"]);
    durable("skip-timer --id one").fails(&["waits for no timer"]);
    durable("skip-timer --id one --by soon").exits(2, &["30d"]);
    assert_has(&on_terminal("get-instances"), &["ID   NAME      STATUS", "one  approval  Suspended"]);
    durable("resume --id one").ok();
    eventually("it to end", || status()["output"] == 400);
    assert_has(&on_terminal("get-history --id one"), &["+0 ms", "ExecutionSuspended", "lunch", "TimerFired"]);
    assert_has(&on_terminal("get-history --id one --json"), &["\"historyEvents\""]);
    assert_ne!(durable("restart --id one").json()["id"], "one");

    durable("signal-entity --name Counter --key '' --operation set --input '{\"homeUri\": 1}'").ok();
    eventually("the entity", || durable("get-entities --name counter").json() != json!([]));
    assert_eq!(durable("get-entity --name Counter --key ''").json(), json!({ "homeUri": 1 }));
    assert_has(&on_terminal("get-entities"), &["STATE", r#"{"homeUri":1}"#]);
    durable("start-new --function-name absent").fails(&["doesn't exist", "approval, call"]);
    sandbox.func("invoke approval").fails(&["func durable start-new --function-name approval"]);
}

#[test]
fn what_is_too_large_fails_with_its_limit() {
    let sandbox = node_app();
    sandbox.write("host.json", r#"{"version": "2.0", "extensions": {"durableTask": {"maxOrchestrationActions": 20}}}"#);
    let hub = start(&sandbox);
    let refusal = hub.expect(400, "POST", "orchestrators/fan", &json!("x".repeat(4 << 20)).to_string());
    assert_has(&refusal.to_string(), &["limit is 4 MiB"]);
    hub.assert_fails(&hub.start("call", json!({ "name": "large", "input": 4 << 20 })), &["limit is 4 MiB"]);
    hub.assert_fails(&hub.start("status", json!(17 << 10)), &["limit of 16 KiB"]);
    hub.assert_fails(&hub.start("hoard", Value::Null), &["limit of 16 MiB"]);
    hub.assert_fails(&hub.start("fan", json!({ "count": 21 })), &["more than 20 tasks"]);
    assert_eq!(hub.run("fan", json!({ "count": 3 })), 10);
}

#[test]
fn the_templates_run() {
    for language in ["python", "javascript", "typescript"] {
        let sandbox = Sandbox::with(&format!("host durable {}", if language == "python" { "python" } else { "node" }));
        sandbox.func(&format!("init --language {language}")).ok();
        sandbox.func("new --template durable-orchestration --name hello-all").ok();
        sandbox.func("new --template 'Durable Functions entity' --name Visits").ok();
        sandbox.func("new --template durable-entity --name ../up").exits(2, &["not a valid function name"]);
        if language == "python" {
            assert_eq!(sandbox.read("requirements.txt"), "azure-functions\nazure-functions-durable\n");
        } else {
            assert_has(&sandbox.read("package.json"), &["durable-functions"]);
        }
        start(&sandbox).assert_templates_run();
    }
}
