//! Whatever runs the user's code. The rest of the host knows only [`Worker`], so another wire, such as the gRPC of
//! Microsoft's workers, is one more implementation.

mod custom;
mod language;
mod launch;
mod port_clash;
mod supervisor;
mod wire;

use std::rc::Rc;

pub(crate) use custom::HandlerSpec;
use futures::future::LocalBoxFuture;
pub(crate) use language::LanguageSpec;
pub(crate) use launch::Booting;
pub(crate) use port_clash::PortClash;
use serde::Serialize;
pub(crate) use supervisor::Supervisor;
pub(crate) use wire::PROTOCOL;

use crate::{
    app::{Declaration, Runnable, expression::TriggerData},
    data::{Data, Pairs},
    host::Host,
    process::Process,
};

pub(crate) trait Worker {
    /// Runs one invocation. An error is the text to log.
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, String>>;

    /// How a function's HTTP requests reach it.
    fn delivery(&self, function: &Runnable) -> Delivery;

    fn process(&self) -> &Process;

    /// Whether it can no longer take calls.
    fn is_broken(&self) -> bool;
}

/// Starts a kind of worker, again and again if it crashes.
pub(crate) trait Spec {
    /// The worker, once it has loaded the app, and the app's functions.
    fn start<'a>(&'a self, host: &'a Host) -> LocalBoxFuture<'a, anyhow::Result<Started>>;

    /// A reload is coming: do what can be done before the new code is ready.
    fn anticipate(&self, _: &Host) {}

    /// It listens on a fixed port, a debugger's for one, so two cannot run at once.
    fn is_exclusive(&self) -> bool;
}

pub(crate) type Started = (Rc<dyn Worker>, Vec<Declaration>);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Delivery {
    /// Inside the invocation, with the body in memory.
    Buffered { wants_trigger_data: bool },
    /// Streamed to a loopback port, beside the invocation.
    Streamed { port: u16 },
    /// Streamed to a loopback port, in place of an invocation.
    Forwarded { port: u16 },
}

pub(crate) struct Call {
    pub(crate) function: Rc<Runnable>,
    pub(crate) invocation_id: String,
    pub(crate) inputs: Pairs<Option<Data>>,
    pub(crate) trigger_data: TriggerData,
    pub(crate) trace: Trace,
    pub(crate) retry: Option<RetryState>,
}

/// The W3C trace context that a request brought.
#[derive(Clone, Default)]
pub(crate) struct Trace {
    pub(crate) parent: Option<String>,
    pub(crate) state: Option<String>,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct RetryState {
    pub(crate) count: u32,
    pub(crate) max_count: i64,
    pub(crate) last_error: Option<String>,
}

#[derive(Default)]
pub(crate) struct Reply {
    pub(crate) outputs: Pairs<Data>,
    pub(crate) returned: Option<Data>,
}
