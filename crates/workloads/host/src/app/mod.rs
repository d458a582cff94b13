//! What an app declares: its settings, `host.json`, and each function's bindings, checked by Azure's rules.

mod binding;
mod config;
mod declaration;
pub(crate) mod expression;
mod function;
mod retry;
mod settings;

pub(crate) use binding::{Binding, Input, Output, RETURN, Table, Trigger, unsupported};
pub(crate) use config::{Config, parse_timespan};
pub(crate) use declaration::Declaration;
pub(crate) use function::{Function, Runnable};
pub(crate) use settings::Settings;
