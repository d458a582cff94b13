use super::bench::*;
use crate::{
    limits,
    wire::{Map, Message, Value, code, frame},
};

const PARTITION: &str = "h/ConsumerGroups/$Default/Partitions/0";

#[test]
fn a_lock_that_runs_out_counts_and_a_receiver_that_leaves_does_not() {
    let mut bench = Bench::new();
    bench.send("q", &text("a"));
    let leaves = bench.receive("q", Map::default());
    let stays = bench.receive("q", Map::default());
    assert_eq!((bench.bodies(leaves).len(), bench.bodies(stays).len()), (1, 0));
    bench.hang_up(leaves);
    bench.wait(59_999);
    assert_eq!(bench.messages(stays)[0].header[Message::DELIVERY_COUNT], Value::Uint(0));
    bench.wait(1);
    assert_eq!(bench.messages(stays)[0].header[Message::DELIVERY_COUNT], Value::Uint(1));
    bench.say(stays, &[settle(0, frame::outcome(None))]);
    assert_has(&bench.heard(stays), "message-lock-lost");
    bench.wait(9 * 60_000);
    assert_eq!(bench.list(), ["queue q 0 0 0 0 1"]);
}

#[test]
fn a_settlement_is_answered_in_its_own_kind() {
    let mut bench = Bench::new();
    let receiver = bench.receive("q", Map::default());
    for (delivery, kind) in (0..).zip([code::ACCEPTED, code::REJECTED, code::MODIFIED, code::RELEASED]) {
        bench.send("q", &text("a"));
        bench.frames(receiver);
        bench.say(receiver, &[settle(delivery, Value::composite(kind, 1, []))]);
        assert_eq!(bench.frames(receiver)[0].performative.field(4), &Value::composite(kind, 1, []));
    }
}

#[test]
fn a_session_whose_lock_runs_out_goes_to_the_next_receiver_in_order() {
    let mut bench = Bench::new();
    bench.send("q", &in_session("s", "1"));
    bench.send("q", &in_session("s", "2"));
    let first = bench.receive("q", session(Value::Null));
    bench.wait(1000);
    let second = bench.receive("q", session(Value::Null));
    assert_eq!((bench.bodies(first).len(), bench.bodies(second).len()), (2, 0));
    bench.wait(59_000);
    assert_has(&bench.heard(first), "session-lock-lost");
    assert_eq!(bench.bodies(second), ["1", "2"]);
}

#[test]
fn a_free_session_is_found_behind_a_long_one_that_is_held() {
    let mut bench = Bench::new();
    bench.connect(&[receiver(0, "q", session(Value::string("long")))]);
    for _ in 0..40 {
        bench.send("q", &in_session("long", ""));
    }
    bench.send("q", &in_session("short", "found"));
    let next = bench.receive("q", session(Value::Null));
    assert_eq!(bench.bodies(next), ["found"]);
}

#[test]
fn competing_receivers_take_turns() {
    let mut bench = Bench::new();
    let receivers = [(); 2].map(|()| bench.receive("q", Map::default()));
    for body in ["1", "2", "3", "4"] {
        bench.send("q", &text(body));
    }
    assert_eq!(receivers.map(|receiver| bench.bodies(receiver)), [["1", "3"], ["2", "4"]]);
}

#[test]
fn what_was_sent_first_is_kept_whatever_the_name_becomes() {
    let mut bench = Bench::new();
    bench.send("h", &text("early"));
    bench.send("t", &text("early"));
    bench.wait(3_600_000);
    let mut bodies = |address| {
        let receiver = bench.receive(address, Map::default());
        bench.wait(30_000);
        bench.hang_up(receiver);
        bench.bodies(receiver).join(" ")
    };
    let addresses = [PARTITION, "t/subscriptions/a", "T/Subscriptions/b", "t/subscriptions/late"];
    assert_eq!(addresses.map(&mut bodies), ["early", "early", "early", ""]);
}

#[test]
fn an_entity_changes_kind_only_when_nothing_would_be_lost() {
    let mut bench = Bench::new();
    let receiver = bench.receive("h", Map::default());
    bench.send("h", &text("kept"));
    assert_has(&format!("{:?}", bench.manage("func:delete", "h")), "has receivers");
    bench.hang_up(receiver);
    let refused = bench.receive(PARTITION, Map::default());
    assert_has(&bench.heard(refused), "`h` is a queue on the local broker, so it cannot be a hub too");
    assert_eq!(bench.manage("func:purge", "h").value(), &Value::string("1"));
    let reader = bench.receive(PARTITION, Map::default());
    assert_eq!(bench.list(), ["hub h 0 0 0 0 0"]);
    bench.hang_up(reader);
    bench.manage("func:delete", "h");
    assert_has(&format!("{:?}", bench.manage("func:purge", "h")), "amqp:not-found");
}

#[test]
fn events_are_kept_for_a_week_and_their_numbers_go_on() {
    let mut bench = Bench::new();
    bench.send("h/Partitions/0", &text("old"));
    bench.now += limits::RETENTION - 60_000;
    bench.send("h/Partitions/0", &text("new"));
    assert_eq!(bench.list(), ["hub h 2 0 0 0 0"]);
    bench.wait(60_000);
    let positions = ["offset > '-1'", "sequence-number >= '1'", "enqueued-time > '5'", "offset > '@latest'"];
    let readers = positions.map(|position| bench.receive(PARTITION, from(position)));
    bench.send("h/Partitions/0", &text("live"));
    assert_eq!(readers.map(|reader| bench.bodies(reader).join(" ")), ["new live", "new live", "new live", "live"]);
    let beyond = bench.receive(PARTITION, from("offset > '3'"));
    assert_has(&bench.heard(beyond), "past the partition's last event, 2");
}

#[test]
fn a_small_window_and_small_frames_are_respected() {
    let mut bench = Bench::new();
    bench.send("q", &text(&"x".repeat(1200)));
    let open = performative(code::OPEN, [(2, Value::Uint(512)), (4, Value::Uint(10_000))]);
    let window = |seen| {
        performative(
            code::FLOW,
            [(0, Value::Uint(seen)), (1, Value::Uint(1)), (4, Value::Uint(0)), (6, Value::Uint(1))],
        )
    };
    let frames = encode(&[open, performative(code::BEGIN, []), receiver(0, "q", Map::default())]);
    let client = bench.dial([frame::AMQP_HEADER.to_vec(), frames].concat());
    bench.frames(client);
    let mut content = Vec::new();
    for seen in 0..4 {
        bench.say(client, &[window(seen)]);
        let [frame] = &bench.frames(client)[..] else { panic!("the window is one frame") };
        assert!(encode(&[(frame.performative.clone(), frame.payload.to_vec())]).len() <= 512);
        content.extend_from_slice(&frame.payload);
    }
    assert_eq!(Message::decode(content.into()).unwrap().value().text().unwrap().len(), 1200);
    bench.wait(10_000);
    assert_eq!(bench.heard(client), "Null\nNull\n", "heartbeats");
}

#[test]
fn a_full_disk_accepts_nothing_and_loses_nothing() {
    let mut bench = Bench::new();
    bench.send("q", &text("before"));
    let (holder, sender) = (bench.receive("q", Map::default()), bench.connect(&[sender(0, "q")]));
    bench.frames(sender);
    bench.engine.store.leave_room_for(1);
    bench.say(sender, &[transfer(0, &text("small")), transfer(0, &text(&"x".repeat(50_000)))]);
    let [close] = &bench.frames(sender)[..] else { panic!("neither message may be accepted") };
    assert_has(&format!("{:?}", close.performative), "database or disk is full");
    assert_eq!(bench.bodies(holder), ["before"]);
    bench.engine.store.leave_room_for(1000);
    bench.send("q", &text("after"));
    let receiver = bench.receive("q", Map::default());
    assert_eq!(bench.bodies(receiver), ["before", "after"]);
}
