use std::{any::Any, rc::Rc};

use futures::future::LocalBoxFuture;

use super::invocation::{Firing, Runnable};

/// What starts a function.
pub(crate) trait Trigger: Any {
    /// Runs the function whenever there is work, until the future is dropped. `None` for a trigger that is called.
    fn listen(self: Rc<Self>, _: Runnable) -> Option<LocalBoxFuture<'static, ()>> {
        None
    }

    /// What the admin endpoint's `input` means to this trigger.
    fn manual_firing(&self, input: String) -> LocalBoxFuture<'_, Result<Firing, String>>;

    /// Whether Azure applies a retry policy to it.
    fn takes_retry_policy(&self) -> bool {
        false
    }

    /// When it fires next, if it has a schedule.
    fn next_run(&self, _: &Runnable) -> Option<jiff::Timestamp> {
        None
    }

    /// Where the host serves it, without the leading slash.
    fn path(&self) -> Option<&str> {
        None
    }
}
