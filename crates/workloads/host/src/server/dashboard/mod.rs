//! `/admin/dashboard`: a page about the running app, and the JSON that it reads. The JSON is no public interface.

mod assets;
mod calls;
mod courier;
mod functions;
mod overview;
mod redaction;
mod routes;
mod sending;
mod views;

pub(crate) use routes::Dashboard;
