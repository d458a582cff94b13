//! Puts what workloads say on the terminal.

use std::{
    io::{self, IsTerminal},
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::Result;
use func_broker::{Event, Listener};
use func_protocol::{CAUTION, HostEvent, Level, Log, Output, Progress, Stream};
use func_store::{Home, Installed};

use super::{
    DIM, ERROR, WARNING, clean, host_events, labelled, monitor::Monitor, prefix_of, progress, status, write_stderr,
    write_stdout,
};
use crate::hints::host_lines;

/// In the user's home: the project-local homes that they have been told about, one a line.
const KNOWN_HOMES: &str = "known-homes.txt";

pub(crate) struct Console {
    user_home: Home,
    events_as_json: AtomicBool,
    /// Stdout is reserved for the CLI's own JSON.
    stdout_is_taken: AtomicBool,
    is_serving: AtomicBool,
    /// While it is set, it takes the place of showing what a host says.
    cautions: Mutex<Option<Vec<String>>>,
    open_address: OnceLock<SocketAddr>,
    /// A list of functions will follow, which says why any of them does not run.
    list_follows: AtomicBool,
    monitor: OnceLock<Monitor>,
}

impl Console {
    pub(crate) fn new(user_home: Home) -> Self {
        Self {
            user_home,
            events_as_json: false.into(),
            stdout_is_taken: false.into(),
            is_serving: false.into(),
            cautions: Mutex::default(),
            open_address: OnceLock::new(),
            list_follows: false.into(),
            monitor: OnceLock::new(),
        }
    }

    pub(crate) fn reserve_stdout(&self) {
        self.stdout_is_taken.store(true, Relaxed);
    }

    pub(crate) fn show_events_as_json(&self) {
        self.events_as_json.store(true, Relaxed);
    }

    pub(crate) fn expect_function_list(&self) {
        self.list_follows.store(true, Relaxed);
    }

    /// From now on, a host's events make the compact screen and not the lines of Core Tools.
    pub(crate) fn open_screen(&self, project: &Path, working: &Path, has_keys: bool) -> &Monitor {
        self.monitor.get_or_init(|| Monitor::new(project, working, has_keys))
    }

    pub(crate) fn has_screen(&self) -> bool {
        self.monitor.get().is_some()
    }

    /// On the screen, keeps a workload's output out of sight during `work`, unless that fails.
    pub(crate) async fn folding<T>(&self, workload: &str, work: impl Future<Output = Result<T>>) -> Result<T> {
        match self.monitor.get() {
            Some(monitor) => monitor.folding(workload, work).await,
            None => work.await,
        }
    }

    pub(crate) fn host_ended(&self) {
        self.is_serving.store(false, Relaxed);
        self.monitor.get().iter().for_each(|monitor| monitor.show(|screen| screen.host_ended()));
    }

    pub(crate) fn host_listens_on(&self, address: SocketAddr) {
        if !address.ip().is_loopback() {
            let _ = self.open_address.set(address);
        }
    }

    /// Whether a host has said that it is ready.
    pub(crate) fn is_serving(&self) -> bool {
        self.is_serving.load(Relaxed)
    }

    /// `took` is `None` if the reload failed.
    pub(crate) fn reloaded(&self, saved: &[PathBuf], took: Option<Duration>) {
        match (self.monitor.get(), took) {
            (Some(monitor), _) => monitor.show(|screen| screen.reloaded(saved, took)),
            (_, Some(took)) => {
                write_stdout(&host_events::reloaded(took.as_millis(), self.events_as_json.load(Relaxed)))
            }
            (None, None) => {}
        }
    }

    /// Shows nothing of what a host says during `work`, and returns its cautions.
    pub(crate) async fn quietly<T>(&self, work: impl Future<Output = T>) -> (T, Vec<String>) {
        *self.cautions() = Some(Vec::new());
        let outcome = work.await;
        (outcome, self.cautions().take().unwrap_or_default())
    }

    fn cautions(&self) -> MutexGuard<'_, Option<Vec<String>>> {
        self.cautions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn host_events(&self, mut events: Vec<HostEvent>) {
        if let Some(cautions) = self.cautions().as_mut() {
            let found = events.into_iter().filter_map(|event| match event {
                HostEvent::Log { category, message, .. } if category == CAUTION => Some(message),
                _ => None,
            });
            return cautions.extend(found);
        }
        if events.iter().any(|event| matches!(event, HostEvent::Ready { .. })) {
            self.is_serving.store(true, Relaxed);
        }
        if let Some(monitor) = self.monitor.get() {
            return monitor.hear(events, self.open_address.get());
        }
        if self.list_follows.load(Relaxed) {
            // The list has room for only one line of a reason.
            let is_listed = |message: &str| host_lines::function_in_error(message).is_some() && !message.contains('\n');
            events.retain(|event| !matches!(event, HostEvent::Log { message, .. } if is_listed(message)));
        }
        let text = match self.events_as_json.load(Relaxed) {
            true => host_events::as_json(&events),
            false => host_events::as_text(&events, self.open_address.get()),
        };
        if self.stdout_is_taken.load(Relaxed) { write_stderr(&text) } else { write_stdout(&text) }
    }

    fn output(&self, Output { stream, text }: Output) {
        if stream == Stream::Stderr || self.stdout_is_taken.load(Relaxed) || self.events_as_json.load(Relaxed) {
            write_stderr(&clean(&text));
        } else {
            // Data for a file or a pipe is passed on exactly.
            write_stdout(&if io::stdout().is_terminal() { clean(&text) } else { text.as_str().into() });
        }
    }

    fn known_homes_file(&self) -> PathBuf {
        self.user_home.state_folder("").join(KNOWN_HOMES)
    }
}

impl Listener for Console {
    fn hear(&self, workload: &str, event: Event) {
        let unfolded = match self.monitor.get() {
            Some(monitor) => monitor.fold(workload, event),
            None => Some(event),
        };
        let (Some(event), prefix) = (unfolded, prefix_of(workload)) else { return };
        match event {
            Event::Host(events) => self.host_events(events),
            Event::Output(output) => self.output(output),
            Event::Log(Log { level, message }) => match level {
                Level::Trace | Level::Debug if !super::is_verbose() => {}
                Level::Trace | Level::Debug | Level::Information => status(prefix + &message),
                Level::Warning => labelled(&prefix, WARNING, "warning", &message),
                Level::Error | Level::Critical => labelled(&prefix, ERROR, "error", &message),
            },
            Event::Progress(Progress { message, done: Some(done), total }) => {
                progress::count(&(prefix + &message), done, total)
            }
            Event::Progress(Progress { message, .. }) => progress::step(&(prefix + &message)),
            Event::Stderr(line) | Event::Stray(line) => status(prefix + &line),
            Event::Unreadable(problem) => labelled(&prefix, WARNING, "warning", &format!("the workload {problem}")),
            Event::Irregular(problem) => tracing::debug!("{prefix}the workload {problem}"),
            Event::Trace { outgoing, message } => {
                let arrow = if outgoing { "-->" } else { "<--" };
                write_stderr(&format!("{DIM}{prefix}{arrow} {}{DIM:#}\n", clean(&message)));
            }
        }
    }

    /// A cloned repository can bring its own workloads, and running one is running its code.
    fn starting(&self, Installed { home, entry }: Installed<'_>) {
        if *home == self.user_home {
            return;
        }
        let (place, known) =
            (home.path().display().to_string(), std::fs::read_to_string(self.known_homes_file()).unwrap_or_default());
        if !known.lines().any(|line| line == place) {
            let (name, version) = (entry.short_name(), &entry.package_version);
            status(format_args!(
                "Running {name} {version} from the project-local home `{place}`, which func.json lists"
            ));
            let _ = func_files::write_atomically(&self.known_homes_file(), format!("{known}{place}\n").as_bytes());
        }
    }
}
