//! Carries out loads and holds. New calls wait for new code, but not for long, and a newer load cancels an older one.

use std::{rc::Rc, time::Duration};

use anyhow::Result;
use func_workload_sdk::{Cancelled, HostEvent, HostReload, Level};
use futures::future::{LocalBoxFuture, OptionFuture};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, sleep_until},
};

use super::{loader::Loader, remote::Order};
use crate::{engine::Generation, server, workers::WORKER_STARTED};

/// How long calls wait for new code, beyond what the last load took, before the old code takes them.
const PATIENCE: Duration = Duration::from_secs(5);

struct Reloading<'a> {
    loader: &'a Loader,
    /// What was loaded last, for a restart.
    serving: HostReload,
    load: Option<Load<'a>>,
    is_held: bool,
    wait: Wait,
    last_load_took: Duration,
}

struct Load<'a> {
    request: HostReload,
    work: LocalBoxFuture<'a, Result<Rc<Generation>>>,
    reply: Option<oneshot::Sender<Result<()>>>,
    began: Instant,
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Until(Instant),
    /// The old code serves until the new is ready.
    GivenUp,
}

/// Serves until the orders end. It fails only if no code has ever loaded.
pub(super) async fn serve(
    loader: &Loader,
    first: HostReload,
    mut orders: mpsc::UnboundedReceiver<Order>,
    prepare: impl Fn(&Generation) -> Result<()>,
) -> Result<()> {
    let (serving, wait) = (first.clone(), Wait::GivenUp);
    let mut state = Reloading { loader, serving, load: None, is_held: false, wait, last_load_took: Duration::ZERO };
    state.begin_load(first, None);
    loop {
        // An order that is already waiting may be the hold of a later save.
        loader.current.gate.set_open(state.can_serve() && orders.is_empty());
        let deadline = state.deadline();
        tokio::select! {
            biased;
            order = orders.recv() => match order {
                Some(order) => state.obey(order),
                None => return Ok(()),
            },
            Some(loaded) = OptionFuture::from(state.load.as_mut().map(|load| &mut load.work)) => {
                state.end_load(loaded.and_then(|generation| prepare(&generation).map(|()| generation)))?;
            }
            Some(()) = OptionFuture::from(deadline.map(sleep_until)) => state.give_up_waiting(),
        }
    }
}

impl Reloading<'_> {
    fn is_waiting(&self) -> bool {
        self.is_held || self.load.is_some()
    }

    fn deadline(&self) -> Option<Instant> {
        if let (Wait::Until(deadline), true) = (self.wait, self.is_waiting()) { Some(deadline) } else { None }
    }

    fn can_serve(&self) -> bool {
        let Some(current) = self.loader.current.get() else { return false };
        let workers = &current.runtime.supervisor;
        let is_usable = workers.healthy().is_some() && !(self.load.is_some() && workers.is_exclusive());
        !self.is_waiting() || (self.wait == Wait::GivenUp && is_usable)
    }

    fn begin_waiting(&mut self) {
        self.wait = Wait::Until(Instant::now() + PATIENCE + self.last_load_took);
    }

    fn give_up_waiting(&mut self) {
        self.wait = Wait::GivenUp;
        if self.can_serve() {
            let note = "The reload is taking long, so the last code that loaded serves meanwhile.";
            self.loader.host.events.say(Level::Warning, note);
        }
    }

    fn obey(&mut self, order: Order) {
        let current = &self.loader.current;
        match order {
            Order::Hold(true) => {
                self.is_held = true;
                self.begin_waiting();
                current.get().iter().for_each(|generation| generation.runtime.supervisor.anticipate());
            }
            Order::Hold(false) => {
                self.is_held = false;
                self.loader.launcher.drop_head_start();
            }
            Order::Reload(request, reply) => {
                self.begin_load(*request, Some(reply));
                self.is_held = false;
            }
            Order::Admin(server::Order::Restart) if self.load.is_some() => {}
            Order::Admin(server::Order::Restart) => self.begin_load(self.serving.clone(), None),
            Order::Admin(server::Order::Drain(true)) => current.drain(),
            Order::Admin(server::Order::Drain(false)) => current.resume(),
        }
    }

    fn begin_load(&mut self, request: HostReload, reply: Option<oneshot::Sender<Result<()>>>) {
        // After a slow build, calls wait once more, since the new code is now near.
        self.begin_waiting();
        if let Some(reply) = self.load.take().and_then(|stale| stale.reply) {
            let _ = reply.send(Err(Cancelled.into()));
        }
        let (loader, HostReload { app, env }) = (self.loader, request.clone());
        let work = Box::pin(async move { loader.load(app, &env).await });
        self.load = Some(Load { request, work, reply, began: Instant::now() });
    }

    fn end_load(&mut self, loaded: Result<Rc<Generation>>) -> Result<()> {
        let Some(Load { request, reply, began, .. }) = self.load.take() else { return Ok(()) };
        self.loader.host.history.end_load(loaded.as_ref().err());
        let outcome = loaded.map(|generation| {
            (self.serving, self.last_load_took) = (request, began.elapsed());
            self.activate(generation);
        });
        match (outcome, reply) {
            (Err(error), _) if self.loader.current.get().is_none() => return Err(error),
            (outcome, Some(reply)) => drop(reply.send(outcome)),
            (Err(error), None) => self.loader.host.events.say(Level::Error, format!("{error:#}")),
            (Ok(()), None) => {}
        }
        Ok(())
    }

    fn activate(&self, generation: Rc<Generation>) {
        let Loader { host, current, .. } = self.loader;
        host.events.say(Level::Information, WORKER_STARTED);
        let previous = current.replace(Some(Rc::clone(&generation)));
        if previous.as_ref().is_none_or(|previous| previous.describe() != generation.describe()) {
            generation.announce();
        }
        if previous.is_none() {
            // Editors wait for this line, though there is no lease to hold here.
            host.events.say(Level::Information, format!("Host lock lease acquired by instance ID '{}'.", host.id));
            if host.history.is_on() {
                let dashboard_url = format!("{}{}", host.url, server::Dashboard::PATH);
                host.events.emit(HostEvent::Dashboard { dashboard_url });
            }
            host.events.emit(HostEvent::Ready { url: host.url.clone() });
        }
    }
}
