use std::collections::HashMap;

use super::{
    common::{to_failure, to_status, to_time},
    messages::*,
    wrapped,
};
use crate::model::{Call, Event, Failure, Happening, Instance, Operation, Payload, Scheduled, Task};

/// The activity as which .NET asks for an HTTP call.
pub(super) const HTTP_ACTIVITY: &str = "BuiltIn::HttpActivity";

/// One item for each event, which is `None` if the wire has no such event.
pub(crate) fn history<'a>(instance: &'a Instance, events: &'a [Event]) -> impl Iterator<Item = Option<HistoryEvent>> {
    let mut tasks = HashMap::new();
    events.iter().map(move |Event { at, what }| {
        tasks.extend(what.scheduled().map(|scheduled| (scheduled.id, scheduled)));
        let kind = match what {
            Happening::Turn { .. } => EventKind::OrchestratorStarted(Empty {}),
            Happening::Started => EventKind::ExecutionStarted(Box::new(started(instance))),
            Happening::Scheduled(scheduled) => request(instance, scheduled),
            Happening::Completed { id, result } => answer(tasks.get(id)?, Ok(result)),
            Happening::Failed { id, failure } => answer(tasks.get(id)?, Err(failure)),
            Happening::Raised { name, input } => {
                EventKind::EventRaised(EventRaised { name: name.clone(), input: input.clone() })
            }
            Happening::Suspended { reason } => EventKind::ExecutionSuspended(Reason { text: reason.clone() }),
            Happening::Resumed { reason } => EventKind::ExecutionResumed(Reason { text: reason.clone() }),
            Happening::Ended { status } => EventKind::ExecutionCompleted(Box::new(ExecutionCompleted {
                status: to_status(*status),
                result: instance.output.clone(),
                failure: instance.failure.as_ref().map(to_failure),
            })),
            Happening::Awaited { .. } | Happening::Cancelled { .. } | Happening::Rewound { .. } => return None,
        };
        Some(HistoryEvent {
            event_id: what.scheduled().map_or(-1, |scheduled| scheduled.id),
            timestamp: Some(to_time(if let Happening::Turn { clock } = what { *clock } else { *at })),
            kind: Some(kind),
        })
    })
}

fn started(instance: &Instance) -> ExecutionStarted {
    let Call { name, input, version, tags } = instance.origin.call.clone();
    let named =
        |id: &str, execution: &str| InstanceName { instance_id: id.into(), execution_id: Some(execution.into()) };
    let parent = instance.origin.parent.as_ref().map(|parent| ParentInfo {
        task_scheduled_id: parent.task,
        name: Some(parent.name.clone()),
        instance: Some(named(&parent.instance, &parent.execution)),
    });
    let (own, scheduled_start) = (named(&instance.id, &instance.execution), instance.origin.start_at.map(to_time));
    ExecutionStarted { name, version, input, instance: Some(own), parent, scheduled_start, tags }
}

fn request(instance: &Instance, scheduled: &Scheduled) -> EventKind {
    match (scheduled.task.clone(), scheduled.sent_as.clone()) {
        (Task::CallEntity(Operation { entity, .. }) | Task::SignalEntity(Operation { entity, .. }), Some(name))
        | (Task::Unlock { entity, .. }, Some(name)) => {
            EventKind::EventSent(EventSent { instance_id: entity, name, input: None })
        }
        (Task::Lock { entities, .. }, Some(name)) => {
            let instance_id = entities.into_iter().next().unwrap_or_default();
            EventKind::EventSent(EventSent { instance_id, name, input: None })
        }
        (Task::SendEvent { instance, name, input }, _) => {
            EventKind::EventSent(EventSent { instance_id: instance, name, input })
        }
        (Task::Activity(Call { name, input, version, .. }), _) => {
            EventKind::TaskScheduled(ActivityCall { name, version, input })
        }
        (Task::Http { .. }, _) => {
            EventKind::TaskScheduled(ActivityCall { name: HTTP_ACTIVITY.into(), ..ActivityCall::default() })
        }
        (Task::Orchestration { call: Call { name, input, version, tags }, .. }, _) => {
            let instance_id = instance.child_id(scheduled);
            EventKind::OrchestrationCreated(Box::new(OrchestrationCall { instance_id, name, version, input, tags }))
        }
        (Task::Timer { fire_at }, _) => EventKind::TimerCreated(Timer { fire_at: Some(to_time(fire_at)), timer_id: 0 }),
        (Task::CallEntity(Operation { entity, name, input, request, due }), None) => {
            let (target, scheduled_time) = (Some(entity), due.map(to_time));
            let called = EntityCalled { request_id: request, operation: name, scheduled_time, input, target };
            EventKind::EntityCalled(Box::new(called))
        }
        (Task::SignalEntity(Operation { entity, name, input, request, due }), None) => {
            let (target, scheduled_time) = (Some(entity), due.map(to_time));
            let signaled = EntitySignaled { request_id: request, operation: name, scheduled_time, input, target };
            EventKind::EntitySignaled(Box::new(signaled))
        }
        (Task::Lock { request, entities }, None) => {
            EventKind::LockRequested(EntityLock { critical_section_id: request, lock_set: entities })
        }
        (Task::Unlock { request, entity }, None) => {
            EventKind::UnlockSent(EntityUnlock { critical_section_id: request, target: Some(entity) })
        }
    }
}

fn answer(scheduled: &Scheduled, outcome: Result<&Payload, &Failure>) -> EventKind {
    let task_scheduled_id = scheduled.id;
    let completed = |result: &Payload| TaskCompleted { task_scheduled_id, result: result.clone() };
    let failed = |failure| TaskFailed { task_scheduled_id, failure: Some(to_failure(failure)) };
    match (&scheduled.task, outcome) {
        (Task::CallEntity(Operation { request, .. }) | Task::Lock { request, .. }, _)
            if scheduled.sent_as.is_some() =>
        {
            EventKind::EventRaised(EventRaised { name: request.clone(), input: Some(wrapped::answer(outcome)) })
        }
        (Task::CallEntity(Operation { request, .. }) | Task::Lock { request, .. }, Err(failure)) => {
            EventKind::EntityFailed(EntityFailed { request_id: request.clone(), failure: Some(to_failure(failure)) })
        }
        (Task::CallEntity(Operation { request, .. }), Ok(output)) => {
            EventKind::EntityCompleted(EntityCompleted { request_id: request.clone(), output: output.clone() })
        }
        (Task::Lock { request, .. }, Ok(_)) => {
            EventKind::LockGranted(EntityLock { critical_section_id: request.clone(), lock_set: Vec::new() })
        }
        (Task::Timer { fire_at }, _) => {
            EventKind::TimerFired(Timer { fire_at: Some(to_time(*fire_at)), timer_id: scheduled.id })
        }
        (Task::Orchestration { .. }, Ok(result)) => EventKind::OrchestrationCompleted(completed(result)),
        (Task::Orchestration { .. }, Err(failure)) => EventKind::OrchestrationFailed(failed(failure)),
        (_, Ok(result)) => EventKind::TaskCompleted(completed(result)),
        (_, Err(failure)) => EventKind::TaskFailed(failed(failure)),
    }
}
