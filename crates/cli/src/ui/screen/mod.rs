//! What `func start` shows on a terminal. Each method returns the text to write, and nothing is ever redrawn.

mod calls;
mod functions;
mod text;
mod traceback;

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use calls::Calls;
use func_files::platform;
use func_protocol::{Function, HostEvent, Level};
pub(super) use text::duration;
use text::{paint, row};
pub(super) use traceback::shorten;

use super::{BOLD, DIM, ERROR, GOOD, HINT, host_events, is_verbose, one_line};
use crate::hints::host_lines;

/// How long a function's reason for not running waits for the list, which would say it again.
const LIST_PATIENCE: Duration = Duration::from_millis(500);
const MAX_NAMED_FILES: usize = 3;

pub(super) struct Screen {
    project: PathBuf,
    has_keys: bool,
    began: Instant,
    functions: Vec<Function>,
    calls: Calls,
    /// Where the host listens, and the milliseconds that it took to.
    ready: Option<(String, f64)>,
    pub(super) dashboard: Option<String>,
    reasons: Vec<(Instant, String)>,
}

impl Screen {
    pub(super) fn new(project: &Path, working: &Path, has_keys: bool) -> Self {
        if !is_verbose() {
            traceback::begin(project, working);
        }
        Self {
            project: platform::real_path(project).unwrap_or_else(|_| project.to_owned()),
            has_keys,
            began: Instant::now(),
            functions: Vec::new(),
            calls: Calls::default(),
            ready: None,
            dashboard: None,
            reasons: Vec::new(),
        }
    }

    pub(super) fn hear(&mut self, event: HostEvent, address: Option<&SocketAddr>) -> String {
        match event {
            HostEvent::Functions { functions } => {
                self.functions = functions;
                let mut reasons = std::mem::take(&mut self.reasons);
                reasons.retain(|(_, message)| !self.lists(message));
                self.reasons = reasons;
                let list = self.list();
                self.aside(list)
            }
            HostEvent::Dashboard { dashboard_url } => {
                self.dashboard = Some(one_line(&dashboard_url));
                String::new()
            }
            HostEvent::Ready { url } => {
                self.ready = Some((one_line(&host_events::place(&url, address)), milliseconds(self.began.elapsed())));
                self.aside(self.footer())
            }
            HostEvent::Log { level, category, message, invocation_id } => {
                self.log(level, &category, message, invocation_id)
            }
            HostEvent::InvocationStarted { function, invocation_id, reason } => {
                self.calls.start(invocation_id.clone(), title(&self.functions, &function));
                let details = is_verbose().then(|| format!("Id={invocation_id} {reason}"));
                details.map(|text| self.log(Level::Debug, "", text, Some(invocation_id))).unwrap_or_default()
            }
            HostEvent::InvocationCompleted { function, invocation_id, succeeded, duration_ms } => {
                self.calls.complete(&invocation_id, || title(&self.functions, &function), (succeeded, duration_ms))
            }
            HostEvent::RequestStarted { invocation_id, method, path } => {
                self.calls.start_request(&invocation_id, &method, &path);
                String::new()
            }
            HostEvent::RequestEnded { invocation_id, method, path, status, note } => invocation_id
                .and_then(|id| self.calls.end_request(&id, status))
                .unwrap_or_else(|| self.aside(calls::refusal(&method, &path, status, note.as_deref()))),
            HostEvent::Unknown => String::new(),
        }
    }

    /// What has waited long enough.
    pub(super) fn tick(&mut self) -> String {
        self.release_reasons(LIST_PATIENCE) + &self.calls.overdue()
    }

    /// What was still held back when the host ended. The next one starts afresh.
    pub(super) fn host_ended(&mut self) -> String {
        (self.ready, self.dashboard, self.functions) = (None, None, Vec::new());
        self.release_reasons(Duration::ZERO) + &self.calls.abandon()
    }

    /// `took` is `None` if the reload failed.
    pub(super) fn reloaded(&mut self, saved: &[PathBuf], took: Option<Duration>) -> String {
        let result = match took {
            Some(took) => format!("{} in {}", paint(GOOD, "Reloaded"), duration(milliseconds(took))),
            None => paint(ERROR, "Reload failed"),
        };
        self.aside(row(result + &self.causes(saved)))
    }

    pub(super) fn restarting(&mut self, saved: &[PathBuf]) -> String {
        self.began = Instant::now();
        self.aside(row(paint(GOOD, "Restarting") + &self.causes(saved)))
    }

    /// The top of a screen that has been cleared.
    pub(super) fn summary(&mut self) -> String {
        for function in &mut self.functions {
            let has_passed = functions::next_run(function).is_some_and(|next| next <= jiff::Timestamp::now());
            function.next_run.take_if(|_| has_passed);
        }
        self.aside(self.list() + &self.footer())
    }

    /// Text that belongs to no call.
    pub(super) fn aside(&mut self, text: String) -> String {
        self.calls.interrupt();
        text
    }

    fn log(&mut self, level: Level, category: &str, message: String, id: Option<String>) -> String {
        if id.is_none() && category != host_lines::PRINTED && !is_verbose() {
            // A traceback is worth repeating, since it shows that a save has not helped.
            if host_lines::is_for_editors(&message) || (self.lists(&message) && !message.contains('\n')) {
                return String::new();
            }
            if host_lines::function_in_error(&message).is_some() {
                self.reasons.push((Instant::now(), message));
                return String::new();
            }
        }
        let text = text::message(level, &message);
        let id = id.or_else(|| self.calls.likely_author().filter(|_| category == host_lines::PRINTED));
        id.and_then(|id| self.calls.log(&id, &text)).unwrap_or_else(|| self.aside(row(text)))
    }

    /// Whether the list already says what this message does.
    fn lists(&self, message: &str) -> bool {
        host_lines::function_in_error(message).is_some_and(|(name, reason)| {
            self.functions.iter().any(|function| function.name == name && function.error.as_deref() == Some(reason))
        })
    }

    fn release_reasons(&mut self, older_than: Duration) -> String {
        let due: Vec<_> = self.reasons.extract_if(.., |(since, _)| since.elapsed() >= older_than).collect();
        due.iter().map(|(_, message)| self.aside(row(text::message(Level::Error, message)))).collect()
    }

    fn list(&self) -> String {
        if self.functions.is_empty() { "\n".to_owned() } else { format!("\n{}\n", functions::list(&self.functions)) }
    }

    fn footer(&self) -> String {
        let Some((place, took)) = &self.ready else { return String::new() };
        let took = paint(DIM, format_args!("(ready in {})", duration(*took)));
        let mut text = format!("  {} {} {took}\n", paint(GOOD, "Listening on"), paint(HINT, place));
        text.extend(self.dashboard.iter().map(|url| format!("  Dashboard at {}\n", paint(HINT, url))));
        if self.has_keys {
            let dashboard = self.dashboard.as_ref().map(|_| ("d", "dashboard"));
            let keys = [("r", "restart"), ("c", "clear")].into_iter().chain(dashboard).chain([("q", "quit")]);
            text.extend(keys.map(|(key, action)| format!("  {} {}", paint(BOLD, key), paint(DIM, action))));
            text.push('\n');
        }
        text + "\n"
    }

    fn causes(&self, saved: &[PathBuf]) -> String {
        let name = |path: &PathBuf| match path.strip_prefix(&self.project) {
            Ok(inside) => one_line(&platform::with_slashes(inside)),
            Err(_) => one_line(&path.to_string_lossy()),
        };
        let names = saved.iter().take(MAX_NAMED_FILES).map(name).collect::<Vec<_>>().join(", ");
        match saved.len() {
            0 => String::new(),
            1..=MAX_NAMED_FILES => format!(" ({names})"),
            count => format!(" ({names} and {} more)", count - MAX_NAMED_FILES),
        }
    }
}

fn title(functions: &[Function], name: &str) -> String {
    let kind = functions.iter().find(|function| function.name == name).map(functions::kind);
    let kind = kind.filter(|kind| !kind.is_empty()).unwrap_or_else(|| "function".to_owned());
    format!("{} {}", paint(BOLD, kind), one_line(name))
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}
