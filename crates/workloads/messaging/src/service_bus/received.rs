//! A Service Bus message as a function sees it.

use anyhow::Result;
use fe2o3_amqp::types::{
    messaging::{DeliveryAnnotations, MessageId},
    primitives::{Timestamp, Uuid, Value},
};
use func_workload_sdk::{BindingValue, Triggered};
use serde_json::json;

use crate::{
    amqp::message::{self, ENQUEUED_TIME, Message, PARTITION_KEY, SEQUENCE_NUMBER, annotation, number_of, text_of},
    firing::{Datum, Presented, Shape},
};

/// The bytes of a GUID, in the order in which it is written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct LockToken(pub(super) [u8; 16]);

pub(crate) struct Received {
    pub(super) token: LockToken,
    pub(super) message: Message,
}

impl LockToken {
    /// That of a manual run's message, which is in no queue.
    pub(super) const MANUAL: Self = Self([0xff; 16]);

    /// A delivery's tag is its lock token as .NET lays out a GUID.
    pub(super) fn from_tag(tag: &[u8]) -> Self {
        let mut bytes = [0; 16];
        bytes.iter_mut().zip(tag).for_each(|(byte, given)| *byte = *given);
        Self(swap_order(bytes))
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        u128::from_str_radix(&text.replace('-', ""), 16).ok().map(|bits| Self(bits.to_be_bytes()))
    }

    pub(super) fn value(self) -> Value {
        Value::Uuid(Uuid::from(self.0))
    }
}

fn swap_order(mut bytes: [u8; 16]) -> [u8; 16] {
    [0..4, 4..6, 6..8].into_iter().for_each(|group| bytes[group].reverse());
    bytes
}

impl Received {
    /// One that was only looked at.
    pub(crate) fn peeked(message: Message) -> Self {
        Self { token: LockToken([0; 16]), message }
    }

    pub(crate) fn number(&self, name: &str) -> Option<i64> {
        annotation(&self.message, name).and_then(number_of)
    }

    pub(crate) fn id(&self) -> Option<String> {
        self.message.properties.as_ref()?.message_id.as_ref().map(message::id_text)
    }

    pub(crate) fn earlier_deliveries(&self) -> u32 {
        self.message.header.as_ref().map_or(0, |header| header.delivery_count)
    }
}

impl Presented for Received {
    const SOURCE: &'static str = "AzureServiceBusReceivedMessage";

    fn message(&self) -> &Message {
        &self.message
    }

    fn metadata(&self) -> Vec<(&'static str, Datum)> {
        let own = self.message.properties.clone().unwrap_or_default();
        let noted = |name| Datum::Text(annotation(&self.message, name).and_then(text_of));
        let enqueued = self.number(ENQUEUED_TIME).unwrap_or_default();
        let life = self.message.header.as_ref().and_then(|header| header.ttl);
        let expires = own.absolute_expiry_time.as_ref().map(Timestamp::milliseconds);
        let expires = expires.or(life.map(|life| enqueued.saturating_add(life.into()))).unwrap_or(i64::MAX);
        let time = |milliseconds, zone| Datum::Json(json!(message::time_text(milliseconds) + zone));
        let properties = Datum::Json(message::application_properties(&self.message));
        vec![
            ("MessageId", Datum::Text(self.id())),
            ("LockToken", Datum::Text(Some(message::guid(&self.token.0)))),
            ("ContentType", Datum::Text(own.content_type.map(|kind| kind.0))),
            ("CorrelationId", Datum::Text(own.correlation_id.as_ref().map(message::id_text))),
            ("Subject", Datum::Text(own.subject.clone())),
            ("Label", Datum::Text(own.subject)),
            ("To", Datum::Text(own.to)),
            ("ReplyTo", Datum::Text(own.reply_to)),
            ("SessionId", Datum::Text(own.group_id)),
            ("ReplyToSessionId", Datum::Text(own.reply_to_group_id)),
            ("PartitionKey", noted(PARTITION_KEY)),
            ("TransactionPartitionKey", noted("x-opt-via-partition-key")),
            ("DeadLetterSource", noted("x-opt-deadletter-source")),
            ("DeliveryCount", Datum::Json(json!(self.earlier_deliveries().saturating_add(1)))),
            ("SequenceNumber", Datum::Json(json!(self.number(SEQUENCE_NUMBER)))),
            ("EnqueuedTimeUtc", time(enqueued, "")),
            ("EnqueuedTime", time(enqueued, "+00:00")),
            ("ExpiresAtUtc", time(expires, "")),
            ("ExpiresAt", time(expires, "+00:00")),
            ("ApplicationProperties", properties.clone()),
            ("UserProperties", properties),
        ]
    }

    /// The Node and Python packages decode what follows the words `x-opt-lock-token`, so nothing else is beside them.
    fn sdk_content(&self) -> Result<Vec<u8>> {
        let mut own = self.message.clone();
        own.header.get_or_insert_default().delivery_count = self.earlier_deliveries().saturating_add(1);
        let token = [("x-opt-lock-token".into(), self.token.value())];
        own.delivery_annotations = Some(DeliveryAnnotations(token.into_iter().collect()));
        Ok([&swap_order(self.token.0)[..], &message::encode(&own)?].concat())
    }
}

/// What .NET needs to make a `ServiceBusSessionMessageActions`.
pub(super) fn add_session(triggered: &mut Triggered, locked_until: i64) {
    let actions = json!({ "SessionLockedUntil": message::time_text(locked_until) + "+00:00" });
    triggered.trigger_data.insert("SessionActions".into(), BindingValue::json(&actions));
}

pub(crate) fn manual(shape: Shape, input: String) -> Result<Triggered> {
    let received = |body| {
        let mut own = message::with_bytes(body);
        message::properties_mut(&mut own).message_id = Some(MessageId::String(func_binding_kit::random_id()?));
        message::annotate(&mut own, SEQUENCE_NUMBER, 0_i64);
        message::annotate(&mut own, ENQUEUED_TIME, Timestamp::from_milliseconds(message::now()));
        Ok(Received { token: LockToken::MANUAL, message: own })
    };
    shape.present(&shape.bodies(input).into_iter().map(received).collect::<Result<Vec<_>>>()?)
}
