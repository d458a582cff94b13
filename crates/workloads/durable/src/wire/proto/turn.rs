use anyhow::{Result, bail, ensure};
use serde_json::value::RawValue;

use super::{
    common::{CONTINUED_AS_NEW, decode, encode, from_failure, from_status, from_time},
    history::{HTTP_ACTIVITY, history},
    messages::*,
    wrapped,
};
use crate::{
    engine::{Actions, Decision, Ending, Turn},
    model::{Call, Failure, Happening, Instance, Operation, Scheduled, Status, Task},
};

pub(crate) fn turn_request(instance: &Instance, turn: &Turn) -> String {
    // The engine suspends by running no turn, so the SDK need not know.
    let is_needed = |event: &HistoryEvent| {
        !matches!(event.kind, Some(EventKind::ExecutionSuspended(_) | EventKind::ExecutionResumed(_)))
    };
    let mut events = history(instance, &turn.events);
    encode(&OrchestratorRequest {
        instance_id: instance.id.clone(),
        execution_id: Some(instance.execution.clone()),
        past_events: events.by_ref().take(turn.past).flatten().filter(is_needed).collect(),
        new_events: events.flatten().collect(),
        // A window of zero says that messages arrive in order.
        entity_parameters: Some(EntityParameters { reorder_window: Some(Empty {}) }),
    })
}

pub(crate) fn decision(returned: &str) -> Result<Decision> {
    let response: OrchestratorResponse = decode(returned)?;
    ensure!(!response.instance_id.is_empty(), "its answer names no instance");
    let (mut tasks, mut ending) = (Vec::new(), None);
    for Action { id, kind } in response.actions {
        let mut sent_as = None;
        let task = match kind {
            Some(ActionKind::Complete(complete)) => {
                ending = Some(ending_of(*complete));
                continue;
            }
            Some(ActionKind::ScheduleTask(call)) if call.name == HTTP_ACTIVITY => {
                let input = call.input.unwrap_or_default();
                let [request] = serde_json::from_str::<[&RawValue; 1]>(&input)?;
                Task::Http { request: request.get().to_owned(), polls: false }
            }
            Some(ActionKind::ScheduleTask(ActivityCall { name, version, input })) => {
                Task::Activity(Call { name, input, version, ..Call::default() })
            }
            Some(ActionKind::CreateOrchestration(call)) => {
                let OrchestrationCall { instance_id, name, version, input, tags } = *call;
                let instance = Some(instance_id).filter(|id| !id.is_empty());
                Task::Orchestration { call: Call { name, input, version, tags }, instance }
            }
            Some(ActionKind::CreateTimer(timer)) => Task::Timer { fire_at: timer.fire_at.map_or(0, from_time) },
            Some(ActionKind::SendEvent(SendEvent { instance, name, data })) => {
                let instance = instance.unwrap_or_default().instance_id;
                match instance.starts_with('@') {
                    true => wrapped::unwrap(instance, sent_as.insert(name), &data.unwrap_or_default())?,
                    false => Task::SendEvent { instance, name, input: data },
                }
            }
            Some(ActionKind::SendEntityMessage(message)) => entity_task(*message)?,
            None => bail!("this release does not know its action number {id}"),
        };
        tasks.push(Scheduled { sent_as, ..Scheduled::new(id, task) });
    }
    Ok(Decision { actions: Actions::Numbered(tasks), custom_status: response.custom_status, ending })
}

fn ending_of(complete: Complete) -> Ending {
    let raised = |event: HistoryEvent| match event.kind? {
        EventKind::EventRaised(EventRaised { name, input }) => Some(Happening::Raised { name, input }),
        _ => None,
    };
    match (complete.status, from_status(complete.status)) {
        (CONTINUED_AS_NEW, _) => Ending::ContinuedAsNew {
            input: complete.result,
            version: complete.new_version,
            carried: complete.carryover_events.into_iter().filter_map(raised).collect(),
        },
        (_, Some(Status::Completed)) => Ending::Completed(complete.result),
        _ => Ending::Failed(
            complete.failure.map_or_else(|| Failure::new(complete.result.unwrap_or_default()), from_failure),
        ),
    }
}

fn entity_task(message: SendEntityMessage) -> Result<Task> {
    let operation = |request, name, time: Option<Timestamp>, input, target: Option<String>| Operation {
        entity: target.unwrap_or_default(),
        name,
        input,
        request,
        due: time.map(from_time),
    };
    Ok(match message {
        SendEntityMessage { signal: Some(own), .. } => {
            Task::SignalEntity(operation(own.request_id, own.operation, own.scheduled_time, own.input, own.target))
        }
        SendEntityMessage { call: Some(own), .. } => {
            Task::CallEntity(operation(own.request_id, own.operation, own.scheduled_time, own.input, own.target))
        }
        SendEntityMessage { lock: Some(lock), .. } => {
            Task::Lock { request: lock.critical_section_id, entities: lock.lock_set }
        }
        SendEntityMessage { unlock: Some(unlock), .. } => {
            Task::Unlock { request: unlock.critical_section_id, entity: unlock.target.unwrap_or_default() }
        }
        _ => bail!("this release does not know its message to an entity"),
    })
}
