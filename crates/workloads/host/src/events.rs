//! What the host tells the CLI. A thread sends events in batches; when the terminal falls behind, the host waits.

use std::{
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
    time::Duration,
};

use func_project::HostJson;
use func_workload_sdk::{Context, HostEvent, Level, UserError};

pub(crate) const LEVEL_NAMES: [&str; 7] = ["Trace", "Debug", "Information", "Warning", "Error", "Critical", "None"];
const LEVELS: [Level; 6] =
    [Level::Trace, Level::Debug, Level::Information, Level::Warning, Level::Error, Level::Critical];
/// The category of what a worker prints.
pub(crate) const CONSOLE: &str = "Host.Function.Console";

const MAX_WAITING_BYTES: usize = 512 << 10;
/// A longer message is sent in pieces, since a frame has a limit.
const MAX_MESSAGE_BYTES: usize = 1 << 20;
/// The pause after a batch, which is what makes the next one large when the host is busy.
const BATCH_INTERVAL: Duration = Duration::from_millis(8);

#[derive(Clone, Default)]
pub(crate) struct Events(Arc<(Mutex<Queue>, Condvar)>);

#[derive(Default)]
struct Queue {
    events: Vec<HostEvent>,
    bytes: usize,
    is_closed: bool,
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

    pub(crate) fn emit(&self, event: HostEvent) {
        let is_full = |queue: &mut Queue| queue.bytes > MAX_WAITING_BYTES && !queue.is_closed;
        let mut queue = self.0.1.wait_while(self.lock(), is_full).unwrap_or_else(PoisonError::into_inner);
        queue.bytes += 256 + if let HostEvent::Log { message, .. } = &event { message.len() } else { 0 };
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

/// The lowest level that a category shows; `None` shows nothing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Threshold(Option<Level>);

impl Threshold {
    fn parse(name: &str) -> Option<Self> {
        LEVEL_NAMES
            .iter()
            .position(|own| own.eq_ignore_ascii_case(name.trim()))
            .map(|position| Self(LEVELS.get(position).copied()))
    }

    pub(crate) fn shows(self, level: Level) -> bool {
        self.0.is_some_and(|lowest| level >= lowest)
    }
}

/// `logging.logLevel`: the longest prefix of a category decides.
pub(crate) struct LogLevels(Vec<(String, Threshold)>);

impl LogLevels {
    pub(crate) fn read(host_json: &HostJson, user_level: Option<&str>) -> Result<Self, UserError> {
        let mut rules = Vec::new();
        for (category, _) in host_json.children("logging:logLevel") {
            let expected = format!("one of {}", LEVEL_NAMES.join(", "));
            let threshold = host_json.parse(&format!("logging:logLevel:{category}"), &expected, Threshold::parse)?;
            let prefix = if category.eq_ignore_ascii_case("default") { String::new() } else { category.to_lowercase() };
            rules.extend(threshold.map(|threshold| (prefix, threshold)));
        }
        rules.extend(user_level.and_then(Threshold::parse).map(|threshold| ("function".to_owned(), threshold)));
        Ok(Self(rules))
    }

    pub(crate) fn of(&self, category: &str) -> Threshold {
        let category = category.to_lowercase();
        let rule =
            self.0.iter().filter(|(prefix, _)| category.starts_with(prefix)).max_by_key(|(prefix, _)| prefix.len());
        let is_the_apps = category.starts_with("function") || category.eq_ignore_ascii_case(CONSOLE);
        rule.map_or(
            Threshold(Some(if is_the_apps { Level::Information } else { Level::Warning })),
            |&(_, threshold)| threshold,
        )
    }

    pub(crate) fn wants_debug(&self) -> bool {
        self.0.iter().any(|(_, threshold)| threshold.shows(Level::Debug))
    }
}
