//! Looking into a namespace without taking anything, for the commands and the dashboard.

use anyhow::{Context, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use fe2o3_amqp::types::primitives::Value;
use func_workload_sdk::UserError;
use serde::{Deserialize, Serialize};

use crate::{
    amqp::{
        Client, Refusal, Request,
        message::{self, ENQUEUED_TIME, SEQUENCE_NUMBER, application_property, entry, items, text_of},
    },
    firing::Presented,
    service_bus::Received,
};

pub(crate) const DEAD_LETTERS: &str = "/$DeadLetterQueue";

#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Entity {
    pub(crate) kind: String,
    pub(crate) path: String,
    pub(crate) active: u64,
    pub(crate) locked: u64,
    pub(crate) scheduled: u64,
    pub(crate) deferred: u64,
    pub(crate) dead_letters: u64,
    pub(crate) partitions: Option<u64>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Peeked {
    pub(crate) sequence_number: i64,
    pub(crate) message_id: Option<String>,
    #[serde(skip)]
    pub(crate) enqueued: i64,
    enqueued_time: String,
    /// How often it has been delivered so far.
    pub(crate) delivery_count: u32,
    pub(crate) session_id: Option<String>,
    subject: Option<String>,
    content_type: Option<String>,
    correlation_id: Option<String>,
    pub(crate) dead_letter_reason: Option<String>,
    application_properties: serde_json::Value,
    /// When it is UTF-8.
    body: Option<String>,
    body_base64: Option<String>,
}

/// Only the local broker can.
pub(crate) async fn list(client: &Client) -> Result<Vec<Entity>> {
    let answer = ask_local_broker(client, Request::new("func:list-entities")).await?;
    serde_json::from_str(&answer).context("the broker's list cannot be read")
}

/// Only the local broker can. Gives its answer, which is JSON.
pub(crate) async fn purge(client: &Client, path: &str) -> Result<String> {
    ask_local_broker(client, Request::new("func:purge").property("name", path)).await
}

async fn ask_local_broker(client: &Client, request: Request) -> Result<String> {
    let foreign = || {
        UserError::new(format!("{} is not the local broker, and only that can do this", client.namespace.name()))
            .hint("For a namespace in Azure, use `az servicebus` or the portal")
    };
    anyhow::ensure!(client.namespace.local_address().is_some(), foreign());
    match client.connection().await?.manage_namespace("", request).await {
        Err(error) if Refusal::is(&error, "amqp:not-implemented") => Err(foreign().into()),
        answer => Ok(text_of(&answer?).ok_or_else(foreign)?),
    }
}

/// The oldest messages of a queue, a subscription, or the dead letters of either.
pub(crate) async fn peek(client: &Client, path: &str, count: usize) -> Result<Vec<Peeked>> {
    let (connection, mut found) = (client.connection().await?, Vec::<Peeked>::new());
    while found.len() < count {
        let from = found.last().map_or(0, |last| last.sequence_number.saturating_add(1));
        let request = Request::new("com.microsoft:peek-message").field("from-sequence-number", from);
        let wanted = i32::try_from(count - found.len()).unwrap_or(i32::MAX);
        let answer = connection.manage(path, request.field("message-count", wanted)).await?;
        let page = items(entry(&answer, "messages"));
        for item in page {
            let Some(Value::Binary(bytes)) = entry(item, "message") else {
                anyhow::bail!("the answer holds no message")
            };
            found.push(Peeked::of(&Received::peeked(message::decode(bytes)?)));
        }
        if page.is_empty() {
            break;
        }
    }
    Ok(found)
}

impl Peeked {
    fn of(received: &Received) -> Self {
        let (own, enqueued) = (received.message(), received.number(ENQUEUED_TIME).unwrap_or_default());
        let (properties, body) = (own.properties.clone().unwrap_or_default(), String::from_utf8(message::body(own)));
        Self {
            sequence_number: received.number(SEQUENCE_NUMBER).unwrap_or_default(),
            message_id: received.id(),
            enqueued,
            enqueued_time: message::time_text(enqueued) + "Z",
            delivery_count: received.earlier_deliveries(),
            session_id: properties.group_id,
            subject: properties.subject,
            content_type: properties.content_type.map(|kind| kind.0),
            correlation_id: properties.correlation_id.as_ref().map(message::id_text),
            dead_letter_reason: application_property(own, "DeadLetterReason").as_ref().and_then(text_of),
            application_properties: message::application_properties(own),
            body_base64: body.as_ref().err().map(|bytes| BASE64_STANDARD.encode(bytes.as_bytes())),
            body: body.ok(),
        }
    }

    /// The start of its body, on one line.
    pub(crate) fn excerpt(&self, length: usize) -> String {
        let Some(text) = &self.body else { return "(not text)".into() };
        let line = text.split_whitespace().take(length).collect::<Vec<_>>().join(" ");
        let shown: String = line.chars().take(length).collect();
        if shown.len() < line.len() { shown + "…" } else { shown }
    }
}
