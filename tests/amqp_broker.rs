//! The local broker, as Microsoft's unchanged clients and a plain AMQP client find it.

use crate::support::LocalBroker;

#[test]
fn the_python_clients_work() {
    let broker = LocalBroker::new();
    let _running = broker.serve();
    let cases = ["settlements", "poison", "times", "sessions", "topics", "refusals", "hubs"];
    assert_eq!(broker.client("clients.py").ok().stdout, cases.map(|case| format!("{case} passed\n")).concat());
}

#[test]
fn the_node_clients_work_and_what_is_lacking_is_refused_by_name() {
    let broker = LocalBroker::new();
    let _running = broker.serve();
    let cases = ["settlements", "subscriptions", "sessions", "hubs", "keys"];
    assert_eq!(broker.client("clients.mjs").ok().stdout, cases.map(|case| format!("{case} passed\n")).concat());
    broker.client("peer.mjs").arg("refusals").ok();
}

#[test]
fn what_was_accepted_survives_kills_once_and_in_order() {
    let broker = LocalBroker::new();
    let accepted = ["a", "b", "c"].map(|life| {
        let _running = broker.serve();
        let client = broker.client("peer.mjs").args(&format!("flood {life}")).spawn();
        client.wait_for("flowing");
        for (id, _) in broker.sandbox.processes().into_iter().filter(|(id, _)| *id != client.id()) {
            // SAFETY: the call takes no pointer.
            unsafe { libc::kill(id, libc::SIGKILL) };
        }
        let counts: [usize; 2] = serde_json::from_str(&client.finish().stdout).unwrap();
        broker.sandbox.assert_nothing_is_left_running();
        (life, counts)
    });

    let _running = broker.serve();
    let found: [Vec<String>; 2] = serde_json::from_value(broker.client("peer.mjs").arg("drain").json()).unwrap();
    for (which, bodies) in found.iter().enumerate() {
        for (life, counts) in accepted {
            let kept: Vec<_> = bodies.iter().filter(|body| body.starts_with(life)).cloned().collect();
            assert!(kept.len() >= counts[which], "{} were accepted, and {} kept", counts[which], kept.len());
            assert_eq!(kept, (0..kept.len()).map(|number| format!("{life}-{number}")).collect::<Vec<_>>());
        }
    }
}
