use std::{
    collections::{BTreeMap, VecDeque},
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use func_workload_sdk::{Env, Level};

use super::{
    lines::{Line, Lines, now_ms, shortened},
    record::Record,
    tallies::Tallies,
};
use crate::model::Secrets;

const MOST_CALLS: usize = 500;
/// Failures are kept longer, so that a flood of good calls does not wash away the one that matters.
const MOST_OLDER_FAILURES: usize = 100;
const MOST_BYTES: usize = 8 << 20;
/// These stay however much the calls that still run hold.
const FEWEST_CALLS: usize = 10;
/// How many of the calls that have ended are searched for the one that a late line belongs to.
const LATE_LINE_REACH: usize = 50;

/// What a worker prints may arrive this long after the call has ended.
const PRINTING_DELAY_MS: i64 = 200;

/// It keeps nothing until it is turned on.
#[derive(Clone, Default)]
pub(crate) struct History(Arc<OnceLock<Mutex<Ledger>>>);

#[derive(Default)]
struct Ledger {
    begun: u64,
    running: BTreeMap<u64, Arc<Record>>,
    ended: VecDeque<Arc<Record>>,
    older_failures: VecDeque<Arc<Record>>,
    /// The time in which the calls ran that are no longer kept.
    forgotten_ms: Option<(i64, i64)>,
    load: Arc<AtomicUsize>,
    lines: Lines,
    tallies: Tallies,
    /// Of every load so far, since older calls may have logged older values.
    settings: Secrets,
    load_error: Option<String>,
}

impl History {
    pub(crate) fn turn_on(&self) {
        self.0.get_or_init(Mutex::default);
    }

    pub(crate) fn is_on(&self) -> bool {
        self.0.get().is_some()
    }

    /// Newest first.
    pub(crate) fn calls(&self) -> Vec<Arc<Record>> {
        let mut calls: Vec<_> = self.read(|ledger| {
            ledger.older_failures.iter().chain(&ledger.ended).chain(ledger.running.values()).cloned().collect()
        });
        calls.sort_by_key(|call| std::cmp::Reverse(call.number));
        calls
    }

    /// The number that the next call will get.
    pub(crate) fn next_number(&self) -> u64 {
        self.read(|ledger| ledger.begun + 1)
    }

    /// A line may hold a credential that only its call makes known, so it goes when that call does. A printed line
    /// names no call, and goes with any that ran at its time.
    pub(crate) fn lines(&self) -> Vec<Arc<Line>> {
        let calls = self.calls();
        self.read(|ledger| {
            let is_kept = |line: &&Arc<Line>| match line.call {
                Some(number) => calls.binary_search_by(|call| number.cmp(&call.number)).is_ok(),
                None => ledger.forgotten_ms.is_none_or(|(from, to)| !(from..=to).contains(&line.time_ms)),
            };
            ledger.lines.kept.iter().filter(is_kept).cloned().collect()
        })
    }

    pub(crate) fn tallies(&self) -> Tallies {
        self.read(|ledger| ledger.tallies.clone())
    }

    pub(crate) fn settings(&self) -> Secrets {
        self.read(|ledger| ledger.settings.clone())
    }

    /// Why the newest load of the app failed, if it did.
    pub(crate) fn load_error(&self) -> Option<String> {
        self.read(|ledger| ledger.load_error.clone())
    }

    pub(crate) fn add_settings(&self, own: &Env, inherited: &Env) {
        self.ledger().iter_mut().for_each(|ledger| ledger.settings.add_settings(own, inherited));
    }

    pub(crate) fn end_load(&self, error: Option<&anyhow::Error>) {
        self.ledger().iter_mut().for_each(|ledger| ledger.load_error = error.map(|error| format!("{error:#}")));
    }

    pub(crate) fn add_line(&self, level: Level, text: &str, invocation_id: Option<&str>) {
        let Some(mut ledger) = self.ledger() else { return };
        let late = ledger.ended.iter().rev().take(LATE_LINE_REACH);
        let call = invocation_id.and_then(|id| ledger.running.values().chain(late).find(|call| call.id == id)).cloned();
        let line = ledger.lines.add(level, text, call.as_ref().map(|call| call.number));
        // The host logs a call's error, which the call already has.
        let is_news = |call: &Arc<Record>| call.progress().error.as_ref().is_none_or(|(error, _)| *error != line.text);
        if let Some(call) = call.filter(is_news) {
            call.add_line(line);
        }
    }

    pub(super) fn begin(&self, id: &str, function: &str, reason: &str) -> Option<Arc<Record>> {
        let mut ledger = self.ledger()?;
        ledger.begun += 1;
        let record = Arc::new(Record {
            number: ledger.begun,
            id: id.to_owned(),
            function: function.to_owned(),
            reason: shortened(reason).0,
            started_ms: now_ms(),
            progress: Mutex::default(),
            load: Arc::clone(&ledger.load),
        });
        record.grow(|_| size_of::<Record>() + record.reason.len());
        ledger.running.insert(record.number, Arc::clone(&record));
        Some(record)
    }

    /// Only the first end of a call counts.
    pub(super) fn end(&self, number: u64, duration_ms: f64, error: Option<&str>) {
        let Some(mut ledger) = self.ledger() else { return };
        let Some(record) = ledger.running.remove(&number) else { return };
        record.grow(|progress| {
            (progress.duration_ms, progress.error) = (Some(duration_ms), error.map(shortened));
            progress.error.as_ref().map_or(0, |(error, _)| error.len())
        });
        ledger.tallies.count(&record.function, now_ms() / 1000, duration_ms, error.is_some());
        ledger.ended.push_back(record);
        ledger.make_room();
    }

    fn read<T: Default>(&self, read: impl FnOnce(&Ledger) -> T) -> T {
        self.ledger().map(|ledger| read(&ledger)).unwrap_or_default()
    }

    fn ledger(&self) -> Option<MutexGuard<'_, Ledger>> {
        Some(self.0.get()?.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Ledger {
    fn make_room(&mut self) {
        if self.ended.len() > MOST_CALLS {
            match self.ended.pop_front() {
                Some(failure) if failure.progress().error.is_some() => self.older_failures.push_back(failure),
                oldest => self.forget(oldest),
            }
        }
        if self.older_failures.len() > MOST_OLDER_FAILURES {
            let oldest = self.older_failures.pop_front();
            self.forget(oldest);
        }
        while self.load.load(Relaxed) > MOST_BYTES && self.ended.len() > FEWEST_CALLS {
            let oldest = self.older_failures.pop_front().or_else(|| self.ended.pop_front());
            self.forget(oldest);
        }
    }

    fn forget(&mut self, call: Option<Arc<Record>>) {
        let Some(call) = call else { return };
        let ended = call.started_ms + call.progress().duration_ms.unwrap_or_default() as i64 + PRINTING_DELAY_MS;
        let (from, to) = self.forgotten_ms.unwrap_or((call.started_ms, ended));
        self.forgotten_ms = Some((from.min(call.started_ms), to.max(ended)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn call(history: &History, logged: &str, error: Option<&str>) {
        let number = history.begin("id", "greet", "").unwrap().number;
        history.add_line(Level::Information, logged, Some("id"));
        history.end(number, 1.0, error);
    }

    #[test]
    fn a_flood_keeps_the_running_call_and_the_failure_within_the_bounds() {
        let history = History::default();
        history.turn_on();
        history.begin("slow", "nap", "");
        call(&history, "", Some("broken"));
        (0..2 * MOST_CALLS).for_each(|_| call(&history, "fine", None));
        let calls = history.calls();
        assert_eq!(calls.len(), MOST_CALLS + 2);
        assert_eq!(calls.iter().rev().take(3).map(|call| call.number).collect::<Vec<_>>(), [1, 2, 503]);
        drop(calls);

        (0..2 * MOST_CALLS).for_each(|_| call(&history, &"é".repeat(50_000), None));
        let logged = |call: &Arc<Record>| call.progress().lines.iter().map(|line| line.text.len()).sum::<usize>();
        assert!((MOST_BYTES / 2..MOST_BYTES).contains(&history.calls().iter().map(logged).sum()));
        assert_eq!(history.lines().len(), 32);

        let number = history.begin("id", "prints", "").unwrap().number;
        history.add_line(Level::Information, "printed", None);
        history.end(number, 60_000.0, None);
        (0..MOST_CALLS + 1).for_each(|_| history.end(history.begin("id", "quiet", "").unwrap().number, 1.0, None));
        assert!(history.lines().is_empty());
    }
}
