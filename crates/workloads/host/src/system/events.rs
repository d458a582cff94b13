//! What the host tells the CLI. A thread sends events in batches; when the terminal falls behind, the host waits.

use std::{
    sync::{
        Arc, Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use func_workload_sdk::{CAUTION, Context, HostEvent, Level};

use super::history::History;

const MAX_CAUTIONS: usize = 1000;
const MAX_WAITING_BYTES: usize = 512 << 10;
/// A longer message is sent in pieces, since a frame has a limit.
const MAX_MESSAGE_BYTES: usize = 1 << 20;
/// The pause after a batch, which is what makes the next one large when the host is busy.
const BATCH_INTERVAL: Duration = Duration::from_millis(8);

/// The queue, its signal, and whether the CLI wants details.
#[derive(Clone, Default)]
pub(crate) struct Events(Arc<(Mutex<Queue>, Condvar, AtomicBool)>);

#[derive(Default)]
struct Queue {
    events: Vec<HostEvent>,
    bytes: usize,
    is_closed: bool,
    cautions: Vec<String>,
    history: History,
}

/// Sends what is left when it is dropped.
pub(crate) struct Sender(Events, Option<JoinHandle<()>>);

impl Events {
    pub(crate) fn start(context: &Context) -> (Self, Sender) {
        let (events, context) = (Self::default(), context.clone());
        let own = events.clone();
        let thread = thread::spawn(move || {
            while let Some(batch) = own.take() {
                context.host_events(batch);
                thread::park_timeout(BATCH_INTERVAL);
            }
        });
        (events.clone(), Sender(events, Some(thread)))
    }

    pub(crate) fn set_detailed(&self, is_detailed: bool) {
        self.0.2.store(is_detailed, Relaxed);
    }

    pub(crate) fn is_detailed(&self) -> bool {
        self.0.2.load(Relaxed)
    }

    /// It hears every line of the log.
    pub(super) fn history(&self) -> History {
        self.lock().history.clone()
    }

    pub(crate) fn emit(&self, event: HostEvent) {
        let is_full = |queue: &mut Queue| queue.bytes > MAX_WAITING_BYTES && !queue.is_closed;
        let mut queue = self.0.1.wait_while(self.lock(), is_full).unwrap_or_else(PoisonError::into_inner);
        queue.bytes += 256 + if let HostEvent::Log { message, .. } = &event { message.len() } else { 0 };
        if let HostEvent::Log { level, message, invocation_id, .. } = &event {
            queue.history.add_line(*level, message, invocation_id.as_deref());
        }
        queue.events.push(event);
        if queue.events.len() == 1 {
            self.0.1.notify_all();
        }
    }

    pub(crate) fn log(&self, level: Level, category: &str, message: &str, invocation_id: Option<&str>) {
        let mut rest = message;
        loop {
            let piece;
            (piece, rest) = rest.split_at(rest.floor_char_boundary(MAX_MESSAGE_BYTES));
            let (category, invocation_id) = (category.to_owned(), invocation_id.map(str::to_owned));
            self.emit(HostEvent::Log { level, category, message: piece.to_owned(), invocation_id });
            if rest.is_empty() {
                return;
            }
        }
    }

    /// A message of the host's own, which is shown at any log level.
    pub(crate) fn say(&self, level: Level, message: impl AsRef<str>) {
        self.log(level, "Host.General", message.as_ref(), None);
    }

    /// Warns of something in the app that will go wrong, here or in Azure. Each is said once, however many reloads
    /// find it.
    pub(crate) fn caution(&self, message: impl Into<String>) {
        let (message, mut queue) = (message.into(), self.lock());
        if queue.cautions.len() < MAX_CAUTIONS && !queue.cautions.contains(&message) {
            queue.cautions.push(message.clone());
            drop(queue);
            self.log(Level::Warning, CAUTION, &message, None);
        }
    }

    fn take(&self) -> Option<Vec<HostEvent>> {
        let is_idle = |queue: &mut Queue| queue.events.is_empty() && !queue.is_closed;
        let mut queue = self.0.1.wait_while(self.lock(), is_idle).unwrap_or_else(PoisonError::into_inner);
        queue.bytes = 0;
        self.0.1.notify_all();
        Some(std::mem::take(&mut queue.events)).filter(|batch| !batch.is_empty())
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.0.lock().is_closed = true;
        self.0.0.1.notify_all();
        if let Some(thread) = self.1.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
