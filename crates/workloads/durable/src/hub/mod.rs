//! Everything that can happen to a task hub, each as one transaction on the store. Time is an argument, and nothing
//! here waits or calls a function.

mod change;
mod entities;
mod lifecycle;
mod management;
#[cfg(test)]
mod tests;
mod turns;

pub(crate) use change::{Change, Refusal, random_id};
pub(crate) use entities::{EntityEffect, EntityReply, EntityTurn};
pub(crate) use turns::Claim;
