//! Turns saves into reloads. The host holds new calls from the first sign of a save until the new code serves.

use std::{
    path::Path,
    pin::pin,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_broker::Connection;
use func_protocol::{HostHold, HostReload};

use super::{prepared::Builder, settings::Settings, watch::Watcher};
use crate::{args::StartArgs, session::Session, ui};

/// How long a step may go on after a save has made it stale. A build may be installing packages, which is better
/// finished than begun again.
const BUILD_PATIENCE: Duration = Duration::from_secs(20);
const LOAD_PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Reloader<'a> {
    pub(super) session: &'a Session,
    pub(super) args: &'a StartArgs,
    pub(super) project: &'a Path,
    pub(super) builder: &'a Builder<'a>,
    pub(super) host: &'a Connection,
    pub(super) settings: Settings,
}

impl Reloader<'_> {
    pub(super) async fn run(mut self, mut watcher: Watcher) {
        while watcher.changed().await {
            let began = Instant::now();
            let outcome = self.reload(&mut watcher).await;
            self.host.notify(&HostHold { hold: false });
            watcher.reload_ended();
            self.session.console.reloaded(&watcher.take_saved(), outcome.is_ok().then(|| began.elapsed()));
            if let Err(error) = outcome {
                ui::report(&error);
                ui::status("The last code that loaded is still serving. Save again to retry.");
            }
        }
    }

    /// A save during the build or the load makes it stale, whether or not it worked.
    async fn reload(&mut self, watcher: &mut Watcher) -> Result<()> {
        loop {
            self.host.notify(&HostHold { hold: true });
            watcher.settled().await;
            let prepared = self.prepare(watcher).await;
            let Some(request) = prepared.filter(|_| !watcher.is_stale()).transpose()? else { continue };
            watcher.follow(&request.app);
            let swapped = self.swap(&request, watcher).await;
            if let Some(outcome) = swapped.filter(|_| !watcher.is_stale()) {
                return outcome;
            }
        }
    }

    /// `None` if it was still running long after another save, and was cancelled.
    async fn prepare(&mut self, watcher: &mut Watcher) -> Option<Result<HostReload>> {
        if let Err(error) = self.settings.refresh(self.project, self.args) {
            return Some(Err(error));
        }
        let mut preparing = pin!(self.builder.prepare(&self.settings));
        tokio::select! {
            biased;
            app = &mut preparing => Some(app.map(|app| HostReload { app, env: self.settings.env.clone() })),
            () = watcher.overtaken(BUILD_PATIENCE, || {}) => {
                ui::status("A newer save cancels the build that is still running.");
                self.builder.stack().await.iter().for_each(|stack| stack.cancel_all());
                let _ = preparing.await;
                None
            }
        }
    }

    /// `None` if another save came first. The host then drops this load when it gets the next.
    async fn swap(&self, request: &HostReload, watcher: &mut Watcher) -> Option<Result<()>> {
        tokio::select! {
            biased;
            outcome = self.host.call(request) => Some(outcome),
            () = watcher.overtaken(LOAD_PATIENCE, || self.host.notify(&HostHold { hold: true })) => None,
        }
    }
}
