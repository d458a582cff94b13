//! The home: what is installed, how it changes, and which version a project gets.
//!
//! Reading goes through a [`Catalog`], which takes no lock and starts no process. Every change goes through a
//! [`Store`], which holds the home's lock, and takes effect when `workloads.json` is renamed into place.

mod catalog;
mod entry;
mod full_disk;
mod hint;
pub mod history;
mod home;
mod launch;
mod lease;
mod lease_locks;
pub mod manifest;
mod names;
mod operations;
mod receipt;
mod recovery;
mod registry;
mod roll_forward;
mod services;
mod sets;
mod sources;
mod staging;
mod transaction;
mod trust;
mod user_state;

pub use catalog::{Candidate, Catalog, Installed, PassedOver};
pub use entry::{BUNDLED_SOURCE, Entry, is_default_source};
pub use home::Home;
pub use launch::Launch;
pub use lease::Lease;
pub use operations::*;
pub use registry::Registry;
pub use services::Services;
pub use sets::{SET_PACKAGE_ID, SetVersion, WorkloadSet};
pub use sources::{Hit, SourceSettings, Sources};
pub use transaction::Store;

/// The version of `func`, which `minCliVersion` is compared with.
pub const CLI_VERSION: &str = "5.1.0";
