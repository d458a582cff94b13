//! The Event Hubs trigger.

mod checkpoint;
mod event;
mod hub;
mod listener;
mod partition;
mod trigger;

pub(crate) use event::manual;
pub(crate) use hub::{Hub, hub_name};
pub(crate) use listener::listen;
pub(crate) use trigger::Trigger;

pub(crate) const TRIGGER: &str = "eventHubTrigger";
pub(crate) const OUTPUT: &str = "eventHub";
