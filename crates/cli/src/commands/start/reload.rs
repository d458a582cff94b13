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
        let mut is_stale = false;
        while is_stale || watcher.changed().await {
            let began = Instant::now();
            self.host.notify(&HostHold { hold: true });
            watcher.settled().await;
            let outcome = match self.prepare().await {
                // A save during the build makes the build stale, whether or not it worked.
                _ if watcher.has_changed() => {
                    is_stale = true;
                    continue;
                }
                Ok(request) => {
                    watcher.follow(&request.app);
                    let outcome;
                    (outcome, is_stale) = self.swap(&request, &mut watcher).await;
                    outcome
                }
                Err(error) => {
                    is_stale = false;
                    self.host.notify(&HostHold { hold: false });
                    Err(error)
                }
            };
            match outcome {
                Ok(()) => self.session.console.reloaded(began.elapsed().as_millis()),
                Err(error) => {
                    ui::report(&error);
                    ui::status("The last code that loaded is still serving. Save again to retry.");
                }
            }
        }
    }

    async fn prepare(&mut self) -> Result<HostReload> {
        self.settings.refresh(self.project, self.args)?;
        let app = super::prepare(self.stack, self.project, &self.settings, self.args).await?;
        Ok(HostReload { app, env: self.settings.env.clone() })
    }

    /// Reloads, and says whether there was another save meanwhile.
    async fn swap(&self, request: &HostReload, watcher: &mut Watcher) -> (Result<()>, bool) {
        let mut swapping = std::pin::pin!(self.host.call(request));
        tokio::select! {
            biased;
            outcome = &mut swapping => (outcome, false),
            true = watcher.changed() => {
                self.host.notify(&HostHold { hold: true });
                (swapping.await, true)
            }
        }
    }
}
