//! The processes that run the user's code, one folder for each wire.

mod custom;
mod function_json;
mod launcher;
mod native;
mod seat;
mod supervisor;
mod worker;

pub(crate) use launcher::Launcher;
pub(crate) use native::PROTOCOL;
pub(crate) use seat::WORKER_STARTED;
pub(crate) use supervisor::Supervisor;
pub(crate) use worker::{Delivery, Worker};
