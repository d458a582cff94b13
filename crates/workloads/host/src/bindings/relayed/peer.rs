//! One binding workload, as the host sees it across reloads and crashes.

use std::{
    cell::{Cell, RefCell},
    collections::HashSet,
    rc::Rc,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use func_workload_sdk::{BindingOffer, Context, Level, LoadBindings, LoadedBindings, Relay, Request};
use tokio::{
    sync::watch,
    task::{AbortHandle, spawn_local},
    time::{sleep, timeout},
};

use crate::system::{Events, back_off};

/// For an input, an output or a manual run, including the wait for a load that is under way.
const ANSWER_DEADLINE: Duration = Duration::from_secs(120);
const SLOW_ANSWER: Duration = Duration::from_secs(10);
/// A workload that lasted this long was not crashing in a loop.
const STABLE_AFTER: Duration = Duration::from_secs(10);
const REFUSALS_SHOWN: u32 = 10;

pub(super) struct Peer {
    pub(super) offer: BindingOffer,
    context: Context,
    events: Events,
    /// What it was last told, and is told again when it has crashed.
    load: RefCell<Option<LoadBindings>>,
    loading: RefCell<Option<AbortHandle>>,
    state: watch::Sender<State>,
    /// Every function that it was ever given to trigger, in lower case.
    triggered: RefCell<HashSet<String>>,
    crashes: Cell<(u32, Instant)>,
    refusals: Cell<u32>,
}

/// What follows a load that fails.
#[derive(Clone, Copy, PartialEq)]
enum OnFailure {
    /// A load of the app awaits the answer and shows it, and the next save tries again.
    Stay,
    /// Nobody awaits the answer, so it is shown here.
    TryAgain,
}

#[derive(Clone)]
enum State {
    Loading,
    Ready(Rc<LoadedBindings>),
    Down(String),
}

impl Peer {
    pub(super) fn new(offer: BindingOffer, context: &Context, events: &Events) -> Rc<Self> {
        Rc::new(Self {
            offer,
            context: context.clone(),
            events: events.clone(),
            load: RefCell::default(),
            loading: RefCell::default(),
            state: watch::Sender::new(State::Down("has no enabled function of this app".into())),
            triggered: RefCell::default(),
            crashes: Cell::new((0, Instant::now())),
            refusals: Cell::new(0),
        })
    }

    /// Whether it has functions now.
    pub(super) fn is_in_use(&self) -> bool {
        self.load.borrow().as_ref().is_some_and(|load| !load.functions.is_empty())
    }

    pub(super) fn token(&self) -> String {
        self.load.borrow().as_ref().map(|load| load.webhook_token.clone()).unwrap_or_default()
    }

    pub(super) fn may_trigger(&self, function: &str) {
        self.triggered.borrow_mut().insert(function.to_lowercase());
    }

    pub(super) fn has_triggered(&self, function: &str) -> bool {
        self.triggered.borrow().contains(&function.to_lowercase())
    }

    pub(super) fn load(self: &Rc<Self>, request: LoadBindings) {
        self.load.replace(Some(request));
        self.state.send_replace(State::Loading);
        self.send_load(Duration::ZERO, OnFailure::Stay);
    }

    pub(super) fn set_listening(self: &Rc<Self>, listen: bool) {
        let was_otherwise = |load: &mut LoadBindings| std::mem::replace(&mut load.listen, listen) != listen;
        if self.is_in_use() && self.load.borrow_mut().as_mut().is_some_and(was_otherwise) {
            self.state.send_replace(State::Loading);
            self.send_load(Duration::ZERO, OnFailure::TryAgain);
        }
    }

    /// Calls wait for the new process.
    pub(super) fn restart(self: &Rc<Self>, reason: &str) {
        if self.is_in_use() {
            self.events.say(Level::Error, format!("The {} workload {reason}; restarting it.", self.offer.name));
            self.state.send_replace(State::Loading);
            self.send_load(self.next_back_off(), OnFailure::TryAgain);
        }
    }

    /// Shows the first few calls that the host refuses, so that a workload cannot fill the log with them.
    pub(super) fn report_refusal(&self, sent: &str) {
        let earlier = self.refusals.replace(self.refusals.get().saturating_add(1));
        if earlier < REFUSALS_SHOWN {
            self.events.caution(format!("The {} workload sent {sent}.", self.offer.name));
        }
    }

    fn next_back_off(&self) -> Duration {
        let (earlier, last) = self.crashes.get();
        let earlier = if last.elapsed() > STABLE_AFTER + back_off(earlier) { 0 } else { earlier };
        self.crashes.set((earlier + 1, Instant::now()));
        back_off(earlier)
    }

    /// Its answer to the newest load. The error is a whole sentence.
    pub(super) async fn loaded(&self) -> Result<Rc<LoadedBindings>, String> {
        let mut states = self.state.subscribe();
        let state = states.wait_for(|state| !matches!(state, State::Loading)).await.map(|state| state.clone());
        match state {
            Ok(State::Ready(loaded)) => Ok(loaded),
            Ok(State::Down(why)) => Err(format!("the {} workload {why}", self.offer.name)),
            _ => Err("the host is stopping".into()),
        }
    }

    /// A request on behalf of one function.
    pub(super) async fn ask<R: Request>(&self, function: &str, request: R) -> Result<R::Result> {
        let name = &self.offer.name;
        let mut answer = std::pin::pin!(async {
            let loaded = self.loaded().await.map_err(anyhow::Error::msg)?;
            loaded.errors.get(function).map_or(Ok(()), |error| Err(anyhow!("{error}")))?;
            self.send(&request).await.map_err(|problem| anyhow!("the {name} workload {problem}"))
        });
        if let Ok(answer) = timeout(SLOW_ANSWER, &mut answer).await {
            return answer;
        }
        self.events
            .say(Level::Warning, format!("'{function}' is waiting for the {name} workload to answer `{}`.", R::METHOD));
        let late = || anyhow!("the {name} workload did not answer within {} s", ANSWER_DEADLINE.as_secs());
        timeout(ANSWER_DEADLINE - SLOW_ANSWER, answer).await.map_err(|_| late())?
    }

    fn send_load(self: &Rc<Self>, mut delay: Duration, on_failure: OnFailure) {
        let (peer, Some(request)) = (Rc::clone(self), self.load.borrow().clone()) else { return };
        let task = spawn_local(async move {
            let mut last_problem = String::new();
            loop {
                if !delay.is_zero() {
                    sleep(delay).await;
                }
                let problem = match peer.send(&request).await {
                    Ok(loaded) => return peer.take(loaded, on_failure),
                    Err(problem) => problem,
                };
                // Calls fail at once from here on, since nobody knows when it will be back.
                peer.state.send_replace(State::Down(problem.clone()));
                if on_failure == OnFailure::Stay {
                    return;
                }
                if problem != last_problem {
                    let name = &peer.offer.name;
                    peer.events.say(Level::Error, format!("The {name} workload {problem}\nIt is tried again."));
                }
                (last_problem, delay) = (problem, peer.next_back_off());
            }
        });
        self.loading.replace(Some(task.abort_handle())).iter().for_each(AbortHandle::abort);
    }

    fn take(&self, loaded: LoadedBindings, on_failure: OnFailure) {
        loaded.warnings.iter().for_each(|warning| self.events.caution(warning));
        if on_failure == OnFailure::TryAgain {
            for (name, error) in loaded.errors.iter().filter(|(name, _)| self.has_triggered(name)) {
                self.events.say(Level::Error, format!("The '{name}' function is in error: {error}"));
            }
        }
        self.state.send_replace(State::Ready(Rc::new(loaded)));
    }

    /// The error finishes a sentence about the workload.
    pub(super) async fn send<R: Request>(&self, request: &R) -> Result<R::Result, String> {
        let (workload, method) = (self.offer.workload.clone(), R::METHOD);
        let relay = Relay { workload, method: method.into(), params: serde_json::json!(request) };
        let answer = self.context.request(&relay).await.map_err(|error| format!("failed in `{method}`: {error:#}"))?;
        // A request with nothing to return may be answered with anything, and an empty answer may be null.
        let answer = match answer {
            _ if size_of::<R::Result>() == 0 => serde_json::Value::Null,
            serde_json::Value::Null => serde_json::json!({}),
            other => other,
        };
        serde_json::from_value(answer).map_err(|error| format!("sent an invalid answer to `{method}`: {error}"))
    }
}
