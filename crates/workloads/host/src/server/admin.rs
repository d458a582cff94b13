//! `/admin`: status, function metadata, manual runs and keys.

use func_files::jsonc;
use func_workload_sdk::Level;
use hyper::{StatusCode, body::Incoming, http::request::Parts};
use serde_json::{Map, Value, json};
use tokio::task::spawn_local;

use super::{
    keys::{Key, Scope},
    origin::could_be_another_sites,
    state::{Order, Server, not_running},
};
use crate::{
    bindings::{http::AuthLevel, warmup::Warmup},
    engine::{Function, Generation},
    system::{
        body::RequestBody,
        http::{Answer, JSON, empty, header, query_pairs, text, typed},
        proxy::COMPATIBLE_VERSION,
    },
};

const MAX_BODY_BYTES: u64 = 4 << 20;
pub(super) const NOT_FOR_OTHER_SITES: &str = "The admin endpoints do not answer web pages from other origins.";

type Outcome = Result<Answer, StatusCode>;

pub(super) async fn answer(server: &Server, head: &Parts, path: &[String], body: Incoming) -> Answer {
    if could_be_another_sites(server, head, false) {
        return text(StatusCode::FORBIDDEN, NOT_FOR_OTHER_SITES);
    }
    let lowered: Vec<String> =
        path.iter().filter(|segment| !segment.is_empty()).map(|segment| segment.to_lowercase()).collect();
    let words: Vec<&str> = lowered.iter().map(String::as_str).collect();
    let order = |order| {
        (server.order)(order);
        empty(StatusCode::OK)
    };
    match (head.method.as_str(), &words[..]) {
        ("GET" | "POST", ["host", "ping"]) => return empty(StatusCode::OK),
        ("GET", ["host", "status"]) if !server.keys.are_required => return reply(StatusCode::OK, &status(server)),
        _ => {}
    }
    let Some(generation) = server.generation().await else { return not_running() };
    if !server.keys.admit(head, AuthLevel::Admin, None) {
        return empty(StatusCode::UNAUTHORIZED);
    }
    let function = |name| generation.function(name).ok_or(StatusCode::NOT_FOUND);
    let outcome = async {
        match (head.method.as_str(), &words[..]) {
            ("GET", ["host", "status"]) => Ok(reply(StatusCode::OK, &status(server))),
            ("POST", ["host", "restart"]) => Ok(order(Order::Restart)),
            ("POST", ["host", action @ ("drain" | "resume")]) => Ok(order(Order::Drain(*action == "drain"))),
            ("GET" | "POST", ["warmup"]) => Ok(warm_up(&generation).await),
            ("GET", ["functions"]) => Ok(reply(
                StatusCode::OK,
                &generation.functions.iter().map(|function| metadata(&generation, function)).collect(),
            )),
            ("GET", ["functions", name]) => Ok(reply(StatusCode::OK, &metadata(&generation, function(name)?))),
            ("GET", ["functions", name, "status"]) => Ok(reply(
                StatusCode::OK,
                &function(name)?.error().map_or(json!({}), |error| json!({ "errors": [error] })),
            )),
            ("POST", ["functions", name]) => run(&generation, function(name)?, head, body).await,
            (_, ["host", "keys", ..]) => keys(server, Scope::Host, head, path.get(2), body).await,
            (_, ["host", "systemkeys", ..]) => keys(server, Scope::System, head, path.get(2), body).await,
            (_, ["functions", name, "keys", ..]) => {
                let function = function(name).ok().filter(|function| function.error().is_none());
                let scope = Scope::Function(function.ok_or(StatusCode::NOT_FOUND)?.name());
                keys(server, scope, head, path.get(3), body).await
            }
            _ => Err(StatusCode::NOT_FOUND),
        }
    };
    outcome.await.unwrap_or_else(empty)
}

fn reply(status: StatusCode, value: &Value) -> Answer {
    typed(status, JSON, value.to_string())
}

pub(super) async fn json_body(head: &Parts, body: Incoming) -> Result<Map<String, Value>, StatusCode> {
    let bytes = RequestBody::new(body, MAX_BODY_BYTES).read().await?;
    let is_json =
        header(&head.headers, "content-type").is_some_and(|kind| kind.to_lowercase().starts_with("application/json"));
    if !is_json && !bytes.is_empty() {
        return Err(StatusCode::UNSUPPORTED_MEDIA_TYPE);
    }
    serde_json::from_slice(&bytes).map_err(|_| StatusCode::BAD_REQUEST)
}

fn status(server: &Server) -> Value {
    let (host, current) = (&server.host, server.current.get());
    json!({
        "id": current.as_ref().map_or(host.id.as_str(), |generation| generation.runtime.host_id()),
        "state": if current.is_some() { "Running" } else { "Starting" },
        "version": COMPATIBLE_VERSION,
        "versionDetails": concat!("func native host ", env!("CARGO_PKG_VERSION")),
        "instanceId": host.id,
        "processUptime": u64::try_from(host.started_at.elapsed().as_millis()).unwrap_or(u64::MAX),
    })
}

fn metadata(generation: &Generation, function: &Function) -> Value {
    let (declaration, url, language) =
        (&function.declaration, &generation.runtime.host.url, &generation.runtime.setup.app.worker_runtime);
    json!({
        "name": declaration.name,
        "href": format!("{url}/admin/functions/{}", declaration.name),
        "invoke_url_template": function.url(url),
        "language": language,
        "config": {
            "name": declaration.name,
            "entryPoint": declaration.entry_point,
            "scriptFile": declaration.script_file,
            "language": language,
            "functionDirectory": declaration.directory,
            "bindings": declaration.bindings,
        },
        "isDisabled": function.is_disabled,
        "isDirect": false,
        "isProxy": false,
    })
}

/// Answers 202 at once, as Azure does; with `?wait=true`, answers when the run has ended.
async fn run(generation: &Generation, function: &Function, head: &Parts, body: Incoming) -> Outcome {
    let fields = json_body(head, body).await?;
    let input = jsonc::get(&fields, "input").filter(|input| !input.is_null());
    let input = input.map(|input| input.as_str().map_or_else(|| input.to_string(), str::to_owned)).unwrap_or_default();
    let running = match generation.manual_run(function, input) {
        Ok(run) => spawn_local(run),
        Err(error) => return Ok(text(StatusCode::CONFLICT, error)),
    };
    if !query_pairs(head).any(|(name, value)| name == "wait" && value == "true") {
        return Ok(empty(StatusCode::ACCEPTED));
    }
    let outcome = running.await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    Ok(outcome.map_or_else(|error| text(StatusCode::INTERNAL_SERVER_ERROR, error), |()| empty(StatusCode::OK)))
}

async fn warm_up(generation: &Generation) -> Answer {
    let warming = generation.functions.iter().filter(|function| !function.is_disabled);
    for function in warming.filter(|function| function.claimed::<Warmup>().is_some()) {
        let Ok(run) = generation.manual_run(function, String::new()) else {
            return empty(StatusCode::INTERNAL_SERVER_ERROR);
        };
        if !matches!(spawn_local(run).await, Ok(Ok(()))) {
            return empty(StatusCode::INTERNAL_SERVER_ERROR);
        }
    }
    empty(StatusCode::OK)
}

async fn keys(server: &Server, scope: Scope<'_>, head: &Parts, name: Option<&String>, body: Incoming) -> Outcome {
    let failed = |error: anyhow::Error| {
        server.host.events.say(Level::Error, format!("{error:#}"));
        StatusCode::INTERNAL_SERVER_ERROR
    };
    let shown = |key: &Key| json!({ "name": key.name, "value": key.value });
    let (keys, name) = (server.keys.list(scope).map_err(failed)?, name.filter(|name| !name.is_empty()));
    let existing = name.and_then(|name| keys.iter().find(|key| key.name.eq_ignore_ascii_case(name)));
    let (name, value) = match (head.method.as_str(), name) {
        ("GET", None) => {
            return Ok(reply(StatusCode::OK, &json!({ "keys": keys.iter().map(shown).collect::<Vec<_>>() })));
        }
        ("GET", Some(_)) => return Ok(reply(StatusCode::OK, &shown(existing.ok_or(StatusCode::NOT_FOUND)?))),
        ("DELETE", Some(name)) if existing.is_some() => {
            return server.keys.set(scope, name, None).map(|()| empty(StatusCode::NO_CONTENT)).map_err(failed);
        }
        ("POST", Some(name)) => (name, None),
        ("PUT", Some(name)) => {
            (name, jsonc::get(&json_body(head, body).await?, "value").and_then(Value::as_str).map(str::to_owned))
        }
        _ => return Err(StatusCode::NOT_FOUND),
    };
    let key = Key::new(name, value).map_err(failed)?;
    server.keys.set(scope, name, Some(key.clone())).map_err(failed)?;
    Ok(reply(if existing.is_some() { StatusCode::OK } else { StatusCode::CREATED }, &shown(&key)))
}
