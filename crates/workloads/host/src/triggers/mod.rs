//! The triggers that fire by themselves: timers, queues and blobs.

mod blob;
mod blob_pattern;
mod queue;
mod schedule;
mod timer;

use std::{
    cell::{Cell, RefCell},
    collections::{HashMap, HashSet},
    rc::Rc,
    sync::Arc,
};

pub(crate) use blob_pattern::BlobPattern;
use func_workload_sdk::Level;
pub(crate) use schedule::Schedule;
pub(crate) use timer::Timer;
use tokio::{
    sync::{Mutex, Notify},
    task::{AbortHandle, spawn_local},
};

use crate::{
    app::{Runnable, Trigger},
    generation::Generation,
    invocation::{CALLED_BY_API, Firing},
};

/// What listeners share across reloads, so that old and new code never take the same work.
#[derive(Default)]
pub(crate) struct Shared {
    timer_turns: RefCell<HashMap<String, Arc<Mutex<()>>>>,
    /// Timers that have had their `runOnStartup` run.
    started_timers: RefCell<HashSet<String>>,
    /// The receipts of blobs being handled.
    blobs_in_flight: RefCell<HashSet<String>>,
    /// An output wrote to storage, so listeners look at once.
    pub(crate) has_written: Notify,
}

/// Stops listening when dropped. Runs that have begun go on to their end.
pub(crate) struct Listeners(Vec<AbortHandle>);

impl Listeners {
    pub(crate) fn start(generation: &Rc<Generation>) -> Self {
        let enabled = generation
            .functions
            .iter()
            .filter(|function| !function.is_disabled)
            .filter_map(|function| function.runnable.as_ref().ok());
        let listening = enabled.filter(|function| function.http().is_none());
        Self(
            listening
                .map(|function| spawn_local(listen(Rc::clone(generation), Rc::clone(function))).abort_handle())
                .collect(),
        )
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        self.0.iter().for_each(AbortHandle::abort);
    }
}

async fn listen(generation: Rc<Generation>, function: Rc<Runnable>) {
    match &function.trigger.kind {
        Trigger::Http(_) => {}
        Trigger::Timer(timer) => timer::listen(&generation, &function, timer).await,
        Trigger::Queue { account, queue } => queue::listen(&generation, &function, account, queue).await,
        Trigger::Blob { account, pattern } => blob::listen(&generation, &function, account, pattern).await,
    }
}

/// What the admin endpoint's `input` means to a function's trigger.
pub(crate) async fn manual_firing(function: &Runnable, input: String) -> Result<Firing, String> {
    let firing = match &function.trigger.kind {
        Trigger::Http(_) => return Err(format!("'{}' has an HTTP trigger: call its URL.", function.name)),
        Trigger::Timer(_) => timer::firing(None, false),
        Trigger::Queue { queue, .. } => queue::manual_firing(function, queue, input),
        Trigger::Blob { account, pattern } => blob::manual_firing(account, pattern, &input).await?,
    };
    Ok(Firing { reason: CALLED_BY_API.to_owned(), ..firing })
}

/// Says once that storage is failing, and once that it is back.
#[derive(Default)]
struct Outage(Cell<bool>);

impl Outage {
    fn watch<T>(&self, generation: &Generation, function: &Runnable, outcome: anyhow::Result<T>) -> Option<T> {
        let (events, name) = (&generation.host.events, &function.name);
        match (&outcome, self.0.replace(outcome.is_err())) {
            (Err(error), false) => events.say(
                Level::Warning,
                format!("The trigger of '{name}' cannot reach storage, and keeps trying: {error:#}"),
            ),
            (Ok(_), true) => events.say(Level::Information, format!("The trigger of '{name}' has reached storage.")),
            _ => {}
        }
        outcome.ok()
    }
}
