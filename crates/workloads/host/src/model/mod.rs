//! What an app declares and what passes through its functions. Nothing here does I/O.

mod call;
mod config;
mod data;
mod declaration;
pub(crate) mod expression;
mod failure;
mod log_levels;
mod retry;
mod secrets;
mod settings;
mod setup;
mod source;
mod template;
mod timespan;
mod trigger_data;

pub(crate) use call::{Call, Port, Reply, RetryState, Signature, Trace};
pub(crate) use config::read_count;
pub(crate) use data::{Cookie, Data, HttpRequest, HttpResponse, Model, Pairs};
pub(crate) use declaration::Declaration;
pub(crate) use failure::{Cause, Failure};
pub(crate) use log_levels::{CONSOLE, LEVEL_NAMES, LEVELS, Threshold};
pub(crate) use retry::Retry;
pub(crate) use secrets::{HIDDEN, Secrets, is_secret_name, quoted_credentials};
pub(crate) use settings::Settings;
pub(crate) use setup::Setup;
pub(crate) use source::{Direction, OTHER_HOST, RETURN, Source, unsupported};
pub(crate) use template::Template;
pub(crate) use timespan::{parse_timespan, read_timespan};
pub(crate) use trigger_data::TriggerData;
