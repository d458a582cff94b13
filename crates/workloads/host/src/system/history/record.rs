//! What is known of one call.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use hyper::{HeaderMap, Method, StatusCode};

use super::{lines::Line, sample::Sample};
use crate::model::{Data, TriggerData};

const MOST_LINES: usize = 200;
const MOST_LOG_BYTES: usize = 128 << 10;

pub(crate) struct Record {
    /// From 1, in the order in which calls began.
    pub(crate) number: u64,
    pub(crate) id: String,
    pub(crate) function: String,
    pub(crate) reason: String,
    pub(crate) started_ms: i64,
    pub(super) progress: Mutex<Progress>,
    /// What all records together hold, in bytes.
    pub(super) load: Arc<AtomicUsize>,
}

#[derive(Default)]
pub(crate) struct Progress {
    /// With its method and its path and query.
    pub(crate) request: Option<(Method, String, Message)>,
    pub(crate) response: Option<(StatusCode, Message)>,
    /// What a trigger other than HTTP handed over, unless that was too large.
    pub(crate) firing: Option<(Option<Data>, TriggerData)>,
    /// Each with the name of its binding.
    pub(crate) values: Vec<(Role, String, Sample)>,
    /// How many attempts under the retry policy came before.
    pub(crate) retries: u32,
    pub(crate) lines: Vec<Arc<Line>>,
    pub(crate) lines_left_out: usize,
    /// Absent while it runs.
    pub(crate) duration_ms: Option<f64>,
    /// The text, and whether that was cut.
    pub(crate) error: Option<(String, bool)>,
    log_bytes: usize,
    bytes: usize,
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Role {
    Trigger,
    Input,
    Output,
}

/// An HTTP request or response.
pub(crate) struct Message {
    /// As `name:value` lines, which takes one allocation.
    headers: Vec<u8>,
    pub(crate) body: Sample,
    /// All of the body has passed.
    pub(crate) is_complete: bool,
}

impl Record {
    pub(crate) fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `add` returns how many bytes it has added.
    pub(super) fn grow(&self, add: impl FnOnce(&mut Progress) -> usize) {
        let mut progress = self.progress();
        let added = add(&mut progress);
        progress.bytes += added;
        self.load.fetch_add(added, Relaxed);
    }

    pub(super) fn add_line(&self, line: Arc<Line>) {
        self.grow(|progress| {
            if progress.lines.len() == MOST_LINES || progress.log_bytes > MOST_LOG_BYTES {
                progress.lines_left_out += 1;
                return 0;
            }
            let bytes = size_of::<Line>() + line.text.len();
            progress.log_bytes += bytes;
            progress.lines.push(line);
            bytes
        });
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        self.load.fetch_sub(self.progress().bytes, Relaxed);
    }
}

impl Message {
    pub(super) fn new(map: &HeaderMap, body: Sample) -> Self {
        let mut headers =
            Vec::with_capacity(map.iter().map(|(name, value)| name.as_str().len() + value.len() + 2).sum());
        for (name, value) in map {
            for piece in [name.as_str().as_bytes(), b":", value.as_bytes(), b"\n"] {
                headers.extend_from_slice(piece);
            }
        }
        Self { headers, body, is_complete: false }
    }

    pub(crate) fn headers(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.headers.split(|&byte| byte == b'\n').filter_map(|line| {
            let (name, value) = line.split_at(line.iter().position(|&byte| byte == b':')?);
            Some((std::str::from_utf8(name).ok()?, &value[1..]))
        })
    }

    pub(super) fn size(&self) -> usize {
        self.headers.len() + self.body.bytes.len()
    }
}
