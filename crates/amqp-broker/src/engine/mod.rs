//! Connections, sessions and links, with no socket and no clock.
//!
//! The engine works in rounds. A round reads whatever has arrived, delivers what it can, and commits once. Nothing
//! that it says leaves before that commit, so a client is never told of a change that a kill could undo.

mod attach;
mod connection;
mod deliver;
mod frames;
mod inbound;
mod link;
mod round;
mod settle;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use round::{Input, Output};
pub(crate) use state::Engine;
