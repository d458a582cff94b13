//! The processes that run the user's code, one folder for each wire.

mod custom;
mod function_json;
mod launcher;
mod native;
mod supervisor;
mod worker;

pub(crate) use launcher::Launcher;
pub(crate) use native::PROTOCOL;
pub(crate) use supervisor::{Supervisor, WORKER_STARTED};
pub(crate) use worker::{Delivery, Worker};
