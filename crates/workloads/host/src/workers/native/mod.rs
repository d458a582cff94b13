//! Workers that speak `func-worker/1`: child processes at the other end of a loopback connection.

mod launch;
mod link;
mod port_clash;
mod spare;
mod spec;
mod wire;

pub(super) use spec::{Carried, LanguageSpec};
pub(crate) use wire::PROTOCOL;
