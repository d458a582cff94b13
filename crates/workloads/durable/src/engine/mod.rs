//! The rules of an orchestration, as functions from a history and its messages to the events that follow. No I/O, no
//! clock and no SDK's format is in here.

mod listed;
mod retry;
mod rewind;
mod turn;

pub(crate) use listed::Listed;
pub(crate) use rewind::Rewind;
pub(crate) use turn::{Actions, Decision, Ending, Message, Numbering, Step, Turn};
