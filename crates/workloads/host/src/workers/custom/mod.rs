//! A custom handler: the app's own web server, which gets either the request itself or an envelope around the
//! invocation.

mod envelope;
mod handler;
mod spec;

pub(super) use spec::{HandlerSpec, declarations};
