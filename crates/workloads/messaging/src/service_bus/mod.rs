//! The Service Bus trigger, and the settling of its messages.

mod ledger;
mod listener;
mod locks;
mod pump;
mod received;
pub(crate) mod settlement;
mod trigger;

pub(crate) use ledger::Ledger;
pub(crate) use listener::{listen, touch};
pub(crate) use received::{Received, manual};
pub(crate) use trigger::{Trigger, entity_path};

pub(crate) const TRIGGER: &str = "serviceBusTrigger";
pub(crate) const OUTPUT: &str = "serviceBus";
