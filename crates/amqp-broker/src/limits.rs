//! Every size and time that the broker holds its clients to. Times are in milliseconds.

use anyhow::{Result, bail};

pub(crate) const FRAME_BYTES: usize = 64 * 1024;
pub(crate) const MESSAGE_BYTES: usize = 1024 * 1024;
/// How deep lists, maps and described values may nest.
pub(crate) const DEPTH: usize = 32;
/// How many values a message, or a frame's own fields, may hold. An array can claim billions in a few bytes.
pub(crate) const MESSAGE_VALUES: usize = 100_000;
pub(crate) const FRAME_VALUES: usize = 2000;
pub(crate) const NAME_LENGTH: usize = 260;

pub(crate) const CONNECTIONS: usize = 1000;
pub(crate) const LINKS_PER_CONNECTION: usize = 5000;
pub(crate) const CHANNEL_MAX: u16 = 4999;
/// What a connection may leave unread, or half sent, before it is closed.
pub(crate) const BUFFERED_BYTES: usize = 16 * 1024 * 1024;
/// Deliveries to a connection pause while it has this much left to read.
pub(crate) const BUSY_BYTES: usize = 256 * 1024;
/// Beyond this many on one session, the oldest can no longer be settled on its link.
pub(crate) const UNSETTLED: usize = 100_000;

pub(crate) const PARTITIONS: i64 = 4;
pub(crate) const RETENTION: i64 = 7 * 24 * 3_600_000;
/// How long after its first subscription a topic still hands its early messages to new ones.
pub(crate) const EARLY_MESSAGES: i64 = 60_000;

/// What Azure keeps for each entity is one choice for the whole broker here.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) lock_duration: i64,
    pub(crate) max_deliveries: i64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { lock_duration: 60_000, max_deliveries: 10 }
    }
}

impl Settings {
    pub(crate) fn from_environment() -> Result<Self> {
        let default = Self::default();
        Ok(Self {
            lock_duration: number("FUNC_BROKER_LOCK_SECONDS")?.map_or(default.lock_duration, |seconds| seconds * 1000),
            max_deliveries: number("FUNC_BROKER_MAX_DELIVERY_COUNT")?.unwrap_or(default.max_deliveries),
        })
    }
}

fn number(variable: &str) -> Result<Option<i64>> {
    let Some(text) = std::env::var_os(variable).filter(|text| !text.is_empty()) else { return Ok(None) };
    match text.to_string_lossy().trim().parse() {
        Ok(number @ 1..=86_400) => Ok(Some(number)),
        _ => bail!("`{variable}` must be a whole number from 1 to 86400, not `{}`", text.display()),
    }
}
