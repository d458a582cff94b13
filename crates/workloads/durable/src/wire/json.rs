//! Orchestrators on the JSON wire: the history goes in, and every action since the start comes out.

use std::{borrow::Cow, collections::HashMap};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::{Value, json, value::RawValue};

use crate::{
    engine::{Actions, Decision, Ending, Listed, Turn},
    model::{Call, EntityId, Failure, Happening, Instance, Operation, Payload, RetryPolicy, Task, TaskId, time},
};

const STATE_MARK: &str = "\n\n$OutOfProcData$:";
const SIX_DAYS: f64 = 6.0 * 86_400_000.0;

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
struct WireEvent<'a> {
    event_type: u8,
    event_id: TaskId,
    is_played: bool,
    timestamp: String,
    #[serde(flatten)]
    fields: Option<Fields<'a>>,
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "PascalCase")]
enum Fields<'a> {
    Started { name: &'a str, input: Option<&'a str>, version: Option<&'a str> },
    Completed { task_scheduled_id: TaskId, result: &'a str },
    Failed { task_scheduled_id: TaskId, reason: String, details: &'a str },
    Fired { timer_id: TaskId, fire_at: String },
    Named { name: Cow<'a, str>, input: Option<Cow<'a, str>> },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct State<'a> {
    is_done: bool,
    #[serde(borrow)]
    actions: Vec<Vec<Action<'a>>>,
    output: Option<&'a RawValue>,
    custom_status: Option<&'a RawValue>,
    error: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Action<'a> {
    action_type: i32,
    #[serde(alias = "externalEventName", alias = "operation", alias = "lockRequestId", rename = "functionName")]
    name: String,
    #[serde(borrow)]
    input: Option<&'a RawValue>,
    instance_id: Option<String>,
    version: Option<String>,
    retry_options: Option<Box<RetryOptions>>,
    fire_at: Option<Cow<'a, str>>,
    is_canceled: bool,
    http_request: Option<&'a RawValue>,
    compound_actions: Vec<Action<'a>>,
    lock_set: Vec<NamedEntity>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RetryOptions {
    first_retry_interval_in_milliseconds: f64,
    max_number_of_attempts: f64,
    backoff_coefficient: Option<f64>,
    max_retry_interval_in_milliseconds: Option<f64>,
    retry_timeout_in_milliseconds: Option<f64>,
}

#[derive(Deserialize)]
pub(super) struct NamedEntity {
    name: String,
    key: String,
}

impl NamedEntity {
    pub(super) fn id(&self) -> String {
        EntityId { name: &self.name, key: &self.key }.to_string()
    }
}

/// Leaves out the events that the SDKs ignore, which halves the cost of a replay.
pub(super) fn turn_request(instance: &Instance, turn: &Turn, is_python: bool) -> Result<String> {
    let (mut tasks, mut history) = (HashMap::new(), Vec::new());
    for (position, event) in turn.events.iter().enumerate() {
        tasks.extend(event.what.scheduled().map(|scheduled| (scheduled.id, &scheduled.task)));
        let Some((event_type, fields)) = translate(&event.what, instance, &tasks) else { continue };
        history.push(WireEvent {
            event_type,
            event_id: event.what.scheduled().map_or(-1, |scheduled| scheduled.id),
            is_played: position < turn.past,
            timestamp: time::precise(if let Happening::Turn { clock } = event.what { clock } else { event.at }),
            fields,
        });
    }
    let input = instance.origin.call.input.as_deref().unwrap_or("null");
    let input = if is_python { for_python(input) } else { input.into() };
    // With so long a maximum the SDKs cut no timer into pieces. Python adds it to a date, which ends at the year 9999.
    let rest = json!({
        "instanceId": instance.id,
        "isReplaying": turn.past > 0,
        "parentInstanceId": instance.origin.parent.as_ref().map(|parent| &parent.instance),
        "upperSchemaVersion": 1,
        "upperSchemaVersionNew": 3,
        "maximumShortTimerDuration": "1000000.00:00:00",
        "longRunningTimerIntervalDuration": "3.00:00:00",
        "defaultHttpAsyncRequestSleepTimeMillseconds": 30_000,
    });
    #[derive(Serialize)]
    struct Request<'a> {
        history: Vec<WireEvent<'a>>,
        input: &'a RawValue,
        #[serde(flatten)]
        rest: Value,
    }
    Ok(serde_json::to_string(&Request { history, input: serde_json::from_str(&input)?, rest })?)
}

/// Python's own client encodes an input twice, and its SDK decodes twice. This does the same for other senders.
pub(super) fn for_python(input: &str) -> Cow<'_, str> {
    let is_json = |text: String| serde_json::from_str::<IgnoredAny>(&text).is_ok();
    match input == "null" || serde_json::from_str(input).is_ok_and(is_json) {
        true => input.into(),
        false => Value::from(input).to_string().into(),
    }
}

fn translate<'a>(
    what: &'a Happening,
    instance: &'a Instance,
    tasks: &HashMap<TaskId, &'a Task>,
) -> Option<(u8, Option<Fields<'a>>)> {
    let request = |id: TaskId, task: &Task| match task {
        Task::Lock { request, .. } => request.clone(),
        _ => format!("{}-{id}", instance.execution),
    };
    let message = |name: String, body: Value| Fields::Named { name: name.into(), input: Some(body.to_string().into()) };
    let (kind, fields) = match (what, what.answers().and_then(|id| tasks.get(&id).copied())) {
        (Happening::Turn { .. }, _) => return Some((12, None)),
        (Happening::Started, _) => {
            let Call { name, input, version, .. } = &instance.origin.call;
            (0, Fields::Started { name, input: input.as_deref(), version: version.as_deref() })
        }
        (Happening::Raised { name, input }, _) => {
            (15, Fields::Named { name: name.into(), input: input.as_ref().map(Into::into) })
        }
        (Happening::Scheduled(own), _) if matches!(own.task, Task::CallEntity(_) | Task::Lock { .. }) => {
            (14, message("op".into(), json!({ "id": request(own.id, &own.task) })))
        }
        (Happening::Completed { id, result }, Some(task)) => match task {
            Task::Timer { fire_at } => (11, Fields::Fired { timer_id: *id, fire_at: time::precise(*fire_at) }),
            Task::CallEntity(_) | Task::Lock { .. } => (15, message(request(*id, task), json!({ "result": result }))),
            _ => (
                if matches!(task, Task::Orchestration { .. }) { 8 } else { 5 },
                Fields::Completed { task_scheduled_id: *id, result: result.as_deref().unwrap_or("null") },
            ),
        },
        (Happening::Failed { id, failure }, Some(task @ (Task::CallEntity(_) | Task::Lock { .. }))) => {
            let result = Value::from(failure.message.as_str()).to_string();
            (15, message(request(*id, task), json!({ "result": result, "exceptionType": failure.kind })))
        }
        (Happening::Failed { id, failure }, Some(task)) => {
            let details = failure.stack.as_deref().unwrap_or_default();
            let fields = Fields::Failed { task_scheduled_id: *id, reason: task.blame(failure), details };
            (if matches!(task, Task::Orchestration { .. }) { 9 } else { 6 }, fields)
        }
        _ => return None,
    };
    Some((kind, Some(fields)))
}

/// An orchestrator that fails puts its state in the error's message.
pub(super) fn state_in(message: &str) -> Option<&str> {
    // Inside the JSON a line break is escaped, so the last mark is the SDK's own.
    message.rsplit_once(STATE_MARK).map(|(_, state)| state)
}

pub(super) fn decision(returned: &str) -> Result<Decision> {
    // Workers that send no plain `message` leave a little text after the state.
    let state = State::deserialize(&mut serde_json::Deserializer::from_str(returned))?;
    let mut list = List::default();
    state.actions.into_iter().flatten().try_for_each(|action| list.add(action))?;
    let ending = match (state.error, list.next_input) {
        (Some(error), _) => Some(Ending::Failed(Failure::new(error))),
        (None, Some(input)) => Some(Ending::ContinuedAsNew { input, version: None, carried: Vec::new() }),
        (None, None) => state.is_done.then(|| Ending::Completed(payload(state.output))),
    };
    Ok(Decision { actions: Actions::Listed(list.steps), custom_status: payload(state.custom_status), ending })
}

#[derive(Default)]
struct List {
    steps: Vec<Listed>,
    locked: Vec<String>,
    next_input: Option<Payload>,
}

impl List {
    fn add(&mut self, action: Action<'_>) -> Result<()> {
        let Action { name, version, instance_id, .. } = action;
        let input = payload(action.input);
        let fire_at = || action.fire_at.as_deref().and_then(time::parse).context("a timer has no valid time");
        let task = match action.action_type {
            0 | 1 => Task::Activity(Call { name, input, ..Call::default() }),
            2 | 3 => Task::Orchestration {
                call: Call { name, input, version, ..Call::default() },
                instance: instance_id.filter(|id| !id.is_empty()),
            },
            4 => {
                self.next_input = Some(input);
                return Ok(());
            }
            5 => Task::Timer { fire_at: fire_at()? },
            6 => {
                self.steps.push(Listed::Wait { name });
                return Ok(());
            }
            kind @ (7 | 9 | 10) => {
                let (entity, due) = (instance_id.unwrap_or_default(), fire_at().ok());
                let operation = Operation { entity, name, input, due, ..Operation::default() };
                if kind == 7 { Task::CallEntity(operation) } else { Task::SignalEntity(operation) }
            }
            8 => {
                let request = payload(action.http_request).context("an HTTP call has no request")?;
                let polls = serde_json::from_str::<Value>(&request)?["asynchronousPatternEnabled"] != false;
                Task::Http { request, polls }
            }
            11 | 12 => return action.compound_actions.into_iter().try_for_each(|action| self.add(action)),
            13 => {
                self.locked = action.lock_set.iter().map(NamedEntity::id).collect();
                Task::Lock { request: name, entities: self.locked.clone() }
            }
            14 => {
                let unlock = |entity| Task::Unlock { request: String::new(), entity };
                let step = |task| Listed::Task { task, retry: None, is_cancelled: false };
                self.steps.extend(self.locked.drain(..).map(unlock).map(step));
                return Ok(());
            }
            other => bail!("this release knows no action of type {other}"),
        };
        let retry = action.retry_options.map(|options| RetryPolicy {
            attempts: options.max_number_of_attempts as u32,
            first_delay: options.first_retry_interval_in_milliseconds,
            coefficient: options.backoff_coefficient.filter(|number| *number > 0.0).unwrap_or(1.0),
            longest_delay: options.max_retry_interval_in_milliseconds.filter(|time| *time > 0.0).unwrap_or(SIX_DAYS),
            timeout: options.retry_timeout_in_milliseconds.filter(|time| *time > 0.0),
        });
        self.steps.push(Listed::Task { task, retry, is_cancelled: action.is_canceled });
        Ok(())
    }
}

fn payload(value: Option<&RawValue>) -> Payload {
    value.map(|value| value.get().to_owned())
}
