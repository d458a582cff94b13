//! Counts of every call that has ended, also of those that the history no longer holds.

use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;

/// How far back the chart reaches.
const SECONDS: usize = 120;

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Tally {
    calls: u64,
    failed: u64,
    total_ms: f64,
    longest_ms: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Tallies {
    pub(crate) by_function: BTreeMap<String, Tally>,
    /// By seconds since 1970. Those without a call are left out.
    pub(crate) by_second: VecDeque<(i64, Tally)>,
}

impl Tallies {
    pub(super) fn count(&mut self, function: &str, second: i64, duration_ms: f64, failed: bool) {
        if self.by_second.back().is_none_or(|(last, _)| *last != second) {
            if self.by_second.len() == SECONDS {
                self.by_second.pop_front();
            }
            self.by_second.push_back((second, Tally::default()));
        }
        if !self.by_function.contains_key(function) {
            self.by_function.insert(function.to_owned(), Tally::default());
        }
        let of_second = self.by_second.back_mut().map(|(_, tally)| tally);
        for tally in of_second.into_iter().chain(self.by_function.get_mut(function)) {
            tally.calls += 1;
            tally.failed += u64::from(failed);
            tally.total_ms += duration_ms;
            tally.longest_ms = tally.longest_ms.max(duration_ms);
        }
    }
}
