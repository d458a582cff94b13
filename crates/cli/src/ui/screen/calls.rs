//! One row for each call, with its logs under it. Logs wait for their row, so calls that overlap do not mix.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use super::text::{MARGIN, duration, paint, row};
use crate::ui::{BOLD, DIM, ERROR, GOOD, WARNING, one_line};

/// How long logs wait for their call to end, and how long a call without any goes unmentioned.
const LOG_PATIENCE: Duration = Duration::from_secs(1);
const SILENCE_PATIENCE: Duration = Duration::from_secs(3);
/// What an app prints comes through a pipe of its own, and so may trail the end of its call.
const ECHO_TIME: Duration = Duration::from_millis(200);
const MAX_HELD_BYTES: usize = 16 << 10;
/// A host that never ends its calls must not fill the memory.
const MAX_OPEN_CALLS: usize = 50_000;

#[derive(Default)]
pub(super) struct Calls {
    open: HashMap<String, Call>,
    /// The call whose row is the lowest on the screen, and since when.
    lowest: Option<(String, Instant)>,
}

struct Call {
    /// The request, or else the trigger's kind and the function.
    title: String,
    began: Instant,
    answer: Answer,
    /// Whether it succeeded, and the milliseconds that it took.
    outcome: Option<(bool, f64)>,
    held: String,
    has_row: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Answer {
    NotExpected,
    Awaited,
    Status(u16),
    ClientLeft,
}

impl Calls {
    pub(super) fn start(&mut self, id: String, title: String) {
        if self.open.len() < MAX_OPEN_CALLS {
            self.open.insert(id, Call::new(title));
        }
    }

    pub(super) fn start_request(&mut self, id: &str, method: &str, path: &str) {
        if let Some(call) = self.open.get_mut(id) {
            (call.title, call.answer) = (request_title(method, path), Answer::Awaited);
        }
    }

    /// A host whose log level hides calls still tells of those that fail, so `title` stands in for a missing start.
    pub(super) fn complete(&mut self, id: &str, title: impl FnOnce() -> String, outcome: (bool, f64)) -> String {
        self.open.entry(id.to_owned()).or_insert_with(|| Call::new(title())).outcome = Some(outcome);
        self.close_if_over(id)
    }

    /// `None` if no such call is open.
    pub(super) fn end_request(&mut self, id: &str, status: Option<u16>) -> Option<String> {
        self.open.get_mut(id)?.answer = status.map_or(Answer::ClientLeft, Answer::Status);
        Some(self.close_if_over(id))
    }

    /// `None` if the message has no row to go under.
    pub(super) fn log(&mut self, id: &str, message: &str) -> Option<String> {
        let line = format!("{MARGIN}{message}\n");
        let awaits_last_row = self.open.get(id).is_some_and(|call| call.outcome.is_some());
        if !awaits_last_row && self.lowest.as_ref().is_some_and(|(lowest, _)| lowest == id) {
            return Some(line);
        }
        let call = self.open.get_mut(id)?;
        call.held += &line;
        Some(if call.held.len() > MAX_HELD_BYTES && !awaits_last_row { self.show(id) } else { String::new() })
    }

    /// The call that a line without an id most likely comes from.
    pub(super) fn likely_author(&self) -> Option<String> {
        match self.open.len() {
            0 => self.lowest.as_ref().filter(|(_, since)| since.elapsed() < ECHO_TIME).map(|(id, _)| id.clone()),
            1 => self.open.keys().next().cloned(),
            _ => None,
        }
    }

    /// Something else has been written, so nothing more can go under the last row.
    pub(super) fn interrupt(&mut self) {
        self.lowest = None;
    }

    /// The rows of the calls that take long.
    pub(super) fn overdue(&mut self) -> String {
        self.show_all(|call| match call.held.is_empty() {
            true => !call.has_row && call.began.elapsed() > SILENCE_PATIENCE,
            false => call.began.elapsed() > LOG_PATIENCE && call.outcome.is_none(),
        })
    }

    /// What is still held when the host has gone.
    pub(super) fn abandon(&mut self) -> String {
        let text = self.show_all(|call| !call.held.is_empty() || call.outcome.is_some());
        *self = Self::default();
        text
    }

    fn show_all(&mut self, is_due: impl Fn(&Call) -> bool) -> String {
        let due = self.open.iter().filter(|(_, call)| is_due(call));
        let mut due: Vec<(Instant, String)> = due.map(|(id, call)| (call.began, id.clone())).collect();
        due.sort();
        due.iter().map(|(_, id)| self.show(id)).collect()
    }

    fn close_if_over(&mut self, id: &str) -> String {
        if !self.open.get(id).is_some_and(|call| call.outcome.is_some() && call.answer != Answer::Awaited) {
            return String::new();
        }
        let text = self.show(id);
        self.open.remove(id);
        text
    }

    fn show(&mut self, id: &str) -> String {
        let Some(call) = self.open.get_mut(id) else { return String::new() };
        (call.has_row, self.lowest) = (true, Some((id.to_owned(), Instant::now())));
        row(format_args!("{} {}", call.title, call.state())) + &std::mem::take(&mut call.held)
    }
}

impl Call {
    fn new(title: String) -> Self {
        let (began, held) = (Instant::now(), String::new());
        Self { title, began, answer: Answer::NotExpected, outcome: None, held, has_row: false }
    }

    fn state(&self) -> String {
        let Some((succeeded, milliseconds)) = self.outcome else { return paint(DIM, "running") };
        let result = match (self.answer, succeeded) {
            (Answer::Status(code), true) | (Answer::Status(code @ 400..), false) => status(code),
            (Answer::Status(code), false) => format!("{} {}", status(code), paint(ERROR, "failed")),
            (_, true) => paint(GOOD, "ok"),
            (_, false) => paint(ERROR, "failed"),
        };
        let remark = if self.answer == Answer::ClientLeft { " (the client had left)" } else { "" };
        format!("{result} {}", paint(DIM, duration(milliseconds) + remark))
    }
}

/// The row of a request that reached no function.
pub(super) fn refusal(method: &str, path: &str, code: Option<u16>, note: Option<&str>) -> String {
    let note = note.map(|note| paint(DIM, format_args!("({})", one_line(note))));
    let parts: Vec<String> = [request_title(method, path)].into_iter().chain(code.map(status)).chain(note).collect();
    row(parts.join(" "))
}

fn request_title(method: &str, path: &str) -> String {
    format!("{} {}", paint(BOLD, one_line(method)), one_line(path))
}

fn status(code: u16) -> String {
    let style = match code {
        ..400 => GOOD,
        400..500 => WARNING,
        500.. => ERROR,
    };
    paint(style, code)
}
