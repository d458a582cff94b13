//! An instance's history as spans: one for the whole, then one for each task and event.

use std::collections::HashMap;

use func_workload_sdk::{ViewSpan, ViewTone};

use super::page::Page;
use crate::model::{Event, Failure, Happening, Instance, Scheduled, Status, Task, TaskId, Time, time};

const MOST_PAYLOAD_BYTES: usize = 8 << 10;

pub(super) fn spans(instance: &Instance, history: &[Event]) -> Vec<ViewSpan> {
    let ended = instance.status.is_finished().then_some(instance.updated as f64);
    let whole = ViewSpan {
        end_ms: ended,
        tone: Some(tone(instance.status)),
        ..open(&instance.origin.call.name, instance.created)
    };
    let mut spans = vec![whole];
    // The positions of the spans that wait for an answer, and of those that wait for an event.
    let (mut tasks, mut waits) = (HashMap::<TaskId, usize>::new(), Vec::<(&String, usize)>::new());
    for Event { at, what } in history {
        let mut close = |position: Option<usize>, tone, detail: Option<String>| {
            let span: &mut ViewSpan = spans.get_mut(position?)?;
            let details: Vec<String> = span.detail.take().into_iter().chain(detail).collect();
            (span.end_ms, span.tone) = (Some((*at as f64).max(span.start_ms)), tone);
            span.detail = (!details.is_empty()).then(|| details.join("\n"));
            Some(())
        };
        match what {
            Happening::Turn { .. } | Happening::Started | Happening::Ended { .. } => {}
            Happening::Scheduled(scheduled) => {
                tasks.insert(scheduled.id, spans.len());
                spans.push(task(instance, scheduled, *at));
            }
            Happening::Completed { id, result } => {
                close(tasks.remove(id), Some(ViewTone::Good), labelled("Result", result.as_deref()));
            }
            Happening::Failed { id, failure } => {
                close(tasks.remove(id), Some(ViewTone::Bad), labelled("Error", Some(&failure_text(failure))));
            }
            Happening::Cancelled { id } => {
                close(tasks.remove(id), None, Some("It was cancelled.".into()));
            }
            Happening::Awaited { name } => {
                waits.push((name, spans.len()));
                spans.push(open(format!("Event {name}"), *at));
            }
            Happening::Raised { name, input } => {
                let wait = waits.iter().position(|(own, _)| own.eq_ignore_ascii_case(name));
                let detail = labelled("Input", input.as_deref());
                if close(wait.map(|wait| waits.remove(wait).1), Some(ViewTone::Good), detail.clone()).is_none() {
                    spans.push(ViewSpan { detail, ..moment(format!("Event {name}"), *at, ViewTone::Good) });
                }
            }
            Happening::Suspended { reason } => spans.push(intervention("Suspended", *at, reason.as_deref())),
            Happening::Resumed { reason } => spans.push(intervention("Resumed", *at, reason.as_deref())),
            Happening::Rewound { reason } => spans.push(intervention("Rewound", *at, reason.as_deref())),
        }
    }
    // Nobody waits any more for what was still open at the end.
    for span in spans.iter_mut().filter(|span| span.end_ms.is_none() && ended.is_some()) {
        (span.end_ms, span.tone) = (ended.map(|ended| ended.max(span.start_ms)), None);
    }
    spans
}

pub(super) fn tone(status: Status) -> ViewTone {
    match status {
        Status::Pending | Status::Running => ViewTone::Busy,
        Status::Suspended | Status::Terminated => ViewTone::Warning,
        Status::Completed => ViewTone::Good,
        Status::Failed => ViewTone::Bad,
    }
}

pub(super) fn failure_text(Failure { message, stack, .. }: &Failure) -> String {
    match stack {
        Some(stack) if stack.contains(message) => stack.clone(),
        Some(stack) => format!("{message}\n{stack}"),
        None => message.clone(),
    }
}

/// It ends where a word does, so that no secret is cut into a piece that the host would not know.
pub(super) fn shortened(text: &str) -> String {
    if text.len() <= MOST_PAYLOAD_BYTES {
        return text.to_owned();
    }
    let start = &text[..text.floor_char_boundary(MOST_PAYLOAD_BYTES)];
    format!("{}… ({} bytes in all)", &start[..start.rfind([' ', '"', '\n']).unwrap_or_default()], text.len())
}

fn task(instance: &Instance, scheduled: &Scheduled, at: Time) -> ViewSpan {
    // Node's SDK writes a string as JSON twice.
    let inner = scheduled.task.input().and_then(|input| serde_json::from_str::<String>(input).ok());
    let inner = inner.filter(|inner| serde_json::from_str::<String>(inner).is_ok());
    let detail = labelled("Input", inner.as_deref().or(scheduled.task.input()));
    let asked = |label: String| ViewSpan { detail: detail.clone(), ..open(label, at) };
    let sent = |label: String| ViewSpan { detail: detail.clone(), ..moment(label, at, ViewTone::Good) };
    let mut span = match &scheduled.task {
        Task::Activity(call) => asked(call.name.clone()),
        Task::Orchestration { call, .. } => ViewSpan {
            page: Some(Page::Instance(&instance.child_id(scheduled)).to_string()),
            ..asked(call.name.clone())
        },
        Task::Timer { fire_at } => {
            let label = if scheduled.retries.is_some() { "Pause before a retry" } else { "Timer" };
            ViewSpan { detail: Some(format!("Due at {}", time::precise(*fire_at))), ..open(label, at) }
        }
        // Its request may hold a key.
        Task::Http { .. } => open("HTTP call", at),
        Task::CallEntity(operation) => asked(format!("Call {} on {}", operation.name, operation.entity)),
        Task::SignalEntity(operation) => sent(format!("Signal {} to {}", operation.name, operation.entity)),
        Task::Lock { entities, .. } => asked(format!("Lock {}", entities.join(", "))),
        Task::Unlock { entity, .. } => sent(format!("Release {entity}")),
        Task::SendEvent { instance, name, .. } => sent(format!("Send {name} to {instance}")),
    };
    if let Some(attempt) = scheduled.attempt.as_ref().filter(|attempt| attempt.number > 1) {
        span.label += &format!(" (attempt {})", attempt.number);
    }
    span
}

fn open(label: impl ToString, at: Time) -> ViewSpan {
    ViewSpan { label: label.to_string(), start_ms: at as f64, tone: Some(ViewTone::Busy), ..ViewSpan::default() }
}

fn moment(label: impl ToString, at: Time, tone: ViewTone) -> ViewSpan {
    ViewSpan { end_ms: Some(at as f64), tone: Some(tone), ..open(label, at) }
}

fn intervention(label: &str, at: Time, reason: Option<&str>) -> ViewSpan {
    ViewSpan { detail: labelled("Reason", reason), ..moment(label, at, ViewTone::Warning) }
}

fn labelled(label: &str, text: Option<&str>) -> Option<String> {
    text.filter(|text| *text != "null").map(|text| format!("{label}: {}", shortened(text)))
}
