//! A host's events, as the lines that Core Tools v4 prints, since editors and scripts match them.

use std::{fmt::Write, net::SocketAddr};

use anstyle::Style;
use func_protocol::{Function, HostEvent, Level};
use serde_json::{Value, json};

use super::{BOLD, DIM, ERROR, GOOD, WARNING, clean, escape_controls, on_stdout, one_line};

fn now() -> String {
    format!("{:.3}", jiff::Timestamp::now())
}

fn line(text: &mut String, time: &str, style: Style, message: &str) {
    let (dim, style) = (on_stdout(DIM), on_stdout(style));
    let _ = writeln!(text, "{dim}[{time}]{dim:#} {style}{}{style:#}", clean(message));
}

/// `address` is where the host listens, if a URL with `localhost` would hide that.
pub(super) fn place(url: &str, address: Option<&SocketAddr>) -> String {
    let scheme = url.split("://").next().unwrap_or_default();
    address.map_or_else(|| url.to_owned(), |address| format!("{scheme}://{address}"))
}

pub(super) fn as_text(events: &[HostEvent], address: Option<&SocketAddr>) -> String {
    let (time, mut text) = (now(), String::new());
    for event in events {
        match event {
            HostEvent::Functions { functions } => text += &function_list(functions),
            HostEvent::Ready { url } => {
                line(&mut text, &time, GOOD, &format!("Listening on {}", place(url, address)));
            }
            HostEvent::Log { level, message, .. } => {
                let style = match level {
                    Level::Trace | Level::Debug => DIM,
                    Level::Information => Style::new(),
                    Level::Warning => WARNING,
                    Level::Error | Level::Critical => ERROR,
                };
                line(&mut text, &time, style, message);
            }
            HostEvent::InvocationStarted { function, invocation_id, reason } => {
                line(
                    &mut text,
                    &time,
                    DIM,
                    &format!("Executing 'Functions.{function}' (Reason='{reason}', Id={invocation_id})"),
                );
            }
            HostEvent::InvocationCompleted { function, invocation_id, succeeded, duration_ms } => {
                let (style, result) = if *succeeded { (DIM, "Succeeded") } else { (ERROR, "Failed") };
                let duration = duration_ms.round() as u64;
                let message =
                    format!("Executed 'Functions.{function}' ({result}, Id={invocation_id}, Duration={duration}ms)");
                line(&mut text, &time, style, &message);
            }
            HostEvent::Dashboard { .. }
            | HostEvent::RequestStarted { .. }
            | HostEvent::RequestEnded { .. }
            | HostEvent::Unknown => {}
        }
    }
    text
}

pub(super) fn as_json(events: &[HostEvent]) -> String {
    let time = now();
    events.iter().filter(|event| **event != HostEvent::Unknown).map(|event| json_line(json!(event), &time)).collect()
}

fn json_line(mut event: Value, time: &str) -> String {
    event["time"] = time.into();
    escape_controls(event.to_string()) + "\n"
}

pub(super) fn reloaded(milliseconds: u128, as_json: bool) -> String {
    if as_json {
        return json_line(json!({ "kind": "reloaded", "durationMs": milliseconds }), &now());
    }
    let mut text = String::new();
    line(&mut text, &now(), GOOD, &format!("Reloaded in {milliseconds} ms"));
    text
}

/// HTTP functions, then the others, then those that are disabled or cannot run.
pub(crate) fn function_list(functions: &[Function]) -> String {
    let (bold, good, warning) = (on_stdout(BOLD), on_stdout(GOOD), on_stdout(WARNING));
    let (mut http, mut others, mut idle) = (String::new(), String::new(), String::new());
    for function in functions {
        let (name, trigger) = (clean(&function.name), function.trigger().unwrap_or(&Value::Null));
        let _ = match (&function.error, &function.url) {
            // The log has the whole of it.
            (Some(error), _) if error.contains('\n') => {
                writeln!(idle, "{warning}Function {name} is not running: its code does not load.{warning:#}")
            }
            (Some(error), _) => writeln!(idle, "{warning}Function {name} is not running: {}{warning:#}", clean(error)),
            _ if function.disabled => writeln!(idle, "{warning}Function {name} is disabled.{warning:#}"),
            (_, Some(url)) => {
                let methods = trigger["methods"].as_array().map(|methods| {
                    let methods: Vec<&str> = methods.iter().filter_map(Value::as_str).collect();
                    format!("[{}]", clean(&methods.join(",")).to_uppercase())
                });
                writeln!(http, "\t{bold}{name}:{bold:#} {} {good}{}{good:#}\n", methods.unwrap_or_default(), clean(url))
            }
            _ => {
                let note = function.note.as_ref().map(|note| format!(" ({})", one_line(note))).unwrap_or_default();
                writeln!(
                    others,
                    "\t{bold}{name}:{bold:#} {}{note}\n",
                    clean(trigger["type"].as_str().unwrap_or_default())
                )
            }
        };
    }
    let end = if idle.is_empty() { "" } else { "\n" };
    if functions.is_empty() {
        String::new()
    } else {
        format!("\n{bold}Functions:{bold:#}\n\n{http}{others}{idle}{end}")
    }
}
