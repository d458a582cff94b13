//! The page's files, which hold nothing of the app, and the headers that confine the page.

use hyper::{StatusCode, header::HeaderValue};

use crate::system::http::{Answer, typed};

/// The page runs only its own files, and the browser refuses to turn any string of it into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; \
    trusted-types 'none'";

macro_rules! embedded {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("web/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embedded![
    "api.mjs",
    "call-form.mjs",
    "call.mjs",
    "calls.mjs",
    "chart.mjs",
    "dom.mjs",
    "format.mjs",
    "frame.mjs",
    "functions.mjs",
    "log.mjs",
    "main.mjs",
    "timeline.mjs",
    "view.mjs",
    "widgets.mjs",
    "icon.svg",
    "base.css",
    "layout.css",
    "parts.css",
];

pub(super) fn page(status: StatusCode) -> Answer {
    typed(status, "text/html; charset=utf-8", include_str!("web/index.html"))
}

pub(super) fn file(name: &str) -> Option<Answer> {
    let (name, content) = FILES.iter().find(|(own, _)| *own == name)?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some(typed(StatusCode::OK, kind, *content))
}

pub(super) fn confine(mut answer: Answer) -> Answer {
    for (name, value) in [
        ("cache-control", "no-store"),
        ("content-security-policy", POLICY),
        ("cross-origin-opener-policy", "same-origin"),
        ("cross-origin-resource-policy", "same-origin"),
        ("referrer-policy", "strict-origin"),
        ("x-content-type-options", "nosniff"),
    ] {
        answer.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    answer
}
