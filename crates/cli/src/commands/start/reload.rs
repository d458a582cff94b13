//! Turns saves into reloads. The host holds new calls from the first sign of a save until the new code serves.

use std::{path::Path, time::Instant};

use anyhow::Result;
use func_broker::Connection;
use func_protocol::{HostHold, HostReload};

use super::{settings::Settings, watch::Watcher};
use crate::{args::StartArgs, session::Session, ui};

pub(super) struct Reloader<'a> {
    pub(super) session: &'a Session,
    pub(super) args: &'a StartArgs,
    pub(super) project: &'a Path,
    pub(super) stack: &'a Connection,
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
            match outcome {
                Ok(()) => self.session.console.reloaded(began.elapsed().as_millis()),
                Err(error) => {
                    ui::report(&error);
                    ui::status("The last code that loaded is still serving. Save again to retry.");
                }
            }
        }
    }

    /// A save during the build or the load makes it stale, whether or not it worked.
    async fn reload(&mut self, watcher: &mut Watcher) -> Result<()> {
        loop {
            self.host.notify(&HostHold { hold: true });
            watcher.settled().await;
            let prepared = self.prepare().await;
            if watcher.is_stale() {
                continue;
            }
            let request = prepared?;
            watcher.follow(&request.app);
            let outcome = self.swap(&request, watcher).await;
            if !watcher.is_stale() {
                return outcome;
            }
        }
    }

    async fn prepare(&mut self) -> Result<HostReload> {
        self.settings.refresh(self.project, self.args)?;
        let app = super::prepare(self.stack, self.project, &self.settings, self.args).await?;
        Ok(HostReload { app, env: self.settings.env.clone() })
    }

    /// Reloads. Another save meanwhile keeps calls waiting beyond it.
    async fn swap(&self, request: &HostReload, watcher: &mut Watcher) -> Result<()> {
        let mut swapping = std::pin::pin!(self.host.call(request));
        tokio::select! {
            biased;
            outcome = &mut swapping => outcome,
            true = watcher.changed() => {
                self.host.notify(&HostHold { hold: true });
                swapping.await
            }
        }
    }
}
