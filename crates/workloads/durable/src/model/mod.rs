//! What is stored, with no I/O. The JSON of these types is part of the database's format, so they only gain things.

mod event;
mod instance;
pub(crate) mod limits;
mod operation;
mod status;
mod task;
pub(crate) mod time;

pub(crate) use event::{Event, Happening, Scheduled};
pub(crate) use instance::{Instance, Origin, check_id};
pub(crate) use operation::{Entity, EntityId, EntityMessage, Operation};
pub(crate) use status::Status;
pub(crate) use task::{Attempt, Call, Failure, Outcome, RetryPolicy, Task};
pub(crate) use time::Time;

/// JSON, as text. It is kept as its sender wrote it, so no number loses digits.
pub(crate) type Payload = Option<String>;

/// What a turn of an orchestrator calls one of its tasks.
pub(crate) type TaskId = i32;

/// Names one wait for an answer. It is used up by the first answer, and never given out again.
pub(crate) type Ticket = i64;
