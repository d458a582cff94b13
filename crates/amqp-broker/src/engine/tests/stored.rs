use rusqlite::Connection;
use tempfile::TempDir;

use super::bench::*;
use crate::{
    limits::Settings,
    store::Store,
    wire::{Map, Message, Value},
};

/// The dump holds messages in every state, as a kill left them, and never changes.
#[test]
fn a_file_of_the_first_format_goes_on() {
    let folder = TempDir::new().unwrap();
    let file = Connection::open(folder.path().join("broker")).unwrap();
    file.execute_batch(include_str!("../../../../../tests/data/broker-1.sql")).unwrap();
    let written_at = file.query_row("SELECT max(created_at) FROM entities", [], |row| row.get(0)).unwrap();
    drop(file);
    let mut bench = Bench::within(folder);
    bench.now = written_at;
    let entities = [
        "queue chats 1 0 0 0 0",
        "queue early 1 0 0 0 0",
        "topic news 0 0 0 0 0",
        "subscription news/subscriptions/all 1 0 0 0 0",
        "queue orders 2 0 1 1 1",
        "hub readings 1 0 0 0 0",
    ];
    assert_eq!(bench.list(), entities);

    bench.now += 3_600_000;
    bench.send("orders", &text("new"));
    for (address, filters, expected) in [
        ("orders", Map::default(), "locked waiting scheduled new"),
        ("early/subscriptions/s", Map::default(), "undecided"),
        ("news/subscriptions/all", Map::default(), "published"),
        ("chats", session(Value::Null), "hello"),
        ("readings/ConsumerGroups/g/Partitions/2", Map::default(), "event"),
    ] {
        let receiver = bench.receive(address, filters);
        assert_eq!(bench.bodies(receiver).join(" "), expected);
    }
    let dead = bench.receive("orders/$DeadLetterQueue", Map::default());
    let [dead]: [Message; 1] = bench.messages(dead).try_into().unwrap();
    assert_eq!(dead.application.get("DeadLetterReason").text(), Some("broken"));
    let chats = bench.engine.store.find("chats").unwrap().unwrap();
    assert_eq!(bench.engine.store.session_state(chats.id, "s").unwrap().unwrap(), b"halfway");
}

#[test]
fn a_file_that_is_busy_foreign_or_newer_is_left_as_it_is() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("broker");
    let refusal = || {
        let before = std::fs::read(&path).unwrap();
        let error = Store::open(&path, Settings::default()).err().unwrap();
        assert!(std::fs::read(&path).unwrap() == before);
        error.to_string()
    };
    let change = |sql| Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    drop(Store::open(&path, Settings::default()).unwrap());
    let holder = Store::open(&path, Settings::default()).unwrap();
    assert_has(&refusal(), "another broker is using it");
    drop(holder);
    change("PRAGMA user_version = 2");
    assert_has(&refusal(), "format 2, from a later release");
    change("PRAGMA application_id = 7");
    assert_has(&refusal(), "not a broker's file");
    std::fs::write(&path, "text that is not a database").unwrap();
    assert_has(&refusal(), "not a broker's file");
}
