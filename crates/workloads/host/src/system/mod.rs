//! The plumbing that every layer above shares: the log, child processes and HTTP on loopback.

mod back_off;
pub(crate) mod body;
mod events;
pub(crate) mod history;
mod host;
pub(crate) mod http;
pub(crate) mod platform;
mod process;
pub(crate) mod proxy;
mod request_report;
pub(crate) mod services;
mod settings;

pub(crate) use back_off::back_off;
pub(crate) use events::Events;
pub(crate) use host::{Host, random_token};
pub(crate) use process::{GRACE, Process};
pub(crate) use request_report::RequestReport;
pub(crate) use settings::{own_settings, read_settings};
