//! An event as a function sees it.

use anyhow::Result;
use fe2o3_amqp::types::primitives::Timestamp;
use func_binding_kit::field;
use func_workload_sdk::{BindingValue, Triggered};
use serde_json::{Value, json};

use crate::{
    amqp::message::{self, ENQUEUED_TIME, Message, PARTITION_KEY, SEQUENCE_NUMBER, annotation, number_of, text_of},
    firing::{Datum, Presented, Shape},
};

const OFFSET: &str = "x-opt-offset";

pub(super) struct Event(pub(super) Message);

impl Event {
    pub(super) fn offset(&self) -> Option<String> {
        let offset = annotation(&self.0, OFFSET)?;
        text_of(offset).or_else(|| Some(number_of(offset)?.to_string()))
    }

    pub(super) fn sequence_number(&self) -> i64 {
        annotation(&self.0, SEQUENCE_NUMBER).and_then(number_of).unwrap_or_default()
    }
}

impl Presented for Event {
    const SOURCE: &'static str = "AzureEventHubsEventData";

    fn message(&self) -> &Message {
        &self.0
    }

    fn metadata(&self) -> Vec<(&'static str, Datum)> {
        let (key, offset) = (annotation(&self.0, PARTITION_KEY).and_then(text_of), self.offset());
        let enqueued = message::time_text(annotation(&self.0, ENQUEUED_TIME).and_then(number_of).unwrap_or_default());
        let mut system = Value::Object(message::annotations(&self.0));
        if let Some(own) = &self.0.properties {
            let ids = [("message-id", &own.message_id), ("correlation-id", &own.correlation_id)];
            let ids = ids.map(|(name, id)| (name, id.as_ref().map(message::id_text)));
            let kind = ("content-type", own.content_type.as_ref().map(|kind| kind.0.clone()));
            ids.into_iter().chain([kind]).filter(|own| own.1.is_some()).for_each(|own| system[own.0] = json!(own.1));
        }
        system["SequenceNumber"] = json!(self.sequence_number());
        system["Offset"] = json!(offset.as_ref().and_then(|offset| offset.parse::<i64>().ok()).unwrap_or(-1));
        system["OffsetString"] = json!(offset);
        system["PartitionKey"] = json!(key);
        system["EnqueuedTimeUtc"] = json!(enqueued);
        vec![
            ("PartitionKey", Datum::Text(key)),
            ("Offset", Datum::Text(offset.clone())),
            ("OffsetString", Datum::Text(offset)),
            ("SequenceNumber", Datum::Json(json!(self.sequence_number()))),
            ("EnqueuedTimeUtc", Datum::Json(json!(enqueued))),
            ("Properties", Datum::Json(message::application_properties(&self.0))),
            ("SystemProperties", Datum::Json(system)),
        ]
    }

    fn sdk_content(&self) -> Result<Vec<u8>> {
        message::encode(&self.0)
    }
}

/// `place` is the namespace, the hub, the consumer group and the partition.
pub(super) fn present(shape: Shape, batch: &[Event], place: [&str; 4]) -> Result<Triggered> {
    let [namespace, hub, group, partition] = place;
    let context = json!({
        "FullyQualifiedNamespace": namespace, "EventHubName": hub, "ConsumerGroup": group, "PartitionId": partition,
    });
    let mut triggered = shape.present(batch)?;
    for name in ["PartitionContext", "TriggerPartitionContext"] {
        triggered.trigger_data.insert(name.into(), BindingValue::json(&context));
    }
    Ok(triggered)
}

pub(crate) fn manual(binding: &Value, input: String) -> Result<Triggered> {
    let event = |(number, body): (i64, _)| {
        let mut own = message::with_bytes(body);
        message::annotate(&mut own, SEQUENCE_NUMBER, number);
        message::annotate(&mut own, OFFSET, number.to_string());
        message::annotate(&mut own, ENQUEUED_TIME, Timestamp::from_milliseconds(message::now()));
        Event(own)
    };
    let (shape, text) = (Shape::of(binding), |key, usual| field::text(binding, key).unwrap_or(usual));
    let batch: Vec<Event> = (0..).zip(shape.bodies(input)).map(event).collect();
    present(shape, &batch, ["localhost", text("eventHubName", ""), text("consumerGroup", "$Default"), "0"])
}
