//! `/runtime/webhooks/blobs`, to which Event Grid posts for a blob trigger whose `source` is `EventGrid`.

use std::rc::Rc;

use hyper::{Method, Request, StatusCode};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use tokio::task::spawn_local;

use super::blob_trigger::Listener;
use crate::system::{
    body::RequestBody,
    http::{Answer, JSON, empty, header, query_pairs, text, typed},
    proxy,
};

pub(super) async fn answer(listeners: Vec<Rc<Listener>>, request: Request<RequestBody>) -> Answer {
    let (head, body) = request.into_parts();
    let named = query_pairs(&head).find(|(key, _)| key.eq_ignore_ascii_case("functionName"));
    let named = named.map(|(_, name)| name.into_owned()).unwrap_or_default();
    let name = named.strip_prefix("Host.Functions.").unwrap_or(&named);
    let Some(listener) = listeners.into_iter().find(|listener| listener.function_name().eq_ignore_ascii_case(name))
    else {
        return text(StatusCode::NOT_FOUND, format!("cannot find function: '{named}'"));
    };
    if head.method == Method::OPTIONS {
        let (mut answer, asked) = (empty(StatusCode::OK), header(&head.headers, "webhook-request-origin"));
        let origin = asked.filter(|origin| origin.starts_with("eventgrid.azure."));
        proxy::set(answer.headers_mut(), "webhook-allowed-origin", origin.unwrap_or("eventgrid.azure.net"));
        return answer;
    }
    let events = match body.read().await.map(|bytes| serde_json::from_slice(&bytes)) {
        Ok(Ok(Value::Array(events))) => events,
        Ok(other) => Vec::from_iter(other),
        Err(status) => return empty(status),
    };
    match header(&head.headers, "aeg-event-type").unwrap_or_default().to_lowercase().as_str() {
        "subscriptionvalidation" => match events.first().and_then(validation_code) {
            Some(code) => typed(StatusCode::OK, JSON, json!({ "validationResponse": code }).to_string()),
            None => text(StatusCode::BAD_REQUEST, "A validation event needs a `data.validationCode`."),
        },
        "unsubscribe" => empty(StatusCode::ACCEPTED),
        "notification" => notify(&listener, &events),
        _ => text(StatusCode::BAD_REQUEST, "An event needs the header `aeg-event-type: Notification`."),
    }
}

/// The event's data may be JSON text.
fn validation_code(event: &Value) -> Option<String> {
    let parsed: Option<Value> = event["data"].as_str().and_then(|text| serde_json::from_str(text).ok());
    parsed.as_ref().unwrap_or(&event["data"])["validationCode"].as_str().map(str::to_owned)
}

/// Answers before the function runs, as Azure does.
fn notify(listener: &Rc<Listener>, events: &[Value]) -> Answer {
    let blobs: Option<Vec<_>> = events.iter().map(|event| blob_of(event, listener.container_name())).collect();
    let Some(blobs) = blobs.filter(|blobs| !blobs.is_empty()) else {
        let container = listener.container_name();
        return text(StatusCode::BAD_REQUEST, format!("Each event needs a `data.url` of a blob in '{container}'."));
    };
    for name in blobs {
        spawn_local(Rc::clone(listener).announce(name));
    }
    empty(StatusCode::ACCEPTED)
}

/// The blob's name. An emulator's URL has the account before the container.
fn blob_of(event: &Value, container: &str) -> Option<String> {
    let url = url::Url::parse(event["data"]["url"].as_str()?).ok()?;
    let path = percent_decode_str(url.path()).decode_utf8().ok()?;
    let in_container = |path: &str| Some(path.strip_prefix(container)?.strip_prefix('/')?.to_owned());
    let path = path.strip_prefix('/')?;
    in_container(path).or_else(|| in_container(path.split_once('/')?.1))
}
