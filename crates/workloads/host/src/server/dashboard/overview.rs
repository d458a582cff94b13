//! What the page asks for twice a second.

use futures::FutureExt;
use serde_json::{Value, json};

use super::{
    calls::{self, Filter},
    functions,
    redaction::Redaction,
    views::Views,
};
use crate::server::state::Server;

pub(super) fn describe(server: &Server, filter: &Filter, views: &Views, redaction: &Redaction) -> Value {
    let (history, generation) = (&server.host.history, server.current.get());
    let app = generation.as_ref().map(|generation| &generation.runtime.setup.app);
    let state = match (&generation, server.current.gate.opened().now_or_never()) {
        (None, _) => "starting",
        (Some(_), None) => "reloading",
        (Some(_), Some(())) => "running",
    };
    let functions = generation.iter().flat_map(|generation| {
        generation.functions.iter().map(|function| functions::describe(generation, function, views, redaction))
    });
    let offered = generation.iter().flat_map(|generation| generation.views());
    let tallies = history.tallies();
    json!({
        "name": app.and_then(|app| app.project_root().file_name()).map(|name| name.to_string_lossy()),
        "runtime": app.map(|app| &app.worker_runtime),
        "state": state,
        "loadError": history.load_error().map(|error| redaction.text(&error)),
        "nowMs": jiff::Timestamp::now().as_millisecond(),
        "functions": functions.collect::<Value>(),
        "views": offered.map(|(view, _)| json!({ "id": view.id, "title": view.title })).collect::<Value>(),
        "calls": calls::rows(server, filter, redaction),
        "byFunction": tallies.by_function,
        "bySecond": tallies.by_second,
    })
}
