//! Which versions of a container's blobs a function has had. Storage holds an empty blob for each, where Azure's host
//! would put it; what is known of them here lasts across reloads.

use std::{
    cell::{Cell, RefCell},
    collections::{HashMap, HashSet},
    rc::Rc,
};

use anyhow::Result;
use bytes::Bytes;

use super::client::{Container, Listed};

/// A blob's name and ETag.
type Version = (String, String);

#[derive(Default)]
pub(super) struct Ledgers(RefCell<HashMap<String, Rc<Ledger>>>);

#[derive(Default)]
struct Ledger {
    states: RefCell<HashMap<Version, State>>,
    has_listed: Cell<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Claimed,
    /// The function has had it, and its receipt could not be written.
    Owed,
    Settled,
}

pub(super) struct Receipts {
    ledger: Rc<Ledger>,
    store: Container,
    prefix: String,
    container: String,
}

/// The right to handle one version. Dropped unsettled, it lets the version be found again.
pub(super) struct Claim {
    receipts: Rc<Receipts>,
    version: Version,
    is_owed: bool,
}

impl Receipts {
    pub(super) fn new(all: &Ledgers, store: Container, host_id: &str, function: &str, watched: &Container) -> Rc<Self> {
        let prefix = format!("blobreceipts/{host_id}/Host.Functions.{function}/");
        let key = [store.url(), prefix.clone(), watched.url()].join(" ");
        let ledger = Rc::clone(all.0.borrow_mut().entry(key).or_default());
        Rc::new(Self { ledger, store, prefix, container: watched.name.clone() })
    }

    /// Forgets the versions that are gone. The first time, it reads all the receipts at once.
    pub(super) async fn keep_up_with(&self, present: &[Listed]) {
        if !self.ledger.has_listed.get() && !present.is_empty() {
            // If they cannot be listed, each is still looked for by itself.
            let receipts = self.store.list(&self.prefix).await.unwrap_or_default();
            let versions = receipts.iter().filter_map(|receipt| {
                let (etag, path) = receipt.name.strip_prefix(&self.prefix)?.split_once('/')?;
                Some((path.strip_prefix(&self.container)?.strip_prefix('/')?.to_owned(), etag.to_owned()))
            });
            self.ledger.states.borrow_mut().extend(versions.map(|version| (version, State::Settled)));
        }
        self.ledger.has_listed.set(true);
        let present: HashSet<(&str, &str)> = present.iter().map(|blob| (&*blob.name, &*blob.etag)).collect();
        let is_needed = |(name, etag): &Version, state| state != State::Settled || present.contains(&(name, etag));
        self.ledger.states.borrow_mut().retain(|version, state| is_needed(version, *state));
    }

    pub(super) fn is_known(&self, name: &str, etag: &str) -> bool {
        self.ledger.states.borrow().contains_key(&(name.to_owned(), etag.to_owned()))
    }

    /// `None` if the version is being handled, or is known to have been.
    pub(super) fn claim(self: &Rc<Self>, name: &str, etag: &str) -> Option<Claim> {
        let (version, mut states) = ((name.to_owned(), etag.to_owned()), self.ledger.states.borrow_mut());
        let state = states.get(&version).copied();
        if matches!(state, Some(State::Claimed | State::Settled)) {
            return None;
        }
        states.insert(version.clone(), State::Claimed);
        Some(Claim { receipts: Rc::clone(self), version, is_owed: state.is_some() })
    }
}

impl Claim {
    pub(super) fn name(&self) -> &str {
        &self.version.0
    }

    pub(super) fn etag(&self) -> &str {
        &self.version.1
    }

    /// Whether the function has had it after all, in which case it is now settled.
    pub(super) async fn was_handled(&mut self) -> Result<bool> {
        if self.is_owed {
            return self.settle().await.map(|()| true);
        }
        let is_there = self.receipts.store.read(&self.path()).await?.is_some();
        if is_there {
            self.record(State::Settled);
        }
        Ok(is_there)
    }

    pub(super) async fn settle(&mut self) -> Result<()> {
        self.is_owed = true;
        self.receipts.store.write(&self.path(), Bytes::new()).await.map(|()| self.record(State::Settled))
    }

    fn path(&self) -> String {
        format!("{}{}/{}/{}", self.receipts.prefix, self.etag(), self.receipts.container, self.name())
    }

    fn record(&self, state: State) {
        self.receipts.ledger.states.borrow_mut().insert(self.version.clone(), state);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut states = self.receipts.ledger.states.borrow_mut();
        match states.get_mut(&self.version) {
            Some(state @ State::Claimed) if self.is_owed => *state = State::Owed,
            Some(State::Claimed) => drop(states.remove(&self.version)),
            _ => {}
        }
    }
}
