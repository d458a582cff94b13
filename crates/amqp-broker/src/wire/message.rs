use bytes::Bytes;

use super::{
    decode::{Decoder, malformed},
    encode,
    value::{Map, Value, code},
};
use crate::{fault::Result, limits};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Message {
    pub(crate) header: [Value; 5],
    pub(crate) delivery_annotations: Map,
    pub(crate) annotations: Map,
    pub(crate) properties: [Value; 13],
    pub(crate) application: Map,
    /// The sections of the body, and the footer, each with its descriptor.
    pub(crate) body: Vec<(u64, Value)>,
}

impl Message {
    // Positions in the header.
    pub(crate) const TIME_TO_LIVE: usize = 2;
    pub(crate) const DELIVERY_COUNT: usize = 4;
    // Positions in the properties.
    pub(crate) const ID: usize = 0;
    pub(crate) const REPLY_TO: usize = 4;
    pub(crate) const CORRELATION_ID: usize = 5;
    pub(crate) const EXPIRY_TIME: usize = 8;
    pub(crate) const CREATION_TIME: usize = 9;
    pub(crate) const GROUP_ID: usize = 10;
    // An annotation.
    pub(crate) const PARTITION_KEY: &str = "x-opt-partition-key";

    pub(crate) fn decode(bytes: Bytes) -> Result<Self> {
        let (mut message, mut decoder) = (Self::default(), Decoder::new(bytes, limits::MESSAGE_VALUES));
        while !decoder.is_done() {
            let Value::Described(section) = decoder.value()? else { return malformed("a section has no descriptor") };
            match (section.0.number(), section.1) {
                (Some(code::HEADER), Value::List(fields)) => fill(&mut message.header, fields),
                (Some(code::DELIVERY_ANNOTATIONS), Value::Map(map)) => message.delivery_annotations = map,
                (Some(code::ANNOTATIONS), Value::Map(map)) => message.annotations = map,
                (Some(code::PROPERTIES), Value::List(fields)) => fill(&mut message.properties, fields),
                (Some(code::APPLICATION_PROPERTIES), Value::Map(map)) => message.application = map,
                (Some(code::HEADER..=code::SEQUENCE | code::FOOTER), Value::Null) => {}
                (Some(kind @ code::DATA), content @ Value::Binary(_))
                | (Some(kind @ code::SEQUENCE), content @ Value::List(_))
                | (Some(kind @ code::VALUE), content)
                | (Some(kind @ code::FOOTER), content @ Value::Map(_)) => message.body.push((kind, content)),
                _ => return malformed("a section is of no known kind"),
            }
        }
        Ok(message)
    }

    /// A stored message that no longer decodes becomes the body of a new one, and so is not lost.
    pub(crate) fn from_stored(content: Vec<u8>) -> Self {
        let content = Bytes::from(content);
        Self::decode(content.clone())
            .unwrap_or_else(|_| Self { body: vec![(code::DATA, Value::Binary(content))], ..Self::default() })
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(512);
        let begin = |out: &mut Vec<u8>, kind: u64| out.extend_from_slice(&[0, 0x53, kind as u8]);
        let list = |out: &mut Vec<u8>, kind, fields: &[Value]| {
            if fields.iter().any(|field| !matches!(field, Value::Null)) {
                begin(out, kind);
                encode::list(out, fields);
            }
        };
        let map = |out: &mut Vec<u8>, kind, map: &Map| {
            if !map.0.is_empty() {
                begin(out, kind);
                encode::map(out, map);
            }
        };
        list(&mut out, code::HEADER, &self.header);
        map(&mut out, code::DELIVERY_ANNOTATIONS, &self.delivery_annotations);
        map(&mut out, code::ANNOTATIONS, &self.annotations);
        list(&mut out, code::PROPERTIES, &self.properties);
        map(&mut out, code::APPLICATION_PROPERTIES, &self.application);
        if self.body.iter().all(|(kind, _)| *kind == code::FOOTER) {
            // The standard asks for a body, and strict clients fail without one.
            begin(&mut out, code::VALUE);
            Value::Null.encode(&mut out);
        }
        for (kind, content) in &self.body {
            begin(&mut out, *kind);
            content.encode(&mut out);
        }
        out
    }

    /// The messages of a batch, which is a message whose every data section is another.
    pub(crate) fn unbatch(&self) -> impl Iterator<Item = Result<Self>> {
        self.body.iter().filter(|(kind, _)| *kind != code::FOOTER).map(|(_, content)| match content {
            Value::Binary(bytes) => Self::decode(bytes.clone()),
            _ => malformed("a batch holds something other than messages"),
        })
    }

    /// The body of a request or a reply.
    pub(crate) fn value(&self) -> &Value {
        self.body.first().map_or(&Value::Null, |(_, content)| content)
    }

    pub(crate) fn session(&self) -> Option<&str> {
        self.properties[Self::GROUP_ID].text()
    }
}

fn fill(fields: &mut [Value], given: Vec<Value>) {
    for (field, value) in fields.iter_mut().zip(given) {
        *field = value;
    }
}
