//! An AMQP 1.0 client with the habits that Service Bus and Event Hubs share: tokens, request links and batches of sends.

mod client;
mod connection;
pub(crate) mod link;
mod local;
pub(crate) mod message;
mod namespace;
mod node;
mod proof;
mod refusal;
mod transport;

pub(crate) use client::{Client, Retries};
pub(crate) use connection::Connection;
pub(crate) use local::LocalBrokers;
pub(crate) use namespace::{Namespace, OTHER_HOST, Service};
pub(crate) use node::Request;
pub(crate) use refusal::{Refusal, explain};
