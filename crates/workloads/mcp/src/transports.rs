//! Streamable HTTP and legacy SSE. The host has already checked the caller's key and origin.

use std::sync::{Arc, Mutex, PoisonError};

use func_binding_kit::{Answer, Method, Request, StatusCode, answer, field, random_id};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value, json};

use crate::{
    call::{Caller, LEGACY_SSE, STREAMABLE},
    entry::Kind,
    methods::{self, App, REVISIONS},
    sessions::{Sessions, message_event},
};

/// Where `func mcp` posts a request, and gets the reply as plain JSON.
pub(crate) const COMMAND_PATH: &str = "/command";
const EVENT_STREAM: &str = "text/event-stream";
const SESSION_HEADER: &str = "mcp-session-id";
const SESSION_PARAMETER: &str = "azmcpcs";
/// Apps look headers up by exact name, and Azure's server spells these so, however they were sent.
const CAPITALIZED: &str = "Accept Accept-Encoding Accept-Language Authorization Cache-Control Content-Length Content-Type \
                           Cookie Host Origin Referer User-Agent";

#[derive(Default)]
pub(crate) struct Endpoint {
    app: Mutex<Option<Arc<App>>>,
    sessions: Sessions,
}

/// What is wrong with a request before any method sees it.
struct Refusal {
    status: StatusCode,
    code: i32,
    message: String,
}

impl Endpoint {
    /// Tells the connected clients which lists have changed. True if this is the first load.
    pub(crate) fn serve(&self, app: App) -> bool {
        let app = Arc::new(app);
        let earlier = self.app.lock().unwrap_or_else(PoisonError::into_inner).replace(Arc::clone(&app));
        let Some(earlier) = earlier else { return true };
        for kind in Kind::ALL.into_iter().filter(|&kind| earlier.catalog.listed(kind) != app.catalog.listed(kind)) {
            let method = format!("notifications/{}s/list_changed", kind.noun());
            self.sessions.tell_all(&json!({ "jsonrpc": "2.0", "method": method }));
        }
        false
    }

    pub(crate) async fn answer(self: Arc<Self>, request: Request) -> Answer {
        self.route(&request).await.unwrap_or_else(|Refusal { status, code, message }| {
            answer::json(status, &methods::error(&Value::Null, code, &message))
        })
    }

    async fn route(&self, request: &Request) -> Result<Answer, Refusal> {
        let app = self.app.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let app = app.ok_or_else(|| refusal(StatusCode::SERVICE_UNAVAILABLE, "The app has not loaded."))?;
        if request.uri.path() == COMMAND_PATH {
            let caller = Caller { is_command: true, ..caller(request, STREAMABLE, Some(new_id()?)) };
            return Ok(answer::json(StatusCode::OK, &app.reply(&message(request)?, &caller).await.into()));
        }
        let not_allowed =
            |allowed| Ok(answer::with_header(answer::empty(StatusCode::METHOD_NOT_ALLOWED), "allow", allowed));
        match (request.route().to_lowercase().as_str(), &request.method) {
            ("", &Method::POST) => post(&app, request).await,
            // Azure has no such stream. Here it tells clients of a reload.
            ("", &Method::GET) if request.header("accept").is_some_and(|types| types.contains(EVENT_STREAM)) => {
                Ok(self.stream(new_id()?, ": open\n\n".into()))
            }
            ("sse", &Method::GET) => self.open_legacy(&app, request),
            ("message", &Method::POST) => self.post_legacy(app, request),
            ("" | "message", _) => not_allowed("POST"),
            ("sse", _) => not_allowed("GET"),
            _ => Err(refusal(StatusCode::NOT_FOUND, "The endpoints are /runtime/webhooks/mcp and its /sse.")),
        }
    }

    fn stream(&self, id: String, first: String) -> Answer {
        answer::with_header(answer::stream(EVENT_STREAM, self.sessions.open(id, first)), "cache-control", "no-cache")
    }

    fn open_legacy(&self, app: &App, request: &Request) -> Result<Answer, Refusal> {
        let id = new_id()?;
        let base = match field::flag(&app.settings, "messageOptions.useAbsoluteUriForEndpoint") {
            true => format!("{}/runtime/webhooks/mcp/", request.origin()),
            false => String::new(),
        };
        let key = request.query("code").map(|key| format!("&code={}", utf8_percent_encode(&key, NON_ALPHANUMERIC)));
        let first =
            format!("event: endpoint\ndata: {base}message?{SESSION_PARAMETER}={id}{}\n\n", key.unwrap_or_default());
        Ok(self.stream(id, first))
    }

    fn post_legacy(&self, app: Arc<App>, request: &Request) -> Result<Answer, Refusal> {
        let (id, message) = (request.query(SESSION_PARAMETER).unwrap_or_default(), message(request)?);
        let unknown =
            || refusal(StatusCode::BAD_REQUEST, "There is no such session. Open one at /runtime/webhooks/mcp/sse.");
        let session = self.sessions.hear(&id, &message).ok_or_else(unknown)?;
        let caller = Caller { client: session.client.clone(), ..caller(request, LEGACY_SSE, Some(id)) };
        tokio::spawn(async move {
            if let Some(reply) = app.reply(&message, &caller).await {
                session.send(&reply).await;
            }
        });
        Ok(answer::text(StatusCode::ACCEPTED, "Accepted"))
    }
}

/// Streamable HTTP keeps no state, as in Azure, so a client's session even outlasts the host.
async fn post(app: &App, request: &Request) -> Result<Answer, Refusal> {
    if !accepts(request, "application/json") || !accepts(request, EVENT_STREAM) {
        let advice = "The client must accept both application/json and text/event-stream.";
        return Err(refusal(StatusCode::NOT_ACCEPTABLE, advice));
    }
    let message = message(request)?;
    let is_first = message["method"] == "initialize";
    let is_negotiating = is_first || message["method"] == "server/discover";
    if request.header("mcp-protocol-version").is_some_and(|asked| !is_negotiating && !REVISIONS.contains(&asked)) {
        let advice = format!("The protocol version must be one of {}.", REVISIONS.join(", "));
        return Err(refusal(StatusCode::BAD_REQUEST, &advice));
    }
    let session = if is_first { Some(new_id()?) } else { request.header(SESSION_HEADER).map(str::to_owned) };
    let caller = caller(request, STREAMABLE, session);
    let answer = match app.reply(&message, &caller).await {
        Some(reply) => answer::typed(StatusCode::OK, EVENT_STREAM, message_event(&reply)),
        None => answer::empty(StatusCode::ACCEPTED),
    };
    Ok(caller.session.iter().fold(answer, |answer, id| answer::with_header(answer, SESSION_HEADER, id)))
}

fn accepts(request: &Request, wanted: &str) -> bool {
    let values = request.headers.get_all("accept").iter().filter_map(|value| value.to_str().ok());
    let mut ranges = values.flat_map(|value| value.split([',', ';'])).map(|range| range.trim().to_lowercase());
    let covers = |range: String| {
        range == "*/*" || range == wanted || range.strip_suffix('*').is_some_and(|kind| wanted.starts_with(kind))
    };
    !request.headers.contains_key("accept") || ranges.any(covers)
}

fn message(request: &Request) -> Result<Value, Refusal> {
    let invalid = |code, text: &str| Refusal { code, ..refusal(StatusCode::BAD_REQUEST, text) };
    let message: Value = serde_json::from_slice(&request.body)
        .map_err(|error| invalid(-32700, &format!("The body is not JSON: {error}.")))?;
    let is_message = message["method"].is_string() || message.get("result").or(message.get("error")).is_some();
    is_message.then_some(message).ok_or_else(|| invalid(-32600, "The body must be one JSON-RPC message."))
}

fn caller(request: &Request, transport: &'static str, session: Option<String>) -> Caller {
    let mut headers = Map::new();
    for name in request.headers.keys() {
        let spelled = CAPITALIZED.split_whitespace().find(|own| own.eq_ignore_ascii_case(name.as_str()));
        let values = request.headers.get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes()));
        headers.insert(spelled.unwrap_or(name.as_str()).to_owned(), values.collect::<Vec<_>>().join(",").into());
    }
    Caller { transport, session, headers, ..Caller::default() }
}

fn new_id() -> Result<String, Refusal> {
    random_id().map_err(|error| refusal(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()))
}

fn refusal(status: StatusCode, message: &str) -> Refusal {
    Refusal { status, code: -32000, message: message.to_owned() }
}
