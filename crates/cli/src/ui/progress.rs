//! Bars on a terminal, one line for each step elsewhere, and a word for any long wait.

use std::{
    collections::BTreeMap,
    io::{self, IsTerminal},
    sync::{Mutex, OnceLock, PoisonError},
    time::Duration,
};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

const QUIET_WAIT: Duration = Duration::from_secs(1);

static BARS: OnceLock<MultiProgress> = OnceLock::new();
static STEPS: Mutex<BTreeMap<String, ProgressBar>> = Mutex::new(BTreeMap::new());

pub(crate) fn download(label: &str, done: u64, total: Option<u64>) {
    let counter = if total.is_some() { "{bar:20} {bytes}/{total_bytes}" } else { "{bytes}" };
    advance(&format!("Downloading {label}"), counter, done, total);
}

pub(super) fn count(message: &str, done: u64, total: Option<u64>) {
    advance(message, if total.is_some() { "{bar:20} {pos}/{len}" } else { "{pos}" }, done, total);
}

fn advance(message: &str, counter: &str, done: u64, total: Option<u64>) {
    let message = super::one_line(message);
    let mut steps = STEPS.lock().unwrap_or_else(PoisonError::into_inner);
    let bar = steps.entry(message.clone()).or_insert_with(|| {
        let style = ProgressStyle::with_template(&format!("{{wide_msg}} {counter}"));
        let Some(style) = style.ok().filter(|_| io::stderr().is_terminal()) else {
            super::status(&message);
            return ProgressBar::hidden();
        };
        BARS.get_or_init(MultiProgress::new).add(ProgressBar::no_length().with_style(style).with_message(message))
    });
    total.into_iter().for_each(|total| bar.set_length(total));
    bar.set_position(done);
    if total.is_some_and(|total| done >= total) {
        bar.finish_and_clear();
    }
}

/// A line that moves while a step runs, with room for its latest word.
pub(super) fn spinner(step: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner:.cyan} {prefix} {wide_msg:.dim}");
    let bar = ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
    let bar = BARS.get_or_init(MultiProgress::new).add(bar.with_prefix(step.to_owned()));
    bar.enable_steady_tick(Duration::from_millis(100));
    STEPS.lock().unwrap_or_else(PoisonError::into_inner).insert(step.to_owned(), bar.clone());
    bar
}

pub(crate) fn clear() {
    let steps = std::mem::take(&mut *STEPS.lock().unwrap_or_else(PoisonError::into_inner));
    steps.values().for_each(ProgressBar::finish_and_clear);
}

/// Takes the bars off the screen while something else is written.
pub(super) fn suspend<T>(write: impl FnOnce() -> T) -> T {
    match BARS.get() {
        Some(bars) => bars.suspend(write),
        None => write(),
    }
}

/// Says what is being waited for, once that has taken a second.
pub(crate) async fn waiting_for<T>(what: &str, work: impl Future<Output = T>) -> T {
    let mut work = std::pin::pin!(work);
    if let Ok(outcome) = tokio::time::timeout(QUIET_WAIT, &mut work).await {
        return outcome;
    }
    if STEPS.lock().unwrap_or_else(PoisonError::into_inner).is_empty() {
        super::status(format_args!("Waiting for {what}"));
    }
    work.await
}

/// Names a step that has no count, which also stands in for the word of [`waiting_for`].
pub(super) fn step(message: &str) {
    keep_quiet();
    super::status(message);
}

/// Stops [`waiting_for`] from speaking until the next [`clear`].
pub(super) fn keep_quiet() {
    STEPS.lock().unwrap_or_else(PoisonError::into_inner).entry(String::new()).or_insert_with(ProgressBar::hidden);
}
