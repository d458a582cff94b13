//! Every binding type that a workload offers. `func` carries the requests between that workload and this host.

mod binder;
mod calls;
mod fields;
mod known;
mod peer;
mod ports;
mod services;
mod values;
mod views;
mod webhook;

pub(crate) use binder::Relayed;
