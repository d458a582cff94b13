//! An engine, and just enough of a client to speak to it.

use std::collections::BTreeMap;

use bytes::BytesMut;
use tempfile::TempDir;

use crate::{
    engine::{Engine, Input},
    limits::Settings,
    store::Store,
    wire::{
        Map, Message, Value, code,
        frame::{self, AMQP_HEADER, Frame},
    },
};

pub(super) struct Bench {
    pub(super) engine: Engine,
    pub(super) now: i64,
    heard: BTreeMap<u64, BytesMut>,
    connections: u64,
    _folder: TempDir,
}

impl Bench {
    pub(super) fn new() -> Self {
        Self::within(TempDir::new().unwrap())
    }

    /// Opens the folder's file `broker`.
    pub(super) fn within(folder: TempDir) -> Self {
        let engine = Engine::new(Store::open(&folder.path().join("broker"), Settings::default()).unwrap());
        Self { engine, now: 1_000_000_000_000, heard: BTreeMap::new(), connections: 0, _folder: folder }
    }

    pub(super) fn round(&mut self, inputs: Vec<(u64, Input)>) {
        for output in self.engine.round(self.now, inputs) {
            let bytes = output.bytes.strip_prefix(AMQP_HEADER).unwrap_or(&output.bytes);
            self.heard.entry(output.connection).or_default().extend_from_slice(bytes);
            self.round(vec![(output.connection, Input::Wrote(output.bytes.len()))]);
        }
    }

    /// Runs the rounds that the engine asks for, and no others.
    pub(super) fn wait(&mut self, milliseconds: i64) {
        let end = self.now + milliseconds;
        while self.engine.next_round() <= end {
            self.now = self.now.max(self.engine.next_round());
            self.round(Vec::new());
        }
        self.now = end;
    }

    pub(super) fn dial(&mut self, bytes: Vec<u8>) -> u64 {
        self.connections += 1;
        self.round(vec![(self.connections, Input::Opened), (self.connections, Input::Read(bytes.into()))]);
        self.connections
    }

    pub(super) fn connect(&mut self, frames: &[(Value, Vec<u8>)]) -> u64 {
        self.dial([AMQP_HEADER.to_vec(), encode(&greeting()), encode(frames)].concat())
    }

    pub(super) fn say(&mut self, connection: u64, frames: &[(Value, Vec<u8>)]) {
        self.round(vec![(connection, Input::Read(encode(frames).into()))]);
    }

    pub(super) fn hang_up(&mut self, connection: u64) {
        self.round(vec![(connection, Input::Ended)]);
    }

    /// The frames that came since this was last asked.
    pub(super) fn frames(&mut self, connection: u64) -> Vec<Frame> {
        std::iter::from_fn(|| frame::take(self.heard.get_mut(&connection)?).unwrap()).collect()
    }

    pub(super) fn heard(&mut self, connection: u64) -> String {
        self.frames(connection).iter().map(|frame| format!("{:?}\n", frame.performative)).collect()
    }

    pub(super) fn messages(&mut self, connection: u64) -> Vec<Message> {
        let payloads = self.frames(connection).into_iter().map(|frame| frame.payload);
        payloads.filter(|payload| !payload.is_empty()).map(|payload| Message::decode(payload).unwrap()).collect()
    }

    pub(super) fn bodies(&mut self, connection: u64) -> Vec<String> {
        let text = |message: &Message| match message.value() {
            Value::Binary(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            body => body.text().unwrap().to_owned(),
        };
        self.messages(connection).iter().map(text).collect()
    }

    pub(super) fn send(&mut self, address: &str, message: &Message) -> String {
        let connection = self.connect(&[sender(0, address), transfer(0, message)]);
        self.hang_up(connection);
        self.heard(connection)
    }

    pub(super) fn receive(&mut self, address: &str, filters: Map) -> u64 {
        self.connect(&[receiver(0, address, filters), credit(0, 100)])
    }

    /// One of the broker's own operations.
    pub(super) fn manage(&mut self, operation: &str, name: &str) -> Message {
        let links = [sender(0, "$management"), receiver(1, "$management", Map::default()), credit(1, 1)];
        let connection = self.connect(&links);
        self.say(connection, &[transfer(0, &request(operation, name, Map::default()))]);
        self.hang_up(connection);
        self.messages(connection).remove(0)
    }

    /// Each entity as its kind, its path, and its active, locked, scheduled, deferred and dead messages.
    pub(super) fn list(&mut self) -> Vec<String> {
        let answer = self.manage("func:list-entities", "");
        let rows: Vec<serde_json::Value> = serde_json::from_str(answer.value().text().unwrap()).unwrap();
        let columns = ["kind", "path", "active", "locked", "scheduled", "deferred", "deadLetters"];
        rows.iter().map(|row| columns.map(|column| row[column].to_string()).join(" ").replace('"', "")).collect()
    }
}

pub(super) fn encode(frames: &[(Value, Vec<u8>)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (performative, payload) in frames {
        frame::write(&mut bytes, 0, performative, payload);
    }
    bytes
}

pub(super) fn performative<const N: usize>(code: u64, fields: [(usize, Value); N]) -> (Value, Vec<u8>) {
    let mut all = vec![Value::Null; 14];
    for (position, value) in fields {
        all[position] = value;
    }
    (Value::composite(code, 14, all), Vec::new())
}

pub(super) fn greeting() -> [(Value, Vec<u8>); 2] {
    [performative(code::OPEN, []), performative(code::BEGIN, [(1, Value::Uint(0)), (2, Value::Uint(1000))])]
}

pub(super) fn sender(handle: u32, address: &str) -> (Value, Vec<u8>) {
    performative(
        code::ATTACH,
        [(1, Value::Uint(handle)), (6, performative(code::TARGET, [(0, Value::string(address))]).0)],
    )
}

pub(super) fn receiver(handle: u32, address: &str, filters: Map) -> (Value, Vec<u8>) {
    let source = performative(code::SOURCE, [(0, Value::string(address)), (7, Value::Map(filters))]).0;
    performative(code::ATTACH, [(1, Value::Uint(handle)), (2, Value::Bool(true)), (5, source)])
}

pub(super) fn credit(handle: u32, count: u32) -> (Value, Vec<u8>) {
    performative(code::FLOW, [(1, Value::Uint(1000)), (4, Value::Uint(handle)), (6, Value::Uint(count))])
}

pub(super) fn transfer(handle: u32, message: &Message) -> (Value, Vec<u8>) {
    (performative(code::TRANSFER, [(0, Value::Uint(handle)), (1, Value::Uint(0))]).0, message.encode())
}

pub(super) fn settle(delivery: u32, outcome: Value) -> (Value, Vec<u8>) {
    performative(code::DISPOSITION, [(0, Value::Bool(true)), (1, Value::Uint(delivery)), (4, outcome)])
}

pub(super) fn text(body: &str) -> Message {
    Message { body: vec![(code::VALUE, Value::string(body))], ..Message::default() }
}

pub(super) fn in_session(session: &str, body: &str) -> Message {
    let mut message = text(body);
    message.properties[Message::GROUP_ID] = Value::string(session);
    message
}

pub(super) fn request(operation: &str, name: &str, body: Map) -> Message {
    let application = Map::of_strings([("operation", Value::string(operation)), ("name", Value::string(name))]);
    Message { application, body: vec![(code::VALUE, Value::Map(body))], ..Message::default() }
}

pub(super) fn session(id: Value) -> Map {
    Map::of_symbols([("com.microsoft:session-filter", id)])
}

pub(super) fn from(position: &str) -> Map {
    Map::of_symbols([("apache.org:selector-filter:string", Value::string(format!("amqp.annotation.x-opt-{position}")))])
}

#[track_caller]
pub(super) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}
