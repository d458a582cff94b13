//! The native host: runs unmodified apps as Azure would.
//!
//! Everything runs on one thread. Each load of the app is a generation, which calls hold on to, so a reload never
//! disturbs one that is in flight. The folders are layers, and each knows only those below it:
//! `workload`, `server`, `bindings`, `engine`, `workers`, `system`, `model`.

mod bindings;
mod engine;
mod model;
mod server;
mod system;
mod workers;
mod workload;

pub use workload::workload;
