//! Keeps one worker process running, replacing it when it crashes or hangs.

use std::{
    cell::{Cell, RefCell},
    rc::{Rc, Weak},
    time::{Duration, Instant},
};

use anyhow::Result;
use func_workload_sdk::Level;
use tokio::{
    sync::{Mutex, watch},
    task::spawn_local,
};

use super::worker::{Spec, Started, Worker};
use crate::{
    model::{Cause, Declaration, Failure},
    system::{Host, back_off},
};

/// VS Code attaches its debugger when it sees this line.
pub(crate) const WORKER_STARTED: &str = "Worker process started and initialized.";
/// A worker that lasted this long was not crashing in a loop.
const STABLE_AFTER: Duration = Duration::from_secs(10);
/// How long calls in flight get when the next worker cannot start beside theirs.
const HANDOVER: Duration = Duration::from_secs(5);
const SLOW_LOAD: Duration = Duration::from_secs(5);

pub(super) struct Seat {
    host: Rc<Host>,
    spec: Rc<dyn Spec>,
    current: RefCell<Option<Rc<dyn Worker>>>,
    /// Held while a worker starts. It keeps the error of the last attempt for those who waited on it.
    starting: Mutex<Option<(Instant, String)>>,
    started_at: Cell<Instant>,
    failures: Cell<u32>,
    /// Newer code has taken over, so no worker is started here again.
    is_obsolete: watch::Sender<bool>,
}

impl Seat {
    pub(super) async fn start(host: &Rc<Host>, spec: Rc<dyn Spec>) -> Result<(Rc<Self>, Vec<Declaration>)> {
        let (worker, declarations) = load(host, &*spec).await?;
        let seat = Rc::new(Self {
            host: Rc::clone(host),
            spec,
            current: RefCell::default(),
            starting: Mutex::default(),
            started_at: Cell::new(Instant::now()),
            failures: Cell::new(0),
            is_obsolete: watch::Sender::new(false),
        });
        seat.adopt(&worker);
        Ok((seat, declarations))
    }

    /// The worker, waiting for a new one if the last is gone.
    pub(super) async fn worker(self: &Rc<Self>) -> Result<Rc<dyn Worker>, Failure> {
        match self.healthy() {
            Some(worker) => Ok(worker),
            None => Box::pin(self.restart()).await.map_err(|error| Failure::new(Cause::NoWorker, error)),
        }
    }

    /// Takes a worker out of service. It ends when its last call does.
    pub(super) fn retire(self: &Rc<Self>, worker: &Rc<dyn Worker>) {
        let was_here = self.current.borrow_mut().take_if(|current| Rc::ptr_eq(current, worker)).is_some();
        if was_here && self.spec.is_exclusive() {
            worker.process().stop();
        }
        if was_here {
            let seat = Rc::clone(self);
            spawn_local(async move { seat.restart().await.map(drop) });
        }
    }

    /// Stops the worker if the next one could not run beside it.
    pub(super) async fn make_way(&self) {
        let Some(worker) = self.current.borrow_mut().take_if(|_| self.spec.is_exclusive()) else { return };
        let began = Instant::now();
        while Rc::strong_count(&worker) > 1 && began.elapsed() < HANDOVER {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        worker.process().stop();
        worker.process().ended().await;
    }

    pub(super) fn healthy(&self) -> Option<Rc<dyn Worker>> {
        self.current.borrow().clone().filter(|worker| !worker.is_broken())
    }

    pub(super) fn make_obsolete(&self) {
        self.is_obsolete.send_replace(true);
    }

    async fn restart(self: &Rc<Self>) -> Result<Rc<dyn Worker>, String> {
        let mut is_obsolete = self.is_obsolete.subscribe();
        tokio::select! {
            biased;
            _ = is_obsolete.wait_for(|is_obsolete| *is_obsolete) => Err("Newer code has replaced this call's.".into()),
            restarted = self.start_another() => restarted,
        }
    }

    async fn start_another(self: &Rc<Self>) -> Result<Rc<dyn Worker>, String> {
        let asked_at = Instant::now();
        let mut last_failure = self.starting.lock().await;
        if let Some(worker) = self.healthy() {
            return Ok(worker);
        }
        if let Some((_, error)) = last_failure.as_ref().filter(|(failed_at, _)| *failed_at > asked_at) {
            return Err(error.clone());
        }
        let ending = self.current.borrow().as_ref().map(|broken| broken.process().ended());
        futures::future::OptionFuture::from(ending).await;
        if self.spec.is_exclusive() {
            self.host.children.until_the_dismissed_end().await;
        }
        if self.host.children.are_stopping() {
            return Err("The host is stopping.".into());
        }
        let failures = if self.started_at.get().elapsed() > STABLE_AFTER { 0 } else { self.failures.get() };
        self.failures.set(failures + 1);
        tokio::time::sleep(back_off(failures)).await;
        self.started_at.set(Instant::now());
        match load(&self.host, &*self.spec).await {
            Ok((worker, _)) => {
                self.host.events.say(Level::Information, WORKER_STARTED);
                self.adopt(&worker);
                Ok(worker)
            }
            Err(error) => {
                Err(last_failure.insert((Instant::now(), format!("The worker cannot start: {error:#}"))).1.clone())
            }
        }
    }

    fn adopt(self: &Rc<Self>, worker: &Rc<dyn Worker>) {
        worker.process().allow_time_to_finish();
        self.current.replace(Some(Rc::clone(worker)));
        let (seat, ended, worker) = (Rc::downgrade(self), worker.process().ended(), Rc::downgrade(worker));
        spawn_local(async move {
            let status = ended.await;
            let Some(seat) =
                seat.upgrade().filter(|seat| !seat.host.children.are_stopping() && !*seat.is_obsolete.borrow())
            else {
                return;
            };
            if seat.current.borrow_mut().take_if(|current| Weak::ptr_eq(&Rc::downgrade(current), &worker)).is_some() {
                seat.host.events.say(Level::Error, format!("The worker process ended ({status}); restarting it."));
                if let Err(error) = seat.restart().await {
                    seat.host.events.say(Level::Error, error);
                }
            }
        });
    }
}

/// Starts a worker. There is no deadline, since a debugger may hold it, but a slow one is reported.
async fn load(host: &Host, spec: &dyn Spec) -> Result<Started> {
    let mut starting = spec.start();
    match tokio::time::timeout(SLOW_LOAD, &mut starting).await {
        Ok(started) => started,
        Err(_) => {
            let seconds = SLOW_LOAD.as_secs();
            let advice = "If code at the top of a file is stuck, fix it and save, which starts the load again.";
            host.events.say(Level::Warning, format!("The app is still loading after {seconds} s. {advice}"));
            starting.await
        }
    }
}
