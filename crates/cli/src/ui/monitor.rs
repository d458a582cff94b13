//! Puts the screen on the terminal, and folds the output of builds while it is there.

use std::{
    io::{self, IsTerminal},
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::Result;
use dialoguer::console::Term;
use func_broker::{Event, WorkloadError};
use func_protocol::{HostEvent, Level, Log, Output, Progress, REQUEST_CANCELLED};

use super::{fold::Fold, is_verbose, prefix_of, progress, screen::Screen, write_stdout};

const TICK: Duration = Duration::from_millis(250);

pub(crate) struct Monitor {
    /// Locked while its text is written, which keeps that in order.
    screen: Mutex<Screen>,
    /// The workload whose output is being folded, and its current step.
    folding: Mutex<Option<(String, Option<Fold>)>>,
}

/// Ends the folding even if the work is dropped.
struct Folding<'a>(&'a Monitor);

impl Monitor {
    pub(super) fn new(project: &Path, working: &Path, has_keys: bool) -> Self {
        Self { screen: Mutex::new(Screen::new(project, working, has_keys)), folding: Mutex::default() }
    }

    /// Shows what has waited too long for the end of its call.
    pub(crate) async fn keep_up(&self) -> ! {
        loop {
            tokio::time::sleep(TICK).await;
            // A terminal that is paused must not stop the thread that hears signals.
            if let Ok(mut screen) = self.screen.try_lock() {
                write(&screen.tick());
            }
        }
    }

    pub(crate) fn restarting(&self, saved: &[PathBuf]) {
        self.show(|screen| screen.restarting(saved));
    }

    pub(crate) fn clear(&self) {
        self.show(|screen| {
            let _ = progress::suspend(|| Term::stdout().clear_screen());
            screen.summary()
        });
    }

    pub(crate) fn blank_line(&self) {
        self.show(|screen| screen.aside("\n".to_owned()));
    }

    pub(crate) fn dashboard(&self) -> Option<String> {
        lock(&self.screen).dashboard.clone()
    }

    pub(super) fn hear(&self, events: Vec<HostEvent>, address: Option<&SocketAddr>) {
        self.show(|screen| events.into_iter().map(|event| screen.hear(event, address)).collect());
    }

    pub(super) fn show(&self, render: impl FnOnce(&mut Screen) -> String) {
        let mut screen = lock(&self.screen);
        write(&render(&mut screen));
    }

    pub(super) async fn folding<T>(&self, workload: &str, work: impl Future<Output = Result<T>>) -> Result<T> {
        if is_verbose() || !io::stderr().is_terminal() {
            return work.await;
        }
        *lock(&self.folding) = Some((workload.to_owned(), None));
        let _folding = Folding(self);
        let outcome = work.await;
        let is_cancelled = |error: &anyhow::Error| {
            error.downcast_ref::<WorkloadError>().is_some_and(|error| error.code == Some(REQUEST_CANCELLED))
        };
        let last = lock(&self.folding).take().and_then(|(_, step)| step);
        match (last, &outcome) {
            (Some(step), Ok(_)) => step.close(),
            (Some(mut step), Err(error)) if !is_cancelled(error) => step.unfold(),
            _ => {}
        }
        outcome
    }

    /// Returns the event unless a fold takes it.
    pub(super) fn fold(&self, workload: &str, event: Event) -> Option<Event> {
        let mut folding = lock(&self.folding);
        let Some((_, step)) = folding.as_mut().filter(|(name, _)| name == workload) else { return Some(event) };
        match (event, step.as_mut()) {
            (Event::Progress(Progress { message, done: None, .. }), _) => {
                step.take().into_iter().for_each(Fold::close);
                *step = Some(Fold::new(&(prefix_of(workload) + &message)));
                None
            }
            (Event::Output(Output { text, .. }), Some(step)) => {
                step.add(&text);
                None
            }
            // A workload may go on after a step has failed, and its warning may point at the output.
            (event @ Event::Log(Log { level: Level::Warning | Level::Error | Level::Critical, .. }), Some(step)) => {
                step.unfold();
                Some(event)
            }
            (event, _) => Some(event),
        }
    }
}

impl Drop for Folding<'_> {
    fn drop(&mut self) {
        lock(&self.0.folding).take();
    }
}

fn write(text: &str) {
    if !text.is_empty() {
        write_stdout(text);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
