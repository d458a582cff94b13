//! The protobuf wire. The messages follow Durable Task's `orchestrator_service.proto`, less what is not used.

mod common;
mod entity;
mod history;
pub(crate) mod messages;
mod turn;
mod wrapped;

pub(crate) use common::{failure_in, from_status, from_time, to_failure, to_status, to_time};
pub(super) use entity::{entity_reply, entity_request};
pub(crate) use history::history;
pub(super) use turn::{decision, turn_request};
