use std::{path::Path, sync::Arc};

use anyhow::Result;
use func_protocol::{
    HostEvent, HostEvents, Initialize, InvokeFunction, Invoked, Level, Log, Notification, Output, Progress, Request,
    Stream,
};
use serde::Serialize;

use crate::{Cancellation, Cancelled, calls::Calls, stdio::Outbox};

/// A handler's line to the CLI. Messages keep their order, and a slow terminal makes these calls wait.
#[derive(Clone)]
pub struct Context {
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) calls: Arc<Calls>,
    pub(crate) session: Arc<Initialize>,
    pub(crate) cancellation: Cancellation,
}

impl Context {
    /// What the CLI said in the handshake: its version and path, the machine type and this package.
    pub fn session(&self) -> &Initialize {
        &self.session
    }

    /// The workload's own writable folder, kept across versions.
    pub fn data_directory(&self) -> &Path {
        &self.session.data_directory
    }

    pub fn cancellation(&self) -> &Cancellation {
        &self.cancellation
    }

    pub fn log(&self, level: Level, message: impl Into<String>) {
        self.notify(&Log { level, message: message.into() });
    }

    pub fn info(&self, message: impl Into<String>) {
        self.log(Level::Information, message);
    }

    pub fn warn(&self, message: impl Into<String>) {
        self.log(Level::Warning, message);
    }

    /// Names the step that the user is waiting for.
    pub fn progress(&self, message: impl Into<String>) {
        self.notify(&Progress { message: message.into(), done: None, total: None });
    }

    /// Writes one line of data to the CLI's stdout.
    pub fn println(&self, line: impl std::fmt::Display) {
        self.output(Stream::Stdout, format!("{line}\n"));
    }

    /// Writes text to one of the CLI's streams, with nothing added.
    pub fn output(&self, stream: Stream, text: impl Into<String>) {
        self.notify(&Output { stream, text: text.into() });
    }

    pub fn host_events(&self, events: Vec<HostEvent>) {
        self.notify(&HostEvents { events });
    }

    /// Runs a function that has one of this workload's triggers, and waits until it has ended. The error is for a call
    /// that the host refuses; a function that fails is told in the answer.
    pub fn invoke(&self, request: &InvokeFunction) -> Result<Invoked> {
        futures::executor::block_on(self.invoke_async(request))
    }

    /// [`Self::invoke`], for any async runtime.
    pub fn invoke_async(&self, request: &InvokeFunction) -> impl Future<Output = Result<Invoked>> + Send + use<> {
        let answer = self.request(request);
        async move {
            match answer.await {
                Err(error) if error.is::<Cancelled>() => Ok(Invoked { interrupted: true, ..Invoked::default() }),
                other => other,
            }
        }
    }

    /// Sends `func` a request. The error is [`Cancelled`] if `func` goes away first.
    pub fn request<R: Request>(&self, params: &R) -> impl Future<Output = Result<R::Result>> + Send + use<R> {
        self.calls.send(&self.outbox, params)
    }

    pub fn notify<N: Notification>(&self, params: &N) {
        #[derive(Serialize)]
        struct Envelope<'a, N> {
            jsonrpc: &'static str,
            method: &'static str,
            params: &'a N,
        }
        if let Ok(message) = serde_json::to_vec(&Envelope { jsonrpc: "2.0", method: N::METHOD, params }) {
            self.outbox.send(&message);
        }
    }
}
