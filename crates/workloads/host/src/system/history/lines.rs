use std::{collections::VecDeque, sync::Arc};

use func_workload_sdk::Level;

const MOST_LINES: usize = 500;
const MOST_BYTES: usize = 512 << 10;
const LONGEST_LINE: usize = 16 << 10;

pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) time_ms: i64,
    pub(crate) level: Level,
    pub(crate) text: String,
    pub(crate) is_cut: bool,
    /// The number of the call that logged it.
    pub(crate) call: Option<u64>,
}

/// The newest lines of the whole log.
#[derive(Default)]
pub(super) struct Lines {
    pub(super) kept: VecDeque<Arc<Line>>,
    bytes: usize,
    count: u64,
}

impl Lines {
    pub(super) fn add(&mut self, level: Level, text: &str, call: Option<u64>) -> Arc<Line> {
        let (text, is_cut) = shortened(text);
        (self.bytes, self.count) = (self.bytes + text.len(), self.count + 1);
        let line = Arc::new(Line { number: self.count, time_ms: now_ms(), level, text, is_cut, call });
        self.kept.push_back(Arc::clone(&line));
        while self.kept.len() > MOST_LINES || self.bytes > MOST_BYTES {
            self.bytes -= self.kept.pop_front().map_or(self.bytes, |oldest| oldest.text.len());
        }
        line
    }
}

/// The start of a text, and whether there was more.
pub(super) fn shortened(text: &str) -> (String, bool) {
    (text[..text.floor_char_boundary(LONGEST_LINE)].to_owned(), text.len() > LONGEST_LINE)
}

pub(super) fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
