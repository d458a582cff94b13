//! The HTTP trigger and its response.

mod binder;
mod config;
mod constraint;
mod convert;
mod dispatch;
mod route;
mod trigger;

pub(crate) use binder::{Http, HttpBinder};
pub(crate) use dispatch::dispatch;
pub(crate) use route::{Route, split_path};
pub(crate) use trigger::{AuthLevel, HttpTrigger};
