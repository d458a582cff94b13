//! The Service Bus and Event Hubs bindings, on the local broker, with Microsoft's clients and extension packages.

use std::collections::BTreeSet;

use crate::support::*;

const TRACE: &str = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";

#[test]
fn a_node_app_gets_every_kind_of_message() {
    let bus = Bus::with("node");
    bus.func("servicebus send slow 4000").says(&["Sent 1 message to `slow` at localhost:"]);
    let app = bus.func("start").serve();
    assert_has(&app.log(), &["Started the local broker on 127.0.0.1:", "news/Subscriptions/north at localhost:"]);
    check_queues_and_topics(&bus, &app);
    check_settlement(&bus, &app);
    assert_eq!(app.post("/api/official", "").text(), "kept");
    check_batches_and_sessions(&bus, &app);
    check_events(&bus, &app);
    // The call outlasted its lock.
    bus.wait_until_it_holds("slow", [0, 0, 0]);
    assert_eq!(column(&app.seen("slow", 1), "count"), ["1"]);

    bus.func("invoke settle --data complete").ok();
    bus.func("invoke readings --data [1,2]").ok();
    app.wait_for(r#""bodies":[1,2],"numbers":[0,1]"#);

    app.process.stop(libc::SIGKILL);
    bus.sandbox.assert_nothing_is_left_running();
    bus.func("eventhubs send readings later --partition-key attic").says(&["Sent 1 event to `readings`"]);
    assert_eq!(column(&bus.func("start").serve().seen("reading", 1), "body"), ["later"]);
}

fn check_queues_and_topics(bus: &Bus, app: &App) {
    let options = format!("--subject tea --message-id first --property cups=two --property Diagnostic-Id={TRACE}");
    bus.func(&format!(r#"servicebus send orders '{{"announce": ["one", {{"n": 2}}]}}' {options}"#)).ok();
    let order = &app.seen("order", 1)[0];
    let fields = ["messageId", "subject", "label", "contentType", "deliveryCount", "sequenceNumber"];
    assert_eq!(json!(fields.map(|field| &order[field])), json!(["first", "tea", "tea", "application/json", 1, 1]));
    assert_eq!((&order["userProperties"]["cups"], &order["sessionId"]), (&json!("two"), &Value::Null));
    assert!(order["trace"].as_str().unwrap().starts_with(&TRACE[..36]), "{order}");
    for subscription in ["north", "south"] {
        let bodies = BTreeSet::from_iter(column(&app.seen(subscription, 2), "body"));
        assert_eq!(Vec::from_iter(bodies), ["one", r#"{"n":2}"#]);
    }

    bus.func("servicebus send orders poison").ok();
    assert_eq!(column(&app.seen("order", 4), "deliveryCount"), ["1", "1", "2", "3"]);
    bus.wait_until_it_holds("orders", [0, 0, 1]);
    bus.func("servicebus peek orders --dead-letters").says(&["MaxDeliveryCountExceeded  poison"]);
    let view = |query: &str| app.get(&format!("/admin/dashboard/api/views/messaging{query}")).text();
    let page = format!("{}/orders", bus.port);
    assert_has(&view(""), &[&format!(r#""page":"{page}"}},0,0,0,0,{{"text":"1","tone":"bad"}}]"#), "Event hubs at"]);
    assert_has(&view(&format!("?page={page}")), &[r#"3,"MaxDeliveryCountExceeded","poison"]"#]);
}

fn check_settlement(bus: &Bus, app: &App) {
    for action in ["complete", "abandon", "defer", "deadletter"] {
        bus.func(&format!("servicebus send manual {action} --message-id id-{action}")).ok();
    }
    for call in app.seen("settle", 5).as_array().unwrap() {
        assert_eq!(call["id"], format!("id-{}", call["body"].as_str().unwrap()));
        assert_eq!(call["again"], "Complete failed: the message is settled already");
        assert_has(call["unknown"].as_str().unwrap(), &["No running function has the lock token"]);
    }
    bus.wait_until_it_holds("manual", [0, 1, 1]);
    let dead = &bus.func("servicebus peek manual --dead-letters --json").json()[0];
    assert_eq!(
        dead["applicationProperties"],
        json!({ "DeadLetterReason": "Unwanted", "DeadLetterErrorDescription": "By hand" })
    );

    bus.func("servicebus send stateful hello --session one").ok();
    assert_eq!(app.seen("stateful", 1)[0], json!({ "by": "stateful", "state": "kept", "isLocked": true }));
    bus.wait_until_it_holds("stateful", [0, 0, 0]);
}

fn check_batches_and_sessions(bus: &Bus, app: &App) {
    bus.wait_until_it_holds("batches", [0, 0, 0]);
    assert_eq!(joined(&app.seen("batch", 1), "bodies"), json!(["fe", "ff"]));
    assert_eq!(joined(&app.seen("batch", 1), "subjectArray"), json!(["byte 254", "byte 255"]));
    let steps = app.seen("cart", 8);
    for session in ["ada", "bob"] {
        let own: Value =
            steps.as_array().unwrap().iter().filter(|step| step["sessionId"] == session).cloned().collect();
        assert_eq!(column(&own, "step"), ["1", "2", "2", "3"]);
    }
}

fn check_events(bus: &Bus, app: &App) {
    let events = app.seen("reading", 5);
    assert_eq!(column(&events, "body"), ["first", "poison", "poison", "poison", "last"]);
    let last = &events[4];
    assert_eq!(
        json!([last["partitionKey"], last["sequenceNumber"], last["properties"]]),
        json!(["attic", 2, { "unit": "C" }])
    );
    assert_eq!(last["partitionContext"]["consumerGroup"], "$Default");
    app.wait_for(r#""last"],"numbers""#);
    assert_eq!(joined(&app.seen("readings", 1), "bodies"), json!(["first", "poison", "last"]));

    assert_eq!(app.post("/api/publish", r#"["x", "y"]"#).text(), "published");
    assert_eq!(BTreeSet::from_iter(column(&app.seen("reading", 7), "body")).len(), 5);
    app.process.wait_for_count("Executed 'Functions.reading' (Succeeded", 4);
    bus.func("eventhubs send readings nowhere --partition 9").exits(2, &["no partition `9`, only 0, 1, 2, 3"]);
}

/// The arrays under `key` in each call, end to end, since a batch may come in parts.
fn joined(calls: &Value, key: &str) -> Value {
    calls.as_array().unwrap().iter().flat_map(|call| call[key].as_array().unwrap().clone()).collect()
}

#[test]
fn a_python_app_takes_over_from_a_broker_that_ends() {
    let bus = Bus::with("python");
    let broker = bus.func(&format!("servicebus serve --port {}", bus.port)).spawn();
    broker.wait_for("Connection string: Endpoint=sb://localhost:");
    bus.func(&format!("servicebus serve --port {}", bus.port)).fails(&["already listens", "--port"]);
    let app = bus.func("start").serve();
    bus.func("servicebus send manual tea --message-id first").ok();
    assert_eq!(app.seen("settle", 1), json!([{ "by": "settle", "body": "tea", "id": "first" }]));
    bus.wait_until_it_holds("manual", [0, 0, 1]);

    app.process.so_far().never_says("Started the local broker");
    broker.stop(libc::SIGINT);
    app.wait_for("Started the local broker");
    assert_eq!(
        column(&bus.func("servicebus peek manual --dead-letters --json").json(), "deadLetterReason"),
        ["Unwanted"]
    );
    assert_eq!(app.get("/api/official").text(), "sent");
    let order = json!({ "by": "order", "body": "tea", "properties": { "cups": 2 }, "count": 1, "year": 9999 });
    assert_eq!(app.seen("order", 1)[0], order);
    assert_eq!(column(&app.seen("batch", 2), "body"), ["a", r#"{"b": 1}"#]);
    assert_eq!(column(&app.seen("batch", 2), "kind"), ["text/plain", "application/json"]);
    for function in ["reading", "readings"] {
        assert_eq!(app.seen(function, 2)[1], json!({ "by": function, "body": "cold", "key": "attic", "number": 1 }));
    }

    bus.sandbox.replace("function_app.py", r#"queue_name="orders""#, r#"queue_name="renamed""#);
    bus.func("servicebus send renamed milk").ok();
    assert_eq!(app.seen("order", 2)[1]["body"], "milk");
    bus.func("servicebus send orders unread").ok();
    bus.wait_until_it_holds("orders", [1, 0, 0]);
    app.process.so_far().never_says("cannot read");
}

/// `cargo xtask bench` runs this with more kills.
#[test]
fn no_message_is_lost_across_kills() {
    const FOR_EACH_KILL: usize = 100;
    const RECORDER: &str =
        "require('@azure/functions').app.serviceBusQueue('record', { connection: 'Bus', queueName: 'work',
        handler: async (_, { triggerMetadata }) => {
            await require('node:timers/promises').setTimeout(20);
            require('node:fs').appendFileSync('../done', `${triggerMetadata.sequenceNumber}\\n`);
        } });";
    let kills: usize = std::env::var("MESSAGING_KILLS").map_or(2, |count| count.parse().unwrap());
    let (bus, total) = (Bus::with("node"), kills * FOR_EACH_KILL);
    bus.sandbox.write("index.js", RECORDER).write("../done", "");
    let done = || bus.sandbox.read("../done").lines().map(|line| line.parse().unwrap()).collect::<BTreeSet<usize>>();
    for round in 0..kills {
        let app = bus.sandbox.func("start").serve();
        bus.func(&format!("servicebus send work job --count {FOR_EACH_KILL}")).ok();
        eventually("some of the new messages", || done().last() > Some(&(round * FOR_EACH_KILL)));
        bus.sandbox.signal("func-workload-messaging", libc::SIGKILL);
        app.process.stop(libc::SIGKILL);
        bus.sandbox.assert_nothing_is_left_running();
    }
    let _app = bus.sandbox.func("start").serve();
    bus.wait_until_it_holds("work", [0, 0, 0]);
    assert_eq!(done(), (1..=total).collect());
}
