//! Instances, histories and entities in the JSON of Azure's HTTP API.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::model::{Entity, EntityId, Event, Happening, Instance, Payload, Task, TaskId, time};

/// Which payloads to include.
#[derive(Clone, Copy)]
pub(super) struct Shown {
    pub(super) input: bool,
    pub(super) results: bool,
}

type Json = Option<Box<RawValue>>;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct StatusView<'a> {
    name: &'a str,
    instance_id: &'a str,
    runtime_status: &'static str,
    input: Json,
    custom_status: Json,
    output: Json,
    created_time: String,
    last_updated_time: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    history_events: Option<Vec<EventView<'a>>>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
struct EventView<'a> {
    event_type: &'static str,
    timestamp: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    function_name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instance_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scheduled_time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fire_at: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    orchestration_status: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Json,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Json,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<&'a str>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct EntityView {
    entity_id: serde_json::Value,
    last_operation_time: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    state: Json,
}

/// An SDK with a serializer of its own may store text that is not JSON, which is shown as a string.
pub(super) fn json(payload: &Payload) -> Json {
    let text = payload.as_ref()?;
    RawValue::from_string(text.clone()).or_else(|_| to_raw_value(text)).ok()
}

pub(super) fn status<'a>(instance: &'a Instance, history: Option<&'a [Event]>, shown: Shown) -> StatusView<'a> {
    StatusView {
        name: &instance.origin.call.name,
        instance_id: &instance.id,
        runtime_status: instance.status.name(),
        input: json(&instance.origin.call.input).filter(|_| shown.input),
        custom_status: json(&instance.custom_status),
        output: json(&instance.output),
        created_time: time::in_seconds(instance.created),
        last_updated_time: time::in_seconds(instance.updated),
        history_events: history.map(|history| events(instance, history, shown)),
    }
}

pub(super) fn entity(entity: &Entity, with_state: bool) -> EntityView {
    let entity_id = EntityId::parse(&entity.id).map(|id| serde_json::json!({ "name": id.name, "key": id.key }));
    let state = json(&entity.state).filter(|_| with_state);
    EntityView { entity_id: entity_id.into(), last_operation_time: time::precise(entity.updated), state }
}

/// A task's answer takes over the line of its scheduling.
fn events<'a>(instance: &'a Instance, history: &'a [Event], shown: Shown) -> Vec<EventView<'a>> {
    let mut lines: Vec<Option<EventView<'a>>> = Vec::new();
    let mut open: HashMap<TaskId, (usize, &Task)> = HashMap::new();
    let input = |payload: &Payload| json(payload).filter(|_| shown.input);
    let result = |payload: &Payload| json(payload).filter(|_| shown.results);
    for Event { at, what } in history {
        let line = |event_type| EventView { event_type, timestamp: time::precise(*at), ..EventView::default() };
        let mut answered = |id, event_type: fn(&Task) -> &'static str| {
            let (position, task) = open.remove(id)?;
            let asked = lines.get_mut(position)?.take()?;
            let (event_type, scheduled_time) = (event_type(task), Some(asked.timestamp.clone()));
            Some((task, EventView { event_type, timestamp: time::precise(*at), scheduled_time, ..asked }))
        };
        let view = match what {
            Happening::Turn { .. } | Happening::Awaited { .. } => None,
            Happening::Started => Some(EventView {
                function_name: Some(&instance.origin.call.name),
                input: input(&instance.origin.call.input),
                ..line("ExecutionStarted")
            }),
            Happening::Scheduled(scheduled) => {
                open.insert(scheduled.id, (lines.len(), &scheduled.task));
                let asked = asked(&scheduled.task, line(event_types(&scheduled.task)[0]));
                let is_child = matches!(scheduled.task, Task::Orchestration { .. });
                Some(EventView {
                    input: input(&scheduled.task.input().filter(|_| !is_http(&scheduled.task)).map(str::to_owned)),
                    instance_id: is_child.then(|| instance.child_id(scheduled)).or(asked.instance_id),
                    ..asked
                })
            }
            Happening::Completed { id, result: own } => {
                answered(id, |task| event_types(task)[1]).map(|(_, line)| EventView { result: result(own), ..line })
            }
            Happening::Failed { id, failure } => answered(id, |task| event_types(task)[2]).map(|(task, line)| {
                EventView { reason: Some(task.blame(failure)), details: failure.stack.as_deref(), ..line }
            }),
            Happening::Cancelled { id } => answered(id, |_| "").and(None),
            Happening::Raised { name, input: own } => {
                Some(EventView { name: Some(name), input: input(own), ..line("EventRaised") })
            }
            Happening::Suspended { reason } => Some(EventView { reason: reason.clone(), ..line("ExecutionSuspended") }),
            Happening::Resumed { reason } => Some(EventView { reason: reason.clone(), ..line("ExecutionResumed") }),
            Happening::Rewound { reason } => Some(EventView { reason: reason.clone(), ..line("ExecutionRewound") }),
            Happening::Ended { status } => Some(EventView {
                orchestration_status: Some(status.name()),
                result: result(&instance.output),
                ..line("ExecutionCompleted")
            }),
        };
        lines.push(view);
    }
    lines.into_iter().flatten().collect()
}

/// Its request may hold a key.
fn is_http(task: &Task) -> bool {
    matches!(task, Task::Http { .. })
}

fn asked<'a>(task: &'a Task, line: EventView<'a>) -> EventView<'a> {
    let sent = |name, to: String| EventView { name: Some(name), instance_id: Some(to), ..EventView::default() };
    let own = match task {
        Task::Activity(call) | Task::Orchestration { call, .. } => {
            EventView { function_name: Some(&call.name), ..EventView::default() }
        }
        Task::Http { .. } => EventView { function_name: Some("BuiltIn::HttpActivity"), ..EventView::default() },
        Task::Timer { fire_at } => EventView { fire_at: Some(time::precise(*fire_at)), ..EventView::default() },
        Task::CallEntity(operation) | Task::SignalEntity(operation) => sent(&operation.name, operation.entity.clone()),
        Task::Lock { entities, .. } => sent("lock", entities.join(", ")),
        Task::Unlock { entity, .. } => sent("release", entity.clone()),
        Task::SendEvent { instance, name, .. } => sent(name, instance.clone()),
    };
    EventView { event_type: line.event_type, timestamp: line.timestamp, ..own }
}

/// For its scheduling, its success and its failure.
fn event_types(task: &Task) -> [&'static str; 3] {
    match task {
        Task::Activity(_) | Task::Http { .. } => ["TaskScheduled", "TaskCompleted", "TaskFailed"],
        Task::Orchestration { .. } => {
            ["SubOrchestrationInstanceCreated", "SubOrchestrationInstanceCompleted", "SubOrchestrationInstanceFailed"]
        }
        Task::Timer { .. } => ["TimerCreated", "TimerFired", "TimerFired"],
        _ => ["EventSent", "EventRaised", "EventRaised"],
    }
}
