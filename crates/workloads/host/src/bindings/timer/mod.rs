//! Timers. Their state is a file of the host's, so they need no storage.

mod binder;
mod schedule;
mod trigger;

pub(crate) use binder::Timers;
