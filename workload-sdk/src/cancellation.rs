use std::{
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use futures::{
    FutureExt,
    channel::oneshot::{self, Receiver, Sender},
    future::Shared,
};

/// Tells a handler that its answer is no longer wanted: the user interrupted, or `func` is gone.
#[derive(Clone)]
pub struct Cancellation {
    /// Dropping the sender is the signal.
    trigger: Arc<Mutex<Option<Sender<()>>>>,
    signal: Shared<Receiver<()>>,
}

/// The error of a handler that stopped because it was cancelled.
#[derive(Debug)]
pub struct Cancelled;

impl Default for Cancellation {
    fn default() -> Self {
        let (sender, receiver) = oneshot::channel();
        Self { trigger: Arc::new(Mutex::new(Some(sender))), signal: receiver.shared() }
    }
}

impl Cancellation {
    pub fn cancel(&self) {
        self.trigger.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    pub fn is_cancelled(&self) -> bool {
        self.trigger.lock().unwrap_or_else(PoisonError::into_inner).is_none()
    }

    /// Fails once cancelled; call it with `?` between the steps of long work.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled() { Err(Cancelled) } else { Ok(()) }
    }

    /// Completes once cancelled, on any async runtime.
    pub async fn cancelled(&self) {
        let _ = self.signal.clone().await;
    }
}

impl fmt::Display for Cancelled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("cancelled")
    }
}

impl std::error::Error for Cancelled {}
