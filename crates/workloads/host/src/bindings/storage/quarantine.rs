//! Keeps work that kills the worker from taking its neighbours to the poison queue.

use std::time::Duration;

use tokio::{
    sync::{Mutex, RwLock},
    time::{sleep, timeout},
};

use crate::{
    engine::{Firing, Runnable},
    model::{Cause, Failure},
};

/// How long a suspect waits for other work to finish. Work that takes longer is unlikely to be the killer.
const CLEARING: Duration = Duration::from_secs(5);
/// Calls that we do not hold back, such as HTTP's, can keep a suspect from ever being alone.
const MAX_TRIALS: usize = 3;
const WORKER_POLL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Quarantine {
    suspects: Mutex<()>,
    floor: RwLock<()>,
}

/// How one attempt at a message or a blob ended.
#[derive(PartialEq)]
pub(super) enum Verdict {
    Succeeded,
    Failed,
    /// It was not its fault, and other code or another start must take it.
    Undecided,
}

impl Quarantine {
    /// Runs the function. If the worker dies among several calls, each is run again by itself.
    pub(super) async fn run(&self, function: &Runnable, firing: Firing) -> Verdict {
        let mut trials = 0;
        loop {
            let outcome = match trials {
                0 => self.among_others(function, firing.clone()).await,
                _ => self.alone(function, firing.clone()).await,
            };
            match outcome.map_err(|failure| failure.cause) {
                Ok(()) => return Verdict::Succeeded,
                Err(_) if function.runtime.host.children.are_stopping() => return Verdict::Undecided,
                Err(Cause::NoWorker | Cause::Crash { .. }) if function.runtime.is_over() => return Verdict::Undecided,
                Err(Cause::NoWorker) => until_there_is_a_worker(function).await,
                Err(Cause::Crash { was_alone: false }) if trials < MAX_TRIALS => trials += 1,
                Err(_) => return Verdict::Failed,
            }
        }
    }

    async fn among_others(&self, function: &Runnable, firing: Firing) -> Result<(), Failure> {
        let _shared = self.floor.read().await;
        function.run(firing).await.map(drop)
    }

    async fn alone(&self, function: &Runnable, firing: Firing) -> Result<(), Failure> {
        let _turn = self.suspects.lock().await;
        let _floor = timeout(CLEARING, self.floor.write()).await;
        function.run(firing).await.map(drop)
    }
}

async fn until_there_is_a_worker(function: &Runnable) {
    while !function.runtime.is_over() && function.runtime.supervisor.worker().await.is_err() {
        sleep(WORKER_POLL).await;
    }
}
