//! Calls that the reader starts: from a function's form, or from the history. Each gives the number of the new call.

use std::{collections::BTreeMap, rc::Rc};

use bytes::Bytes;
use http_body_util::Full;
use hyper::{
    Request,
    header::{CONTENT_TYPE, HOST, HeaderName, HeaderValue},
    http::request::Parts,
};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Deserialize;
use tokio::{sync::oneshot, task::spawn_local};

use super::{calls, courier};
use crate::{
    bindings::http::{AuthLevel, HttpTrigger},
    engine::{Firing, Function, Generation, Runnable},
    model::{Pairs, Trace},
    server::state::Server,
    system::{history::Progress, http::JSON},
};

const NOT_IN_QUERY: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`');
const NOT_IN_PATH: &AsciiSet = &NOT_IN_QUERY.add(b'?').add(b'%').add(b'{').add(b'}');
/// These describe one connection, and the new request has another.
const FRAMING: [&str; 5] = ["connection", "content-length", "expect", "transfer-encoding", "upgrade"];
const KEY_HEADER: &str = "x-functions-key";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    method: String,
    parameters: BTreeMap<String, String>,
    query: String,
    /// As `Name: value` lines.
    headers: String,
    /// The body, or the input of a trigger other than HTTP.
    input: String,
}

pub(super) async fn call(server: &Rc<Server>, reader: &Parts, name: &str, form: Form) -> Result<u64, String> {
    let generation = server.generation().await.ok_or("The app is not running.")?;
    let (function, runnable) = running(&generation, name)?;
    let Some(trigger) = function.claimed::<HttpTrigger>() else {
        return run(server, runnable, function.manual_firing(form.input).await?).await;
    };
    let mut request = request(trigger, form)?;
    let headers = request.headers_mut();
    if let Some(authority) = reader.headers.get(HOST) {
        headers.entry(HOST).or_insert_with(|| authority.clone());
    }
    // The reader has shown the master key.
    let key = server.keys.master().filter(|_| trigger.auth_level != AuthLevel::Anonymous || function.is_disabled);
    if let Some(key) = key.and_then(|key| HeaderValue::try_from(key).ok()) {
        headers.entry(KEY_HEADER).or_insert(key);
    }
    courier::deliver(server, request).await
}

/// It has the credentials of the first call, which never leave the host.
pub(super) async fn again(server: &Rc<Server>, number: &str) -> Result<u64, String> {
    let call = calls::find(server, number)?;
    let (request, firing) = {
        let progress = call.progress();
        calls::why_not_again(server, &call, &progress).map_or(Ok(()), Err)?;
        (same_request(&progress), progress.firing.clone())
    };
    if let Some(request) = request {
        return courier::deliver(server, request.map_err(|error| error.to_string())?).await;
    }
    let generation = server.generation().await.ok_or("The app is not running.")?;
    let (function, runnable) = running(&generation, &call.function)?;
    let (value, data) =
        firing.filter(|_| function.claimed::<HttpTrigger>().is_none()).ok_or("Its trigger has changed.")?;
    let reason = format!("Call {} was sent again from the dashboard.", call.number);
    run(server, runnable, Firing { reason, value, data, trace: Trace::default() }).await
}

fn running<'a>(generation: &'a Generation, name: &str) -> Result<(&'a Function, Runnable), String> {
    let function = generation.function(name).ok_or_else(|| format!("The app has no function '{name}'."))?;
    Ok((function, generation.runnable(function).map_err(|error| format!("'{name}' is not running: {error}"))?))
}

async fn run(server: &Server, runnable: Runnable, firing: Firing) -> Result<u64, String> {
    let (history, (receipt, number)) = (server.host.history.clone(), oneshot::channel());
    spawn_local(async move {
        // The call takes its number before it first waits, so no other can come between.
        let _ = receipt.send(history.next_number());
        let _ = runnable.run(firing).await;
    });
    number.await.map_err(|_| "The host is stopping.".into())
}

fn request(trigger: &HttpTrigger, form: Form) -> Result<Request<Full<Bytes>>, String> {
    let mut values = Pairs(form.parameters.into_iter().filter(|(_, value)| !value.is_empty()).collect());
    let path = trigger.route.fill(&mut values).map_err(|name| format!("The route needs a value for '{name}'."))?;
    let mut target = format!("/{}", utf8_percent_encode(&path, NOT_IN_PATH));
    if let query @ [_, ..] = form.query.trim().trim_start_matches('?').as_bytes() {
        target += &format!("?{}", percent_encoding::percent_encode(query, NOT_IN_QUERY));
    }
    let is_json = serde_json::from_str::<serde::de::IgnoredAny>(&form.input).is_ok();
    let content_type = (!form.input.is_empty()).then_some(if is_json { JSON } else { "text/plain; charset=utf-8" });
    let request = Request::builder().method(form.method.as_str()).uri(target).body(Full::from(form.input));
    let mut request = request.map_err(|error| format!("This is no valid request: {error}."))?;
    for (position, line) in form.headers.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        let (name, value) = header(line)
            .ok_or_else(|| format!("Line {} of the headers is not of the form `Name: value`.", position + 1))?;
        if !FRAMING.contains(&name.as_str()) {
            request.headers_mut().append(name, value);
        }
    }
    if let Some(content_type) = content_type {
        request.headers_mut().entry(CONTENT_TYPE).or_insert(HeaderValue::from_static(content_type));
    }
    Ok(request)
}

fn header(line: &str) -> Option<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_once(':')?;
    Some((name.trim().parse().ok()?, HeaderValue::from_bytes(value.trim().as_bytes()).ok()?))
}

fn same_request(progress: &Progress) -> Option<hyper::http::Result<Request<Full<Bytes>>>> {
    let (method, target, message) = progress.request.as_ref()?;
    let headers = message.headers().filter(|(name, _)| !FRAMING.contains(name));
    let start = Request::builder().method(method).uri(target);
    Some(
        headers
            .fold(start, |request, (name, value)| request.header(name, value))
            .body(message.body.bytes.clone().into()),
    )
}
