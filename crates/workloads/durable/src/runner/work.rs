//! Runs activities and HTTP calls in the order of their tickets. After a restart, all that are unanswered run again.

use std::sync::Arc;

use func_workload_sdk::{BindingValue, InvokeFunction, TriggerData};
use tokio::sync::OwnedSemaphorePermit;

use super::{
    http_call::HttpCaller,
    shared::{Runner, Setbacks},
};
use crate::{
    app::Role,
    model::{Call, Failure, Outcome, Task, Ticket, limits},
    store::Work,
};

pub(super) async fn run(runner: Arc<Runner>) {
    let (mut changes, mut last, http) = (runner.changed.subscribe(), 0, Arc::new(HttpCaller::new()));
    loop {
        let app = runner.listening().await;
        let Ok(place) = Arc::clone(&app.activity_places).acquire_owned().await else { return };
        changes.mark_unchanged();
        match runner.persist(|| runner.read(|store, _| store.work_after(last))).await {
            Some(work) => {
                last = work.ticket;
                tokio::spawn(perform(Arc::clone(&runner), Arc::clone(&http), work, place));
            }
            None => {
                drop(place);
                let _ = changes.changed().await;
            }
        }
    }
}

async fn perform(runner: Arc<Runner>, http: Arc<HttpCaller>, work: Work, place: OwnedSemaphorePermit) {
    let Work { ticket, instance, task } = work;
    let outcome = match &task {
        Task::Activity(call) => run_activity(&runner, ticket, &instance, call).await,
        Task::Http { request, polls } => {
            // Polling can go on for days, and must not keep activities waiting.
            drop(place);
            Box::pin(http.call(request, *polls, || is_wanted(&runner, ticket))).await
        }
        other => Err(Failure::new(format!("This release cannot run {other}."))),
    };
    let outcome = outcome.and_then(|result| {
        limits::check_payload("The result", result.as_deref()).map(|()| result).map_err(Failure::new)
    });
    runner.persist(|| runner.change(|change| change.answer(ticket, outcome.clone()))).await;
}

async fn run_activity(runner: &Runner, ticket: Ticket, instance: &str, call: &Call) -> Outcome {
    let mut setbacks = Setbacks::default();
    loop {
        let app = runner.listening().await;
        let function = app.require(Role::Activity, &call.name).map_err(Failure::new)?;
        let value = function.wire.activity_input(call.input.clone()).map(BindingValue::String);
        let mut trigger_data = TriggerData::from([("instanceId".into(), BindingValue::String(instance.to_owned()))]);
        trigger_data.extend(value.clone().map(|value| ("data".into(), value)));
        let (name, reason) = (function.name.clone(), Some(format!("Called by '{instance}'.")));
        let request = InvokeFunction { function: name, value, trigger_data, reason, ..InvokeFunction::default() };
        match setbacks.invoke(&app, request).await {
            Some(invoked) => return function.wire.activity_outcome(invoked),
            None if is_wanted(runner, ticket) => {}
            None => return Ok(None),
        }
    }
}

fn is_wanted(runner: &Runner, ticket: Ticket) -> bool {
    runner.read(|store, _| store.is_valid(ticket)).unwrap_or(true)
}
