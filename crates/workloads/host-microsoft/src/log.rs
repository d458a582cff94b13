//! Turns a line of the host's output, JSON from the package or text from Core Tools, into what it means.

use func_workload_sdk::{Function, HostEvent, Level};
use serde_json::{Value, json};

use crate::routes::Routes;

/// Editors wait for these. They are said once, when the host is ready, whether or not it says them itself.
pub(crate) const WORKER_STARTED: &str = "Worker process started and initialized.";
pub(crate) const LEASE_ACQUIRED: &str = "Host lock lease acquired by instance ID";

pub(crate) enum Line {
    Event(HostEvent),
    Function(Function),
    Nothing,
}

pub(crate) fn parse(line: &str, is_stderr: bool, routes: &Routes) -> Line {
    match serde_json::from_str::<Value>(line) {
        Ok(record) if record["source"] == "azure-functions-cli-host" => parse_record(&record, routes),
        _ if line.trim().is_empty() || line.trim() == "Functions:" => Line::Nothing,
        _ => listed_function(line).map_or_else(|| parse_text(line, is_stderr), Line::Function),
    }
}

pub(crate) fn message(level: Level, category: &str, message: &str) -> HostEvent {
    HostEvent::Log { level, category: category.to_owned(), message: message.to_owned(), invocation_id: None }
}

fn parse_record(record: &Value, routes: &Routes) -> Line {
    let attributes = &record["attributes"];
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let (function, invocation_id, mut message) =
        (text(&attributes["function.name"]), text(&attributes["function.invocation_id"]), text(&record["message"]));
    let completed = |succeeded| HostEvent::InvocationCompleted {
        function: function.clone(),
        invocation_id: invocation_id.clone(),
        succeeded,
        duration_ms: attributes["duration_ms"].as_f64().unwrap_or_default(),
    };
    Line::Event(match attributes["cli.event_kind"].as_str() {
        Some("function_discovered") => {
            let kind = text(&attributes["function.trigger_type"]);
            // The record starts every route with `/api/`, whatever the app's prefix is.
            let route = text(&attributes["function.route"]);
            let route = route.trim_start_matches('/');
            let url = (kind == "http").then(|| routes.url(route.strip_prefix("api/").unwrap_or(route)));
            return Line::Function(described(
                function,
                &format!("{kind}Trigger"),
                &attributes["function.http_methods"],
                url,
            ));
        }
        Some("invocation_started") => {
            HostEvent::InvocationStarted { function, invocation_id, reason: reason(&message) }
        }
        Some("invocation_completed") => completed(attributes["function.result"] == "succeeded"),
        _ if is_said_at_ready(&message) => return Line::Nothing,
        _ => {
            message.extend(exception_text(record).map(|text| format!("\n{text}")));
            let level = serde_json::from_value(record["level"].clone()).unwrap_or(Level::Information);
            HostEvent::Log {
                level,
                category: text(&record["category"]),
                message,
                invocation_id: Some(invocation_id).filter(|id| !id.is_empty()),
            }
        }
    })
}

/// The exception of a record that is not itself shown as a log line.
pub(crate) fn failure_detail(line: &str) -> Option<HostEvent> {
    let record: Value = serde_json::from_str(line).ok()?;
    exception_text(&record).map(|text| message(Level::Error, record["category"].as_str().unwrap_or_default(), &text))
}

fn exception_text(record: &Value) -> Option<String> {
    let chain = std::iter::successors(record.get("exception"), |exception| exception.get("inner_exception"));
    let described = chain.filter_map(|exception| {
        let stack = exception["stack"].as_str().map(|stack| format!("\n{stack}")).unwrap_or_default();
        Some(format!("{}: {}{stack}", exception["type"].as_str()?, exception["message"].as_str()?))
    });
    Some(described.collect::<Vec<_>>().join("\n")).filter(|text| !text.is_empty())
}

fn parse_text(line: &str, is_stderr: bool) -> Line {
    let stamped = line.strip_prefix('[').and_then(|rest| rest.split_once("Z] ")).filter(|(time, _)| time.len() < 30);
    let text = stamped.map_or(line, |(_, text)| text);
    let id = || text.rsplit_once("Id=").map(|(_, rest)| rest.split([',', ')']).next().unwrap_or_default().to_owned());
    let event = match (between(text, "Executing 'Functions.", "'"), between(text, "Executed 'Functions.", "'"), id()) {
        (Some(name), _, Some(invocation_id)) => {
            HostEvent::InvocationStarted { function: name.to_owned(), invocation_id, reason: reason(text) }
        }
        (_, Some(name), Some(invocation_id)) => HostEvent::InvocationCompleted {
            function: name.to_owned(),
            invocation_id,
            succeeded: text.contains("(Succeeded"),
            duration_ms: between(text, "Duration=", "ms").and_then(|number| number.parse().ok()).unwrap_or_default(),
        },
        _ if is_said_at_ready(text) => return Line::Nothing,
        _ => message(if is_stderr { Level::Error } else { Level::Information }, "Host", text),
    };
    Line::Event(event)
}

/// `<TAB>name: [GET,POST] url` or `<TAB>name: timerTrigger`.
fn listed_function(line: &str) -> Option<Function> {
    let (name, rest) = line.strip_prefix('\t')?.split_once(": ").filter(|(name, _)| !name.contains([' ', '.']))?;
    let last = rest.split_whitespace().last()?;
    if last.starts_with("http") && last.contains("://") {
        let methods = between(rest, "[", "]").map(|methods| methods.split(',').collect::<Vec<_>>());
        return Some(described(name.to_owned(), "httpTrigger", &json!(methods), Some(last.to_owned())));
    }
    (rest == last && last.ends_with("Trigger")).then(|| described(name.to_owned(), last, &Value::Null, None))
}

fn described(name: String, trigger: &str, methods: &Value, url: Option<String>) -> Function {
    Function {
        name,
        bindings: vec![json!({ "type": trigger, "direction": "in", "methods": methods })],
        url,
        disabled: false,
        error: None,
        ..Function::default()
    }
}

fn reason(text: &str) -> String {
    text.split_once("Reason='")
        .and_then(|(_, rest)| rest.rsplit_once("', Id="))
        .map(|(reason, _)| reason.to_owned())
        .unwrap_or_default()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}

fn is_said_at_ready(text: &str) -> bool {
    text.starts_with(LEASE_ACQUIRED) || text == WORKER_STARTED
}
