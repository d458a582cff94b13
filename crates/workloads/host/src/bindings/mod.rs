//! The families of bindings, one folder each.

pub(crate) mod http;
pub(crate) mod relayed;
pub(crate) mod storage;
pub(crate) mod timer;
pub(crate) mod warmup;
