//! Whatever runs the user's code. The layers above know only these traits, so another wire is one more folder.

use std::rc::Rc;

use futures::future::LocalBoxFuture;

use crate::{
    model::{Call, Declaration, Failure, Reply, Signature},
    system::Process,
};

pub(crate) trait Worker {
    /// Runs one invocation.
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, Failure>>;

    /// How a function's HTTP requests reach it.
    fn delivery(&self, function: &Signature) -> Delivery;

    fn process(&self) -> &Process;

    /// Whether it can no longer take calls.
    fn is_broken(&self) -> bool;
}

/// Starts a kind of worker, again and again if it crashes.
pub(crate) trait Spec {
    /// The worker, once it has loaded the app, and the app's functions.
    fn start(&self) -> LocalBoxFuture<'_, anyhow::Result<Started>>;

    /// A reload is coming: do what can be done before the new code is ready.
    fn anticipate(&self) {}

    /// How many to run side by side.
    fn process_count(&self) -> usize {
        1
    }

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
