//! The entities of one broker and their messages, in one SQLite file.
//!
//! A function that refuses does so before it changes anything.

mod database;
mod entities;
mod first_use;
mod hubs;
mod locks;
mod partition_key;
mod queues;
mod sessions;
mod upkeep;

pub(crate) use database::Store;
pub(crate) use entities::{Entity, Kind};
pub(crate) use hubs::{Partition, Start};
pub(crate) use locks::{Hold, Settlement, Token};
pub(crate) use queues::Queue;
