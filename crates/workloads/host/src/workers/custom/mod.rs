//! A custom handler: the app's own web server, which gets either the request itself or an envelope around the
//! invocation.

mod envelope;
mod handler;
mod routes;
mod spec;

pub(super) use routes::declarations;
pub(super) use spec::HandlerSpec;
