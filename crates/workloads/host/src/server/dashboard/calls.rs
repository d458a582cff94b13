//! The history, as the page reads it.

use std::sync::Arc;

use serde_json::{Value, json};

use super::redaction::Redaction;
use crate::{
    engine::CALLED_BY_API,
    model::{HIDDEN, is_secret_name},
    server::state::Server,
    system::history::{Line, MOST_SENT_AGAIN, Message, Progress, Record, Sample},
};

const MOST_ROWS: usize = 100;
const LONGEST_SUMMARY: usize = 200;

pub(super) struct Filter {
    pub(super) function: Option<String>,
    pub(super) only_failed: bool,
}

pub(super) fn find(server: &Server, number: &str) -> Result<Arc<Record>, String> {
    let found = server.host.history.calls().into_iter().find(|call| number.parse() == Ok(call.number));
    found.ok_or_else(|| "The history does not hold this call. It keeps only the newest.".into())
}

pub(super) fn rows(server: &Server, filter: &Filter, redaction: &Redaction) -> Value {
    let is_wanted = |call: &&Arc<Record>| {
        filter.function.as_ref().is_none_or(|name| name.eq_ignore_ascii_case(&call.function))
            && (!filter.only_failed || call.progress().error.is_some())
    };
    let calls = server.host.history.calls();
    calls.iter().filter(is_wanted).take(MOST_ROWS).map(|call| row(call, &call.progress(), redaction)).collect()
}

pub(super) fn detail(server: &Server, call: &Record, redaction: &Redaction) -> Value {
    let progress = &*call.progress();
    let message =
        |message: &Message| json!({ "headers": redaction.headers(message), "body": redaction.content(&message.body) });
    let values = progress
        .values
        .iter()
        .map(|(role, name, sample)| json!({ "role": role, "name": name, "content": redaction.content(sample) }));
    let metadata = progress.firing.iter().flat_map(|(_, data)| &data.values.0).filter(|(name, _)| name != "sys");
    let metadata = metadata.map(|(name, value)| {
        let content = redaction.content(&Sample::of(value));
        redaction.named(name, content["text"].as_str().unwrap_or("(bytes)"))
    });
    json!({
        "row": row(call, progress, redaction),
        "id": call.id,
        "request": progress.request.as_ref().map(|(.., own)| message(own)),
        "response": progress.response.as_ref().map(|(_, own)| message(own)),
        "values": values.collect::<Value>(),
        "metadata": metadata.collect::<Value>(),
        "lines": progress.lines.iter().map(|own| line(own, redaction)).collect::<Value>(),
        "linesLeftOut": progress.lines_left_out,
        "error": progress.error.as_ref().map(|(text, is_cut)| redaction.start(text, *is_cut)),
        "whyNotAgain": why_not_again(server, call, progress),
    })
}

pub(super) fn log(server: &Server, redaction: &Redaction) -> Value {
    json!({ "lines": server.host.history.lines().iter().map(|own| line(own, redaction)).collect::<Value>() })
}

pub(super) fn why_not_again(server: &Server, call: &Record, progress: &Progress) -> Option<String> {
    let is_kept = match &progress.request {
        Some((.., message)) if !message.is_complete => return Some("Not all of its body has arrived.".into()),
        Some((.., message)) => !message.body.is_cut(),
        None => progress.firing.is_some(),
    };
    if server.current.get().is_some_and(|generation| generation.view_page(&call.function).is_some()) {
        return Some("Only its workload runs this function.".into());
    }
    (!is_kept).then(|| format!("Its input was over the {} KiB that are kept.", MOST_SENT_AGAIN >> 10))
}

fn row(call: &Record, progress: &Progress, redaction: &Redaction) -> Value {
    let (method, summary) = match &progress.request {
        Some((method, target, _)) => (Some(method.as_str()), without_credentials(target)),
        None if call.reason == CALLED_BY_API => (None, "Run by hand".into()),
        None => (None, call.reason.clone()),
    };
    json!({
        "number": call.number,
        "function": call.function,
        "startedMs": call.started_ms,
        "durationMs": progress.duration_ms,
        "failed": progress.error.is_some(),
        "method": method,
        "summary": redaction.text(&summary).chars().take(if method.is_some() { usize::MAX } else { LONGEST_SUMMARY }).collect::<String>(),
        "status": progress.response.as_ref().map(|(status, _)| status.as_u16()),
        "retries": progress.retries,
    })
}

/// A parameter's name may be escaped, and its value may hold anything.
fn without_credentials(target: &str) -> String {
    let Some((path, query)) = target.split_once('?') else { return target.to_owned() };
    let shown = |pair: &str| match (url::form_urlencoded::parse(pair.as_bytes()).next(), pair.split_once('=')) {
        (Some((name, _)), Some((written, _))) if name.eq_ignore_ascii_case("code") || is_secret_name(&name) => {
            format!("{written}={HIDDEN}")
        }
        _ => pair.to_owned(),
    };
    format!("{path}?{}", query.split('&').map(shown).collect::<Vec<_>>().join("&"))
}

fn line(Line { number, time_ms, level, text, is_cut, call }: &Line, redaction: &Redaction) -> Value {
    json!({ "number": number, "timeMs": time_ms, "level": level, "text": redaction.start(text, *is_cut), "call": call })
}
