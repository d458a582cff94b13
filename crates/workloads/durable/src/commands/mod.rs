//! `func durable`: the Durable Functions HTTP API of a running host, under the names that Core Tools v4 uses.

mod call;
mod filter;
mod host;
mod run;
mod spec;
mod tables;

pub use host::KEY_VARIABLE;
pub(crate) use run::run;
pub(crate) use spec::spec;
