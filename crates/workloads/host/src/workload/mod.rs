//! The host as `func` sees it: the protocol's handlers, and start, reload and stop.

mod capabilities;
mod invoke_command;
mod lifecycle;
mod loader;
mod reloading;
mod remote;

pub use capabilities::workload;
