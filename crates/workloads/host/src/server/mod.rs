//! The host's web server: the listener, TLS, CORS, keys and the admin routes.

mod admin;
mod connection;
mod cors;
mod dashboard;
mod functions;
mod keys;
mod listener;
mod near_miss;
mod origin;
mod state;
mod target;
mod tls;
mod webhooks;

pub(crate) use dashboard::Dashboard;
pub(crate) use keys::Keys;
pub(crate) use listener::Listener;
pub(crate) use state::{Order, Server};
