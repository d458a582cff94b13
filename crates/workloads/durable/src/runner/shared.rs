//! What the runner's tasks and the APIs share.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::Result;
use func_files::FileLock;
use func_workload_sdk::{InvocationError, InvokeFunction, Invoked, Level};
use tokio::{
    sync::{Notify, watch},
    time::sleep,
};

use crate::{
    app::App,
    hub::Change,
    model::{Instance, Time, time},
    store::Store,
};

pub(crate) struct Runner {
    state: Mutex<State>,
    app: watch::Sender<Arc<App>>,
    /// After each commit.
    pub(super) changed: watch::Sender<()>,
    pub(super) has_woken: Notify,
    _lock: FileLock,
}

struct State {
    store: Store,
    /// It never goes back, so messages keep their order when the system's clock does.
    now: Time,
    woken: Vec<String>,
}

/// Counts the tries of one call that came to nothing.
#[derive(Default)]
pub(super) struct Setbacks {
    interruptions: u32,
    refusals: u32,
}

impl Runner {
    pub(super) fn new(store: Store, lock: FileLock, app: Arc<App>) -> Self {
        Self {
            state: Mutex::new(State { store, now: 0, woken: Vec::new() }),
            app: watch::Sender::new(app),
            changed: watch::Sender::new(()),
            has_woken: Notify::new(),
            _lock: lock,
        }
    }

    pub(crate) fn app(&self) -> Arc<App> {
        Arc::clone(&self.app.borrow())
    }

    pub(crate) fn set_app(&self, app: Arc<App>) {
        self.app.send_replace(app).stop_listening();
    }

    /// Until the next app is set.
    pub(crate) fn pause(&self) {
        self.app().stop_listening();
    }

    pub(crate) fn read<T>(&self, read: impl FnOnce(&Store, Time) -> Result<T>) -> Result<T> {
        let state = self.state();
        read(&state.store, state.now)
    }

    pub(crate) fn change<T>(&self, change: impl FnOnce(&mut Change<'_>) -> Result<T>) -> Result<T> {
        let mut state = self.state();
        let (outcome, woken) = Change::make(&state.store, state.now, change)?;
        if !woken.is_empty() {
            state.woken.extend(woken);
            self.has_woken.notify_one();
        }
        self.changed.send_replace(());
        Ok(outcome)
    }

    /// Waits until the instance is as wanted, or is gone.
    pub(crate) async fn wait_for(&self, id: &str, is_wanted: impl Fn(&Instance) -> bool) -> Result<Option<Instance>> {
        let mut changes = self.changed.subscribe();
        loop {
            match self.read(|store, _| store.instance(id))? {
                Some(instance) if !is_wanted(&instance) => changes.changed().await?,
                other => return Ok(other),
            }
            // A fan-out commits thousands of times a second.
            sleep(Duration::from_millis(1)).await;
        }
    }

    pub(super) fn take_woken(&self) -> Vec<String> {
        let mut seen = HashSet::new();
        std::mem::take(&mut self.state().woken).into_iter().filter(|id| seen.insert(id.clone())).collect()
    }

    pub(super) async fn listening(&self) -> Arc<App> {
        self.app_that(App::is_listening).await
    }

    pub(super) async fn app_that(&self, suits: impl Fn(&App) -> bool) -> Arc<App> {
        let found = self.app.subscribe().wait_for(|app| suits(app)).await.map(|app| Arc::clone(&app));
        found.unwrap_or_else(|_| self.app())
    }

    /// Tries until it works. What was not stored is not lost, since its message or ticket is still there.
    pub(super) async fn persist<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> T {
        let mut failures = 0;
        loop {
            match attempt() {
                Ok(outcome) => return outcome,
                Err(error) => self.complain(&error, &mut failures).await,
            }
        }
    }

    pub(super) async fn complain(&self, error: &anyhow::Error, failures: &mut u32) {
        if *failures == 0 {
            self.app().context.log(Level::Error, format!("The task hub cannot be used, so work waits: {error:#}"));
        }
        *failures += 1;
        sleep(back_off(*failures + 3)).await;
    }

    fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.now = state.now.max(time::now());
        state
    }
}

impl Setbacks {
    /// `None`, after a pause, if the call should be made again.
    pub(super) async fn invoke(&mut self, app: &App, request: InvokeFunction) -> Option<Invoked> {
        let answer = app.context.invoke_async(&request);
        drop(request);
        let pause = match answer.await {
            Ok(invoked) if !invoked.interrupted => return Some(invoked),
            Ok(_) => {
                self.interruptions += 1;
                back_off(self.interruptions)
            }
            // A host that has just died looks the same, but takes this process with it long before.
            Err(error) if self.refusals >= 3 => {
                let error = Some(InvocationError { message: format!("{error:#}"), stack: None });
                return Some(Invoked { error, ..Invoked::default() });
            }
            Err(_) => {
                self.refusals += 1;
                Duration::from_secs(5)
            }
        };
        sleep(pause).await;
        None
    }
}

fn back_off(failures: u32) -> Duration {
    Duration::from_millis(25 << failures.min(8))
}
