use func_workload_sdk::{Cancellation, Context};

/// Whoever waits for the zip: a workload's line to `func`, or `func` itself.
pub trait Audience: Sync {
    fn progress(&self, step: String);
    fn warn(&self, warning: String);
    fn cancellation(&self) -> &Cancellation;
}

impl Audience for Context {
    fn progress(&self, step: String) {
        Self::progress(self, step);
    }

    fn warn(&self, warning: String) {
        Self::warn(self, warning);
    }

    fn cancellation(&self) -> &Cancellation {
        Self::cancellation(self)
    }
}
