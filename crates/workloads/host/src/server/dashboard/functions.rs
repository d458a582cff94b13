//! The app's functions, with what their forms need.

use serde_json::{Value, json};

use super::{redaction::Redaction, views::Views};
use crate::{
    bindings::http::HttpTrigger,
    engine::{Function, Generation},
};

pub(super) fn describe(generation: &Generation, function: &Function, views: &Views, redaction: &Redaction) -> Value {
    let described = function.describe("");
    let http = function.claimed::<HttpTrigger>().map(|trigger| {
        let parameters =
            trigger.route.parameters().map(|(name, required)| json!({ "name": name, "required": required }));
        json!({
            "route": redaction.text(&format!("/{}", trigger.route.template)),
            "methods": trigger.methods.iter().flatten().map(hyper::Method::as_str).collect::<Value>(),
            "parameters": parameters.collect::<Value>(),
        })
    });
    let page = generation.view_page(function.name());
    json!({
        "name": described.name,
        "trigger": redaction.json(described.trigger().cloned().into()),
        "bindings": redaction.json(described.bindings.into()),
        "http": http,
        "disabled": described.disabled,
        "error": described.error.map(|error| redaction.text(&error)),
        "note": described.note.map(|note| redaction.text(&note)),
        "nextRunMs": generation.next_run(function).filter(|_| !function.is_disabled).map(|time| time.as_millisecond()),
        "view": page.map(|(id, page)| json!({ "id": id, "page": views.link(page, redaction) })),
    })
}
