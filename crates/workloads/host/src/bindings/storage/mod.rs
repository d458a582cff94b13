//! Azure Storage: the queue and blob triggers, and queue, blob and table inputs and outputs.

mod binder;
mod blob_bindings;
mod blob_pattern;
mod blob_trigger;
mod blob_webhook;
mod client;
pub(crate) mod commands;
mod config;
mod context;
mod emulator;
mod lease;
mod outage;
mod quarantine;
mod queue_output;
mod queue_trigger;
mod queue_view;
mod receipts;
mod table_bindings;

pub(crate) use binder::Storage;
