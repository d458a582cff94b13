//! Keeps a listener trying, and tells of each problem once.

use std::time::Duration;

use func_workload_sdk::{Cancellation, Context, Level};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const STEADY_AFTER: Duration = Duration::from_secs(2);

pub(crate) struct Outage {
    context: Context,
    /// Such as "'ship' cannot read `orders`".
    subject: String,
    failures: u32,
    told: Option<String>,
}

impl Outage {
    pub(crate) fn new(context: &Context, subject: String) -> Self {
        Self { context: context.clone(), subject, failures: 0, told: None }
    }

    /// Waits before the next try. A connection that is back within two tries is not worth a word.
    pub(crate) async fn pause(&mut self, error: &anyhow::Error, stop: &Cancellation) {
        let problem = format!("{error:#}");
        // Azure ends each description with an id and a time of its own.
        let kind = problem.split("TrackingId").next().unwrap_or_default();
        if self.failures >= 2 && self.told.as_deref() != Some(kind) {
            self.context.log(Level::Error, format!("{}: {problem}. It keeps trying.", self.subject));
            self.told = Some(kind.to_owned());
        }
        let pause = back_off(self.failures);
        self.failures = self.failures.saturating_add(1);
        let _ = tokio::time::timeout(pause, stop.cancelled()).await;
    }

    /// Ends the outage once `listening` has gone on for a moment, since a link may be refused just after it attaches.
    pub(crate) async fn watch<T>(&mut self, listening: impl Future<Output = T>) -> T {
        let mut listening = std::pin::pin!(listening);
        if let Ok(outcome) = tokio::time::timeout(STEADY_AFTER, &mut listening).await {
            return outcome;
        }
        self.end();
        listening.await
    }

    /// For when the listener has shown that it works.
    pub(crate) fn end(&mut self) {
        self.failures = 0;
        if self.told.take().is_some() {
            self.context.info(self.subject.replacen("cannot", "can", 1) + " again.");
        }
    }
}

pub(crate) fn back_off(failures: u32) -> Duration {
    FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(failures)).min(LONGEST_PAUSE)
}
