//! The processes that run the user's code, one folder for each wire.

mod arguments;
mod custom;
mod function_json;
mod grpc;
mod launcher;
mod native;
mod seat;
mod supervisor;
mod worker;

pub(crate) use launcher::Launcher;
pub(crate) use seat::WORKER_STARTED;
pub(crate) use supervisor::Supervisor;
pub(crate) use worker::{Delivery, Worker};

/// The values of `worker.protocol` that the host speaks.
pub(crate) const PROTOCOLS: [&str; 2] = [native::PROTOCOL, grpc::PROTOCOL];
