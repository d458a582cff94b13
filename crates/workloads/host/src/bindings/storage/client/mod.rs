//! A small client for Azure Storage. The maintained crates lack shared keys, which Azurite needs, or queues and tables.

mod account;
mod blob;
mod budget;
mod names;
mod queue;
mod request;
mod response;
mod retries;
mod table;
mod transfer;
mod xml;

pub(super) use account::{Account, Accounts, DEFAULT_SETTING, SERVICES};
pub(super) use blob::{Blob, Container, Listed};
pub(super) use budget::Budget;
pub(super) use names::{check_name, check_table_name};
pub(super) use queue::{Message, Queue};
pub(super) use table::{Entity, Table, escape};
