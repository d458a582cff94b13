//! One load of the app, and the runs of its functions. It knows bindings only by their traits.

mod check;
mod current;
mod family;
mod function;
mod generation;
mod invocation;
mod runtime;
mod trigger;
mod wiring;

pub(crate) use check::check_all;
pub(crate) use current::Current;
pub(crate) use family::{Binder, Bound, Family, ViewName};
pub(crate) use function::Function;
pub(crate) use generation::Generation;
pub(crate) use invocation::{CALLED_BY_API, Firing, Invocation, Outcome, Runnable};
pub(crate) use runtime::Runtime;
pub(crate) use trigger::Trigger;
pub(crate) use wiring::{Input, Output};
