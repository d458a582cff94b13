//! Making and reading AMQP messages, and their values as JSON.

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use fe2o3_amqp::types::{
    messaging::{
        self, ApplicationProperties, Body, Data, MessageId, Properties,
        annotations::OwnedKey,
        message::__private::{Deserializable, Serializable},
    },
    primitives::{SimpleValue, Value},
};
use serde_json::{Map, Value as Json, json};

pub(crate) type Message = messaging::Message<Body<Value>>;

pub(crate) const SEQUENCE_NUMBER: &str = "x-opt-sequence-number";
pub(crate) const ENQUEUED_TIME: &str = "x-opt-enqueued-time";
pub(crate) const PARTITION_KEY: &str = "x-opt-partition-key";

pub(crate) fn with_body(body: Body<Value>) -> Message {
    Message {
        header: None,
        delivery_annotations: None,
        message_annotations: None,
        properties: None,
        application_properties: None,
        body,
        footer: None,
    }
}

pub(crate) fn with_bytes(bytes: Vec<u8>) -> Message {
    with_body(Body::Data(vec![Data(bytes.into())].into()))
}

pub(crate) fn encode(message: &Message) -> Result<Vec<u8>> {
    Ok(serde_amqp::to_vec(&Serializable(message))?)
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Message> {
    Ok(serde_amqp::from_slice::<Deserializable<Message>>(bytes)?.0)
}

pub(crate) fn body(message: &Message) -> Vec<u8> {
    match &message.body {
        Body::Data(sections) => sections.iter().map(|section| &section.0[..]).collect::<Vec<_>>().concat(),
        Body::Value(value) => match &value.0 {
            Value::String(text) => text.clone().into_bytes(),
            Value::Binary(bytes) => bytes.to_vec(),
            Value::Null => Vec::new(),
            other => to_json(other).to_string().into_bytes(),
        },
        Body::Sequence(sections) => {
            sections.iter().flat_map(|section| &section.0).map(to_json).collect::<Json>().to_string().into_bytes()
        }
        Body::Empty => Vec::new(),
    }
}

pub(crate) fn properties_mut(message: &mut Message) -> &mut Properties {
    message.properties.get_or_insert_default()
}

pub(crate) fn annotation<'a>(message: &'a Message, name: &str) -> Option<&'a Value> {
    message.message_annotations.as_ref()?.0.get(&OwnedKey::from(name))
}

pub(crate) fn annotate(message: &mut Message, name: &str, value: impl Into<Value>) {
    message.message_annotations.get_or_insert_default().0.insert(name.into(), value.into());
}

pub(crate) fn annotations(message: &Message) -> Map<String, Json> {
    let named = |(key, value): (&OwnedKey, &Value)| match key {
        OwnedKey::Symbol(name) => (name.0.clone(), to_json(value)),
        OwnedKey::Ulong(code) => (code.to_string(), to_json(value)),
    };
    message.message_annotations.iter().flat_map(|own| own.0.iter()).map(named).collect()
}

pub(crate) fn application_property(message: &Message, name: &str) -> Option<Value> {
    Some(message.application_properties.as_ref()?.0.get(name)?.clone().into())
}

pub(crate) fn set_application_property(message: &mut Message, name: &str, value: impl Into<SimpleValue>) {
    let own: &mut ApplicationProperties = message.application_properties.get_or_insert_default();
    own.0.insert(name.to_owned(), value.into());
}

pub(crate) fn application_properties(message: &Message) -> Json {
    let all = message.application_properties.iter().flat_map(|own| own.0.iter());
    Json::Object(all.map(|(name, value)| (name.clone(), to_json(&value.clone().into()))).collect())
}

/// The W3C trace that the sender was in.
pub(crate) fn trace_parent(message: &Message) -> Option<String> {
    let found = ["traceparent", "Diagnostic-Id"].into_iter().find_map(|name| application_property(message, name));
    text_of(&found?).filter(|text| text.len() == 55 && text.starts_with("00-"))
}

pub(crate) fn id_text(id: &MessageId) -> String {
    match id {
        MessageId::String(text) => text.clone(),
        MessageId::Ulong(number) => number.to_string(),
        MessageId::Uuid(id) => guid(id.as_inner()),
        MessageId::Binary(bytes) => BASE64_STANDARD.encode(bytes),
    }
}

pub(crate) fn guid(bytes: &[u8; 16]) -> String {
    let mut text = func_files::hex(bytes);
    [20, 16, 12, 8].into_iter().for_each(|position| text.insert(position, '-'));
    text
}

pub(crate) fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Symbol(name) => Some(name.0.clone()),
        Value::Described(described) => text_of(&described.value),
        _ => None,
    }
}

/// A whole number of any width, or a time in milliseconds.
pub(crate) fn number_of(value: &Value) -> Option<i64> {
    match value {
        Value::Timestamp(time) => Some(time.milliseconds()),
        other => to_json(other).as_i64(),
    }
}

/// A map's value, whether its key is a string or a symbol.
pub(crate) fn entry<'a>(map: &'a Value, name: &str) -> Option<&'a Value> {
    let Value::Map(map) = map else { return None };
    map.iter().find(|(key, _)| text_of(key).is_some_and(|key| key == name)).map(|(_, value)| value)
}

pub(crate) fn items(list: Option<&Value>) -> &[Value] {
    match list {
        Some(Value::List(items)) => items,
        Some(Value::Array(items)) => &items.0,
        _ => &[],
    }
}

pub(crate) fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// In UTC and without a zone. What is out of range is the end of time, as .NET writes it.
pub(crate) fn time_text(milliseconds: i64) -> String {
    let time = jiff::Timestamp::from_millisecond(milliseconds);
    time.map_or_else(|_| "9999-12-31T23:59:59.999".into(), |time| format!("{time:.3}").replace('Z', ""))
}

pub(crate) fn to_json(value: &Value) -> Json {
    match value {
        Value::Null | Value::Decimal32(_) | Value::Decimal64(_) | Value::Decimal128(_) => Json::Null,
        Value::Described(described) => to_json(&described.value),
        Value::Bool(own) => json!(own),
        Value::Ubyte(own) => json!(own),
        Value::Ushort(own) => json!(own),
        Value::Uint(own) => json!(own),
        Value::Ulong(own) => json!(own),
        Value::Byte(own) => json!(own),
        Value::Short(own) => json!(own),
        Value::Int(own) => json!(own),
        Value::Long(own) => json!(own),
        Value::Float(own) => json!(own.0),
        Value::Double(own) => json!(own.0),
        Value::Char(own) => json!(own),
        Value::Timestamp(time) => json!(time_text(time.milliseconds()) + "Z"),
        Value::Uuid(id) => json!(guid(id.as_inner())),
        Value::Binary(bytes) => json!(BASE64_STANDARD.encode(bytes)),
        Value::String(text) => json!(text),
        Value::Symbol(name) => json!(name.0),
        Value::List(_) | Value::Array(_) => items(Some(value)).iter().map(to_json).collect(),
        Value::Map(map) => {
            let name = |key| text_of(key).unwrap_or_else(|| to_json(key).to_string());
            Json::Object(map.iter().map(|(key, value)| (name(key), to_json(value))).collect())
        }
    }
}
