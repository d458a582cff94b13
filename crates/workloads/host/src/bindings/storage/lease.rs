//! Our hold on a queue message, from its receipt to its deletion.

use std::{
    cell::RefCell,
    collections::{HashMap, VecDeque},
    time::Duration,
};

use anyhow::Result;
use tokio::{sync::oneshot, time::timeout};

use super::client::{Message, Queue};

/// Azure hides a message for ten minutes. A short lease, renewed, brings it back soon after a host is killed.
pub(super) const LEASE: Duration = Duration::from_secs(15);
const RENEW_EVERY: Duration = Duration::from_secs(5);
const MAX_UNDELETED: usize = 10_000;

/// When storage is slow or down, a message can be delivered while it runs or after it has. It is not run again.
#[derive(Default)]
pub(super) struct Leases {
    /// The newest pop receipt of each message that is being handled.
    held: RefCell<HashMap<String, String>>,
    /// Messages that are done, and could not be deleted.
    undeleted: RefCell<VecDeque<String>>,
}

pub(super) struct Lease<'a> {
    all: &'a Leases,
    queue: &'a Queue,
    id: String,
}

impl Leases {
    /// `None` if the message is being handled already.
    pub(super) fn take<'a>(&'a self, queue: &'a Queue, message: &Message) -> Option<Lease<'a>> {
        let earlier = self.held.borrow_mut().insert(message.id.clone(), message.pop_receipt.clone());
        earlier.is_none().then(|| Lease { all: self, queue, id: message.id.clone() })
    }
}

impl Lease<'_> {
    pub(super) fn is_finished(&self) -> bool {
        self.all.undeleted.borrow().contains(&self.id)
    }

    pub(super) async fn renewed_during<T>(&self, work: impl Future<Output = T>) -> T {
        let (working, mut ended) = oneshot::channel::<()>();
        // A renewal is never cut short, since its answer holds the only receipt that is then valid.
        let renewing = async {
            while timeout(RENEW_EVERY, &mut ended).await.is_err() {
                let _ = self.renew().await;
            }
        };
        tokio::join!(async move { (work.await, drop(working)).0 }, renewing).0
    }

    /// Lets go of the message, which storage hands out again after `duration`.
    pub(super) async fn hide(self, duration: Duration) -> Result<()> {
        let (queue, id, receipt) = (self.queue, self.id.clone(), self.receipt());
        // It may come straight back, and must not then be taken for one that is being handled.
        drop(self);
        queue.hide(&id, &receipt, duration).await.map(drop)
    }

    pub(super) async fn finish(self) -> Result<()> {
        let deleted = self.queue.delete(&self.id, &self.receipt()).await;
        let mut undeleted = self.all.undeleted.borrow_mut();
        undeleted.retain(|id| *id != self.id);
        if !matches!(deleted, Ok(true)) {
            undeleted.truncate(MAX_UNDELETED);
            undeleted.push_front(self.id.clone());
        }
        deleted.map(drop)
    }

    async fn renew(&self) -> Result<()> {
        let receipt = self.queue.hide(&self.id, &self.receipt(), LEASE).await?;
        self.all.held.borrow_mut().insert(self.id.clone(), receipt);
        Ok(())
    }

    fn receipt(&self) -> String {
        self.all.held.borrow().get(&self.id).cloned().unwrap_or_default()
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.all.held.borrow_mut().remove(&self.id);
    }
}
