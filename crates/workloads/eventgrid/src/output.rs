//! Publishes what a function set on an `eventGrid` output, all in one request.

use std::{
    sync::{Arc, Mutex, OnceLock, PoisonError},
    time::Duration,
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::{BindingValue, Context, LoadBindings, UserError, WriteBinding};
use reqwest::{Client, RequestBuilder, Url};
use serde_json::value::to_raw_value;

use crate::{
    entra::Token,
    event::{self, Fields},
    topic::Topic,
};

pub(crate) const TYPE: &str = "eventGrid";
const API_VERSION: &str = "2018-01-01";
const ATTEMPT_DEADLINE: Duration = Duration::from_secs(30);
const PAUSES: [Duration; 2] = [Duration::from_millis(400), Duration::from_millis(1600)];

#[derive(Default)]
pub(crate) struct Publisher {
    load: Mutex<Arc<LoadBindings>>,
    token: Token,
    /// For topics elsewhere, and for those on this machine.
    clients: [OnceLock<Client>; 2],
}

impl Publisher {
    pub(crate) fn serve(&self, load: LoadBindings) {
        *self.load.lock().unwrap_or_else(PoisonError::into_inner) = Arc::new(load);
    }

    pub(crate) fn write(&self, _: &Context, WriteBinding { binding, value, .. }: WriteBinding) -> Result<()> {
        let load = Arc::clone(&self.load.lock().unwrap_or_else(PoisonError::into_inner));
        let topic = Topic::of(&binding, &load).map_err(UserError::new)?;
        let mut events = Vec::new();
        collect(value, &mut events)
            .ok_or_else(|| UserError::new("an event must be a JSON object, or the text of one"))?;
        let Some(are_cloud_events) = events.first().map(event::is_cloud_event) else { return Ok(()) };
        anyhow::ensure!(
            events.iter().all(|own| event::is_cloud_event(own) == are_cloud_events),
            UserError::new("a topic takes one schema, but only some of these events have `specversion`")
        );
        events.iter_mut().try_for_each(add_zone)?;
        let request = self.request(&topic)?.header("content-type", event::content_type(are_cloud_events));
        // Each attempt at a function's webhook would run the function again.
        let pauses = if topic.is_local_webhook() { &[][..] } else { &PAUSES };
        let sending = publish(request.body(serde_json::to_vec(&events)?), pauses);
        let origin = topic.endpoint.origin().ascii_serialization();
        let outcome = func_binding_kit::runtime()?.block_on(sending);
        Ok(outcome.map_err(|problem| UserError::new(format!("the topic at {origin} {problem}")))?)
    }

    fn request(&self, topic: &Topic) -> Result<RequestBuilder> {
        let mut url = topic.endpoint.clone();
        if !url.query_pairs().any(|(name, _)| name == "api-version") {
            url.query_pairs_mut().append_pair("api-version", API_VERSION);
        }
        let kept = &self.clients[usize::from(func_http_client::is_local(&url))];
        let client = kept.get().cloned().map_or_else(|| client_for(&url), Ok)?;
        let request = kept.get_or_init(|| client).post(url).timeout(ATTEMPT_DEADLINE);
        Ok(match &topic.key {
            key if topic.is_local_webhook() => request
                .header("aeg-event-type", "Notification")
                .header("x-functions-key", key.as_deref().unwrap_or_default()),
            Some(key) => request.header("aeg-sas-key", key),
            None => request.bearer_auth(self.token.get()?),
        })
    }
}

pub(crate) fn client_for(url: &Url) -> reqwest::Result<Client> {
    if func_http_client::is_local(url) { func_http_client::local_builder() } else { func_http_client::builder() }
        .build()
}

/// Tries again after each pause while the fault may pass. The error finishes a sentence about the receiver.
pub(crate) async fn publish(request: RequestBuilder, pauses: &[Duration]) -> Result<(), String> {
    let mut pauses = pauses.iter();
    loop {
        let attempt = request.try_clone().ok_or("cannot be sent this key, which is not valid in a header")?;
        let (may_pass, problem) = match attempt.send().await {
            Ok(response) if response.status().is_success() => return Ok(()),
            Ok(response) => {
                let status = response.status();
                let reason: String = response.text().await.unwrap_or_default().trim().chars().take(1000).collect();
                let problem = format!("answered {status}{}{reason}", if reason.is_empty() { "" } else { ": " });
                (matches!(status.as_u16(), 408 | 429 | 500 | 502..=504), problem)
            }
            Err(error) => (true, format!("did not answer: {}", anyhow::Error::new(error.without_url()).root_cause())),
        };
        tokio::time::sleep(*pauses.next().filter(|_| may_pass).ok_or(problem)?).await;
    }
}

/// An event is an object or its JSON text, alone or in an array.
fn collect(value: BindingValue, events: &mut Vec<Fields>) -> Option<()> {
    let json = match value {
        BindingValue::List(items) => return items.into_iter().try_for_each(|item| collect(item, events)),
        BindingValue::String(text) | BindingValue::Json(text) => text.into_bytes(),
        BindingValue::BytesBase64(encoded) => BASE64_STANDARD.decode(encoded).ok()?,
        BindingValue::Model(_) => return None,
    };
    for item in event::split(&json).ok()?.iter().filter(|item| item.get() != "null") {
        let as_text = || serde_json::from_str(&serde_json::from_str::<String>(item.get()).ok()?).ok();
        events.push(event::fields(item).or_else(as_text)?);
    }
    Some(())
}

/// Python writes a time that has no zone as it is. Azure's machines keep UTC, so there it means that.
fn add_zone(event: &mut Fields) -> Result<()> {
    let Some(time) = event.get_mut(if event::is_cloud_event(event) { "time" } else { "eventTime" }) else {
        return Ok(());
    };
    let text: String = serde_json::from_str(time.get()).unwrap_or_default();
    if text.split_once('T').is_some_and(|(_, clock)| !clock.contains(['Z', 'z', '+', '-'])) {
        *time = to_raw_value(&format!("{text}Z"))?;
    }
    Ok(())
}
