//! The recent calls and log lines, for the dashboard. They are kept in memory as they were, secrets and all, within
//! fixed bounds. Every call pays for this, so the work of showing them is left to the reader.

mod ledger;
mod lines;
mod record;
mod recording;
mod sample;
mod tallies;

pub(crate) use ledger::History;
pub(crate) use lines::Line;
pub(crate) use record::{Message, Progress, Record, Role};
pub(crate) use recording::{Receipt, Recording};
pub(crate) use sample::{MOST_SENT_AGAIN, Sample};
