//! Events in either schema. They stay as text, so that numbers and dates pass through as they were written.

use std::collections::BTreeMap;

use anyhow::Result;
use serde_json::{
    Value, json,
    value::{RawValue, to_raw_value},
};

pub(crate) type Raw = Box<RawValue>;
pub(crate) type Fields = BTreeMap<String, Raw>;

/// What goes around data that a user gives by hand.
pub(crate) struct Envelope<'a> {
    pub(crate) is_cloud_event: bool,
    pub(crate) kind: &'a str,
    pub(crate) subject: &'a str,
}

/// One event, or an array of them.
pub(crate) fn split(json: &[u8]) -> serde_json::Result<Vec<Raw>> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    match json.trim_ascii_start().starts_with(b"[") {
        true => serde_json::from_slice(json),
        false => Ok(vec![serde_json::from_slice(json)?]),
    }
}

pub(crate) fn fields(event: &RawValue) -> Option<Fields> {
    serde_json::from_str(event.get()).ok()
}

pub(crate) fn is_cloud_event(fields: &Fields) -> bool {
    fields.contains_key("specversion")
}

pub(crate) fn content_type(are_cloud_events: bool) -> &'static str {
    match are_cloud_events {
        true => "application/cloudevents-batch+json; charset=utf-8",
        false => "application/json; charset=utf-8",
    }
}

/// The events in `input`, if it is made of whole ones.
pub(crate) fn whole(input: &str) -> Option<Vec<Raw>> {
    let is_whole = |event: &Raw| {
        fields(event)
            .is_some_and(|own| is_cloud_event(&own) || (own.contains_key("eventType") && own.contains_key("id")))
    };
    split(input.as_bytes()).ok().filter(|events| !events.is_empty() && events.iter().all(is_whole))
}

impl Default for Envelope<'_> {
    fn default() -> Self {
        Self { is_cloud_event: false, kind: "Local.Test", subject: "test" }
    }
}

impl Envelope<'_> {
    /// `data` is JSON, or else is taken as text.
    pub(crate) fn around(&self, data: &str) -> Result<Raw> {
        let (id, time) = (func_binding_kit::random_id()?, format!("{:.3}", jiff::Timestamp::now()));
        let Self { kind, subject, .. } = self;
        let envelope: Value = match self.is_cloud_event {
            true => {
                json!({ "specversion": "1.0", "id": id, "source": "/local", "type": kind, "subject": subject, "time": time })
            }
            false => json!({
                "id": id, "topic": "/local", "eventType": kind, "subject": subject, "eventTime": time,
                "dataVersion": "1.0", "metadataVersion": "1",
            }),
        };
        let mut fields: Fields = serde_json::from_str(&envelope.to_string())?;
        let data = if data.trim().is_empty() { "{}" } else { data };
        fields.insert("data".into(), serde_json::from_str(data).or_else(|_| to_raw_value(data))?);
        Ok(to_raw_value(&fields)?)
    }
}
