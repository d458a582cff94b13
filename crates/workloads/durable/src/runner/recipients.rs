//! Gives instances and entities their messages. Each has at most one task, so it runs one turn at a time.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_workload_sdk::{BindingValue, InvokeFunction};
use tokio::{task::JoinSet, time::sleep};

use super::shared::{Runner, Setbacks};
use crate::{
    app::{App, Function, Role},
    engine::{Ending, Numbering},
    hub::Claim,
    model::{EntityId, Failure, Instance, Time, limits},
};

/// A machine that slept has no time to make up beyond this.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);
/// With this many tasks open, answers are gathered, since each turn replays the whole history.
const FAN_OUT: i64 = 8;
/// Replays then take at most a fifth of a fan-out's time.
const REST_PER_TURN: u32 = 4;
const LONGEST_REST: Duration = Duration::from_secs(10);
/// A message of the protocol holds 32 MiB.
const LARGEST_REQUEST: usize = 31 << 20;

enum Progress {
    Idle,
    Made,
    /// Its function is not in this load of the app.
    Lacks(Role, String),
}

pub(super) async fn run(runner: Arc<Runner>) {
    // Each one that has a task, and whether it was woken again since that began.
    let (mut busy, mut tasks) = (HashMap::<String, bool>::new(), JoinSet::new());
    let mut seen_until = Time::MIN;
    loop {
        let scan = || runner.read(|store, now| Ok((store.recipients(seen_until, now)?, store.next_due(now)?, now)));
        let (due, next, now) = runner.persist(scan).await;
        seen_until = now;
        for id in due.into_iter().chain(runner.take_woken()) {
            busy.entry(id).and_modify(|again| *again = true).or_insert_with_key(|id| {
                tasks.spawn(serve(Arc::clone(&runner), id.clone()));
                false
            });
        }
        let pause = next.map(|due| Duration::from_millis(due.abs_diff(now)).min(LONGEST_SLEEP));
        tokio::select! {
            () = runner.has_woken.notified() => {}
            () = sleep(pause.unwrap_or_default()), if pause.is_some() => {}
            Some(Ok(id)) = tasks.join_next() => {
                if busy.remove(&id) == Some(true) {
                    busy.insert(id.clone(), false);
                    tasks.spawn(serve(Arc::clone(&runner), id));
                }
            }
        }
    }
}

/// Until it has nothing left to do. Gives its id back.
async fn serve(runner: Arc<Runner>, id: String) -> String {
    let (mut setbacks, mut failures) = (Setbacks::default(), 0);
    loop {
        let app = runner.listening().await;
        let place = app.turn_places.acquire().await;
        if !app.is_listening() {
            continue;
        }
        let began = Instant::now();
        // Boxed, so that the many tasks that wait for a place stay small.
        let progress = match EntityId::parse(&id) {
            Some(entity) => Box::pin(run_operation(&runner, &app, &id, entity.name, &mut setbacks)).await,
            None => Box::pin(run_turn(&runner, &app, &id, &mut setbacks)).await,
        };
        drop(place);
        match progress {
            Ok(Progress::Idle) => return id,
            Ok(Progress::Made) => gather(&runner, &id, began.elapsed()).await,
            Ok(Progress::Lacks(role, name)) => {
                app.context.warn(format!("{} So '{id}' waits until it is back.", role.missing(&name)));
                await_function(&runner, &id, role, &name).await;
            }
            Err(error) => runner.complain(&error, &mut failures).await,
        }
    }
}

/// Also ends when the id has gone to an instance of another function.
async fn await_function(runner: &Runner, id: &str, role: Role, name: &str) {
    let is_replaced = async {
        let is_same = |own: Option<Instance>| own.is_some_and(|own| own.origin.call.name == name);
        while runner.read(|store, _| store.instance(id)).is_ok_and(is_same) {
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::select! {
        _ = runner.app_that(|app| app.function(role, name).is_some()) => {}
        () = is_replaced, if role == Role::Orchestrator => {}
    }
}

async fn gather(runner: &Runner, id: &str, turn_took: Duration) {
    let open = || runner.read(|store, _| store.count_tickets(id, FAN_OUT)).unwrap_or_default();
    let (rest, began) = ((turn_took * REST_PER_TURN).min(LONGEST_REST), Instant::now());
    if open() == FAN_OUT {
        while began.elapsed() < rest && open() > 0 {
            sleep(Duration::from_millis(4).max(rest / 100)).await;
        }
    }
}

async fn run_turn(runner: &Runner, app: &App, id: &str, setbacks: &mut Setbacks) -> Result<Progress> {
    let Some(claim) = runner.read(|store, now| Claim::of(store, id, now))? else { return Ok(Progress::Idle) };
    let name = &claim.instance.origin.call.name;
    let function = match app.require(Role::Orchestrator, name) {
        Err(_) if claim.has_begun() => return Ok(Progress::Lacks(Role::Orchestrator, name.clone())),
        function => function,
    };
    let numbering = function.as_ref().map_or(Numbering::Explicit, |own| own.wire.numbering());
    let Some(turn) = runner.read(|store, now| claim.turn(store, numbering, now))? else { return Ok(Progress::Idle) };
    let is_full = runner.read(|store, _| store.history_size(id))? > limits::HISTORY;
    let request = function.and_then(|function| {
        let request = function.wire.turn_request(&claim.instance, &turn).map_err(|error| format!("{error:#}"))?;
        let escaped = request.len() + request.bytes().filter(|byte| b"\"\\".contains(byte)).count();
        if is_full || escaped > LARGEST_REQUEST { Err(limits::history_is_full()) } else { Ok((function, request)) }
    });
    let decision = match request {
        Ok((function, request)) => match setbacks.invoke(app, call(function, id, request)).await {
            Some(invoked) => function.wire.decision(invoked),
            None => return Ok(Progress::Made),
        },
        Err(problem) => Err(Failure::new(problem)),
    };
    *setbacks = Setbacks::default();
    let step = match decision {
        Ok(decision) => turn.conclude(decision, app.most_tasks, runner.read(|_, now| Ok(now))?),
        Err(failure) => turn.fail(failure),
    };
    if let Some(Ending::Failed(failure)) = &step.ending {
        app.context.warn(format!("The instance '{id}' of '{name}' failed: {}", first_line(failure)));
    }
    runner.change(|change| change.commit(&claim, step))?;
    Ok(Progress::Made)
}

async fn run_operation(runner: &Runner, app: &App, id: &str, name: &str, setbacks: &mut Setbacks) -> Result<Progress> {
    let Some(turn) = runner.change(|change| change.next_operation(id))? else { return Ok(Progress::Idle) };
    let reply = match app.require(Role::Entity, name) {
        Err(_) if turn.entity.state.is_some() => return Ok(Progress::Lacks(Role::Entity, name.to_owned())),
        Err(problem) => Err(Failure::new(problem)),
        Ok(function) => match setbacks.invoke(app, call(function, id, function.wire.entity_request(&turn))).await {
            Some(invoked) => function.wire.entity_reply(invoked),
            None => return Ok(Progress::Made),
        },
    };
    *setbacks = Setbacks::default();
    let reply = reply.and_then(|reply| reply.check_sizes().map(|()| reply).map_err(Failure::new));
    let reply = reply.unwrap_or_else(|failure| turn.failed(failure));
    if let Err(failure) = &reply.outcome {
        app.context.warn(format!("The operation '{}' of '{id}' failed: {}", turn.operation.name, first_line(failure)));
    }
    for refusal in runner.change(|change| change.commit_operation(&turn, reply))? {
        app.context.warn(format!("What the entity '{id}' asked for was refused: {refusal}"));
    }
    Ok(Progress::Made)
}

fn call(function: &Function, id: &str, request: String) -> InvokeFunction {
    InvokeFunction {
        function: function.name.clone(),
        value: Some(BindingValue::String(request)),
        reason: Some(format!("New messages for '{id}'.")),
        ..InvokeFunction::default()
    }
}

fn first_line(failure: &Failure) -> &str {
    let line = failure.message.lines().next().unwrap_or_default();
    &line[..line.floor_char_boundary(1000)]
}
