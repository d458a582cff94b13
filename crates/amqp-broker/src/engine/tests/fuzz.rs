//! Whatever one client sends, nothing panics and no other client is disturbed.

use bytes::Bytes;
use fastrand::Rng;

use super::bench::*;
use crate::wire::{
    Map, Message, Value, code,
    frame::{self, AMQP_HEADER},
};

#[test]
fn huge_claims_and_deep_nesting_are_refused() {
    let nested = |depth| (0..depth).fold(Value::Null, |inner, _| Value::List(vec![inner]));
    let encoded = |value: Value| {
        let mut bytes = Vec::new();
        value.encode(&mut bytes);
        bytes
    };
    let refusal = |body: &[u8]| Message::decode([&[0, 0x53, 0x77], body].concat().into()).err().map(|e| e.to_string());
    assert_eq!(refusal(&encoded(nested(31))), None);
    for (body, reason) in [
        (encoded(nested(32)), "nested more than 32 deep"),
        (vec![0; 1_000_000], "nested more than 32 deep"),
        (vec![0xf0, 0, 0, 0, 5, 0xff, 0xff, 0xff, 0xff, 0x40], "more than 100000 values"),
        (vec![0xd0, 0, 0, 0, 4, 0xff, 0xff, 0xff, 0xff], "cut short"),
        (vec![0xb0, 0xff, 0xff, 0xff, 0xff], "cut short"),
        (vec![0xc0, 2, 1, 0xa1, 1, b'x'], "cut short"),
        (vec![0xc1, 2, 1, 0x40], "a key without a value"),
        (vec![0xa1, 1, 0xff], "not UTF-8"),
    ] {
        assert_has(&refusal(&body).unwrap(), reason);
    }
    let mut bench = Bench::new();
    let client = bench.dial([&AMQP_HEADER[..], &[0xff, 0xff, 0xff, 0xff, 2, 0, 0, 0]].concat());
    assert_has(&bench.heard(client), "A frame of 4294967295 bytes is over the limit of 65536 bytes.");
}

#[test]
fn whatever_decodes_comes_back_the_same() {
    let mut random = Rng::with_seed(1);
    let mut sound = 0;
    for _ in 0..20_000 {
        let mut bytes = vec![0, 0x53, 0x77];
        any_value(&mut random, 3).encode(&mut bytes);
        damage_bytes(&mut random, &mut bytes);
        if let Ok(message) = Message::decode(bytes.into()) {
            let encoded = message.encode();
            assert_eq!(Message::decode(encoded.clone().into()).unwrap().encode(), encoded);
            sound += 1;
        }
    }
    assert!((2000..18_000).contains(&sound), "{sound} sound messages are too few or too many to tell anything");
}

#[test]
fn damaged_conversations_harm_no_one_else() {
    let mut random = Rng::with_seed(2);
    let mut bench = Bench::new();
    let bystander = bench.receive("quiet", Map::default());
    let whole = bench.dial([AMQP_HEADER.to_vec(), encode(&conversation())].concat());
    assert_has(&bench.heard(whole), &format!("Ulong({})", code::END));
    for _ in 0..500 {
        let mut frames = conversation();
        for _ in 0..random.usize(1..6) {
            let position = random.usize(2..frames.len());
            let (performative, payload) = &mut frames[position];
            match Message::decode(payload.clone().into()) {
                _ if payload.is_empty() || random.u8(..4) == 0 => damage(&mut random, performative),
                Ok(mut message) if random.u8(..4) > 0 => {
                    match random.u8(..6) {
                        0 => message.header[random.usize(..5)] = any_value(&mut random, 1),
                        1 => message.properties[random.usize(..13)] = any_value(&mut random, 1),
                        2 => message.annotations.0.iter_mut().for_each(|(_, value)| damage(&mut random, value)),
                        _ => message.body.iter_mut().for_each(|(_, value)| damage(&mut random, value)),
                    }
                    *payload = message.encode();
                }
                _ => damage_bytes(&mut random, payload),
            }
        }
        let mut bytes = [AMQP_HEADER.to_vec(), encode(&frames)].concat();
        if random.u8(..4) == 0 {
            damage_bytes(&mut random, &mut bytes);
        }
        let rest = bytes.split_off(random.usize(..=bytes.len()));
        let client = bench.dial(bytes);
        bench.wait(random.i64(0..70_000));
        bench.round(vec![(client, crate::engine::Input::Read(rest.into()))]);
        bench.hang_up(client);
        for name in ["q", "h", "t"] {
            bench.manage("func:delete", name);
        }
    }
    bench.send("quiet", &text("still here"));
    assert_eq!(bench.bodies(bystander), ["still here"]);
}

/// Uses every kind of link and request.
fn conversation() -> Vec<(Value, Vec<u8>)> {
    let mut timed = in_session("s", "timed");
    timed.header[Message::TIME_TO_LIVE] = Value::Uint(u32::MAX);
    timed.properties[Message::EXPIRY_TIME] = Value::Timestamp(30_000);
    timed.properties[Message::CREATION_TIME] = Value::Timestamp(0);
    timed.annotations = Map::of_symbols([
        ("x-opt-scheduled-enqueue-time", Value::Timestamp(5)),
        (Message::PARTITION_KEY, Value::string("key")),
    ]);
    let inner = Value::Binary(timed.encode().into());
    let batch = Message { body: vec![(code::DATA, inner.clone()); 2], ..Message::default() }.encode();
    let batch_to = |handle| {
        (performative(code::TRANSFER, [(0, Value::Uint(handle)), (3, Value::Uint(0x8001_3700))]).0, batch.clone())
    };
    let changes = Value::Map(Map::of_symbols([("tries", Value::Int(1))]));
    let mut frames = greeting().to_vec();
    frames.extend([
        sender(0, "q"),
        sender(1, "h/Partitions/0"),
        sender(2, "q/$management"),
        receiver(3, "q/$management", Map::default()),
        receiver(4, "q", session(Value::string("s"))),
        receiver(5, "h/ConsumerGroups/g/Partitions/0", from("offset > '-1'")),
        receiver(6, "t/Subscriptions/s", session(Value::Null)),
        sender(7, "t"),
        transfer(0, &timed),
        batch_to(0),
        batch_to(1),
        batch_to(7),
    ]);
    frames.extend((3..7).map(|handle| credit(handle, 20)));
    frames.extend([
        settle(0, Value::composite(code::MODIFIED, 3, [Value::Null, Value::Bool(true), changes.clone()])),
        settle(
            1,
            Value::composite(
                code::REJECTED,
                1,
                [Value::composite(code::ERROR, 3, [Value::Null, Value::Null, changes])],
            ),
        ),
        settle(2, frame::outcome(None)),
    ]);
    let arguments = Map::of_strings([
        ("session-id", Value::string("s")),
        ("session-state", Value::Binary(Bytes::from_static(b"state"))),
        ("from-sequence-number", Value::Long(1)),
        ("message-count", Value::Int(5)),
        ("skip", Value::Int(0)),
        ("sequence-numbers", Value::longs(&[1])),
        ("lock-tokens", Value::List(vec![Value::Uuid([7; 16])])),
        ("disposition-status", Value::string("suspended")),
        ("messages", Value::List(vec![Value::Map(Map::of_strings([("message", inner)]))])),
    ]);
    let operations = "peek-message schedule-message cancel-scheduled-message receive-by-sequence-number renew-lock \
                      update-disposition renew-session-lock set-session-state get-session-state get-message-sessions";
    let ask = |operation| transfer(2, &request(&format!("com.microsoft:{operation}"), "q", arguments.clone()));
    frames.extend(operations.split(' ').map(ask));
    frames.extend([performative(code::DETACH, [(0, Value::Uint(4))]), performative(code::END, [])]);
    frames
}

fn damage(random: &mut Rng, value: &mut Value) {
    let part = match value {
        Value::Described(described) => Some(&mut described.1),
        Value::List(items) => random.choice(items.iter_mut()),
        Value::Map(map) => random.choice(map.0.iter_mut()).map(|(_, value)| value),
        _ => None,
    };
    match part {
        Some(part) if random.u8(..16) > 0 => damage(random, part),
        _ => *value = any_value(random, 2),
    }
}

fn damage_bytes(random: &mut Rng, bytes: &mut Vec<u8>) {
    for _ in 0..random.usize(..3) {
        let position = random.usize(..bytes.len());
        match random.u8(..4) {
            0 => bytes.insert(position, random.u8(..)),
            1 => bytes.truncate(position + 1),
            2 => bytes[position] = [0, 0xff, 0xc0, 0xd1, 0xe0, 0xf0, 0x40][random.usize(..7)],
            _ => bytes[position] = random.u8(..),
        }
    }
}

fn any_value(random: &mut Rng, depth: usize) -> Value {
    let number = [0, 1, 2, 4, -1, i64::MIN, i64::MAX, i32::MAX.into(), random.i64(..)][random.usize(..9)];
    let words = ["", "s", "q", "h", "t", "é\0", "q/$DeadLetterQueue", "$cbs", "x-opt-offset > '9223372036854775807'"];
    let word = words[random.usize(..words.len())];
    let kind = random.u8(..if depth == 0 { 14 } else { 17 });
    let mut inner = || any_value(random, depth - 1);
    match kind {
        0 => Value::Null,
        1 => Value::Bool(number > 0),
        2 => Value::Ubyte(number as u8),
        3 => Value::Uint(number as u32),
        4 => Value::Ulong(number as u64),
        5 => Value::Int(number as i32),
        6 => Value::Long(number),
        7 => Value::Timestamp(number),
        8 => Value::Uuid([number as u8; 16]),
        9 => Value::Binary(Bytes::from_static(word.as_bytes())),
        10 => Value::string(word),
        11 => Value::Other(0x82, number.to_be_bytes().into()),
        12 => Value::longs(&[number, 1]),
        13 => Value::symbols(&[word]),
        14 => Value::List(vec![inner(), inner()]),
        15 => Value::Map(Map(vec![(inner(), inner())])),
        _ => Value::Described(Box::new((inner(), inner()))),
    }
}
