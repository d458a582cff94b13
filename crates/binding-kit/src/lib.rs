//! What a binding workload needs to serve webhooks, and to be found by its own commands.
//!
//! Make a [`WebhookServer`] and an [`AppListing`] with the workload, and hand both each `bindings/load`.

pub mod answer;
pub mod command;
pub mod field;
mod id;
mod listing;
mod request;
mod runtime;
mod server;

pub use answer::Answer;
pub use hyper::{Method, StatusCode};
pub use id::random_id;
pub use listing::{AppListing, RunningApp};
pub use request::{BODY_LIMIT, Request};
pub use runtime::runtime;
pub use server::WebhookServer;
