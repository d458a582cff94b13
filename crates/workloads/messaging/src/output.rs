//! The `serviceBus` and `eventHub` outputs.

use std::sync::Arc;

use anyhow::{Context, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use fe2o3_amqp::types::messaging::MessageId;
use func_binding_kit::{field, random_id, runtime};
use func_workload_sdk::{BindingValue, UserError, WriteBinding};
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::{
    amqp::{
        Client, Retries, Service,
        message::{self, Message},
    },
    clients::Clients,
    event_hubs,
    firing::elements,
};

pub(crate) struct Destination {
    service: Service,
    client: Arc<Client>,
    address: String,
    retries: Retries,
}

impl Destination {
    pub(crate) fn of(clients: &Clients, binding: &Value) -> Result<Self> {
        let is_hub = field::text(binding, "type").is_some_and(|kind| kind.eq_ignore_ascii_case(event_hubs::OUTPUT));
        let service = if is_hub { Service::EventHubs } else { Service::ServiceBus };
        let client = clients.of(service, binding)?;
        let address = if is_hub {
            event_hubs::hub_name(&client.namespace, binding)?
        } else {
            let named = ["queueName", "topicName", "queueOrTopicName"].iter().find_map(|key| field::text(binding, key));
            let named = named.or(client.namespace.entity_path.as_deref());
            named.context("its output needs a `queueName` or a `topicName`")?.to_owned()
        };
        Ok(Self { service, address, client, retries: clients.options(service).retries()? })
    }
}

pub(crate) fn write(clients: &Clients, request: WriteBinding) -> Result<()> {
    let sending = async {
        let Destination { service, client, address, retries } = Destination::of(clients, &request.binding)?;
        let messages: Result<Vec<_>> = bodies(request.value)?.into_iter().map(|body| compose(service, body)).collect();
        let sent = client.send(&address, &messages?, retries).await;
        sent.with_context(|| format!("cannot send to `{address}` at {}", client.namespace.name()))
    };
    runtime()?.block_on(sending).map_err(|error| UserError::new(format!("{error:#}")).into())
}

/// A list, or text that is a JSON array, is one message for each element.
fn bodies(value: BindingValue) -> Result<Vec<Vec<u8>>> {
    Ok(match value {
        BindingValue::List(items) => items.into_iter().map(body).collect::<Result<_>>()?,
        BindingValue::String(text) | BindingValue::Json(text) if text.trim_start().starts_with('[') => {
            elements(&text).unwrap_or_else(|| vec![text]).into_iter().map(String::into_bytes).collect()
        }
        other => vec![body(other)?],
    })
}

fn body(value: BindingValue) -> Result<Vec<u8>> {
    Ok(match value {
        BindingValue::String(text) => text.into_bytes(),
        BindingValue::Json(text) => serde_json::from_str::<String>(&text).unwrap_or(text).into_bytes(),
        BindingValue::BytesBase64(text) => BASE64_STANDARD.decode(text)?,
        _ => anyhow::bail!("a message must be text, JSON or bytes"),
    })
}

/// A Service Bus message gets an id, by which a queue can drop one that was sent twice, and the type of its content.
pub(crate) fn compose(service: Service, body: Vec<u8>) -> Result<Message> {
    let kind = match str::from_utf8(&body).map(str::trim_start) {
        Ok(text) if text.starts_with(['{', '[']) && serde_json::from_str::<IgnoredAny>(text).is_ok() => {
            "application/json"
        }
        Ok(_) => "text/plain",
        Err(_) => "application/octet-stream",
    };
    let mut own = message::with_bytes(body);
    if service == Service::ServiceBus {
        let properties = message::properties_mut(&mut own);
        properties.message_id = Some(MessageId::String(random_id()?.replace('-', "")));
        properties.content_type = Some(kind.into());
    }
    Ok(own)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_array_is_split_and_its_elements_keep_their_spelling() {
        let split = |value| bodies(value).unwrap().into_iter().map(|own| String::from_utf8(own).unwrap());
        let text = |text: &str| split(BindingValue::String(text.into())).collect::<Vec<_>>();
        assert_eq!(text(r#" ["a", {"n": 1.10}, null, [2]]"#), ["a", r#"{"n": 1.10}"#, "[2]"]);
        assert_eq!(text("[not JSON"), ["[not JSON"]);
        assert_eq!(text(r#""quoted""#), [r#""quoted""#]);
        assert!(text("[]").is_empty());
        assert!(split(BindingValue::List(vec![BindingValue::String("[1]".into())])).eq(["[1]"]));
    }
}
