//! One task hub in one SQLite file. Each table has a module that holds all of its SQL.

mod database;
mod entities;
mod history;
mod instances;
mod messages;
mod tickets;

pub(crate) use database::Store;
pub(crate) use entities::EntityFilter;
pub(crate) use instances::{InstanceFilter, InstanceSummary};
pub(crate) use messages::Address;
pub(crate) use tickets::Work;
