//! What the storage bindings share.

use std::rc::Rc;

use tokio::sync::Notify;

use super::{
    client::{Account, Accounts, Budget},
    config::Config,
    emulator::Emulator,
    lease::Leases,
    quarantine::Quarantine,
    receipts::Ledgers,
};
use crate::{
    model::{Setup, Source},
    system::Host,
};

/// What lasts across reloads, so that old and new code never take the same work.
#[derive(Default)]
pub(super) struct Memory {
    pub(super) emulator: Rc<Emulator>,
    pub(super) ledgers: Ledgers,
    /// For the blobs that triggers hold while their functions run.
    pub(super) blob_budget: Budget,
    pub(super) leases: Leases,
    /// An output wrote to storage, so listeners look at once.
    pub(super) has_written: Notify,
}

/// For one load of the app.
pub(super) struct Context {
    pub(super) host: Rc<Host>,
    pub(super) memory: Rc<Memory>,
    pub(super) setup: Rc<Setup>,
    pub(super) config: Config,
    pub(super) accounts: Accounts,
    pub(super) quarantine: Quarantine,
}

impl Context {
    /// The account that a binding's `connection` names.
    pub(super) fn account(&self, source: &Source<'_>) -> Result<Rc<Account>, String> {
        self.accounts.get(&self.setup.settings, source.optional("connection")?.as_ref())
    }

    /// Waits while Azurite starts.
    pub(super) async fn ready(&self) {
        self.memory.emulator.ready().await;
    }

    pub(super) fn has_written(&self) {
        self.memory.has_written.notify_waiters();
    }
}
