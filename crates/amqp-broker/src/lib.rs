//! A local broker that speaks AMQP 1.0 as Service Bus and Event Hubs do. `docs/local-broker.md` states its rules.
//!
//! Each layer knows only those below it: `server` has the thread and the sockets; `engine` has connections and links,
//! and takes its bytes and its time as arguments; `management` answers requests; `store` has the entities, in SQLite;
//! `wire` encodes and decodes.

mod address;
mod engine;
mod fault;
mod limits;
mod management;
mod server;
mod store;
mod wire;

pub use server::{Broker, Options};
