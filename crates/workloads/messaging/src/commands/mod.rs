//! `func servicebus` and `func eventhubs`.

mod inspect;
mod run;
mod send;
mod serve;
mod spec;
mod target;

pub(crate) use run::run;
pub(crate) use spec::{event_hubs_spec, service_bus_spec};
