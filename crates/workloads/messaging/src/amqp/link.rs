//! Links, each in an AMQP session of its own, so that one that is slow to attach holds up no other.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use anyhow::{Result, anyhow};
use fe2o3_amqp::{
    Delivery, Receiver, Sender,
    link::{CreditMode, RecvError},
    session::SessionHandle,
    types::{
        definitions::{Fields, ReceiverSettleMode, SenderSettleMode},
        messaging::{Body, FilterSet, Source},
        primitives::Value,
    },
};
use futures::future::BoxFuture;

use super::refusal::explain;

/// The service answers within a minute, even when it has no session to give.
const PATIENCE: Duration = Duration::from_secs(70);
const CLOSING_TIME: Duration = Duration::from_secs(5);

pub(crate) type Received = Result<Delivery<Body<Value>>, RecvError>;

/// What to receive, and how.
#[derive(Default)]
pub(crate) struct Reading {
    pub(crate) address: String,
    pub(crate) filter: Option<FilterSet>,
    pub(crate) properties: Fields,
    /// Each message stays locked until it is settled.
    pub(crate) locks: bool,
}

/// It gets messages only for the credit that it is given.
pub(crate) struct Inbound {
    pub(crate) receiver: Receiver,
    session: SessionHandle<()>,
}

pub(super) struct Outbound {
    pub(super) sender: Sender,
    _session: SessionHandle<()>,
}

/// The service refuses a name that another of its clients has for the same entity.
///
/// A link's name is also the address of our end. Without one a peer may echo that end as an empty list, and fe2o3 then
/// loses the fields that follow it.
pub(super) fn unique_name() -> String {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let count = COUNT.fetch_add(1, Ordering::Relaxed);
    format!("func-{}-{count}", func_binding_kit::random_id().unwrap_or_default())
}

pub(super) fn in_time<'a, T: 'a>(work: impl Future<Output = Result<T>> + Send + 'a) -> impl Future<Output = Result<T>> {
    within(PATIENCE, work)
}

/// It moves `work` to the heap, since futures that hold fe2o3's are large enough to overflow a stack when nested.
pub(super) fn within<'a, T: 'a>(
    limit: Duration,
    work: impl Future<Output = Result<T>> + Send + 'a,
) -> impl Future<Output = Result<T>> {
    let work: BoxFuture<'a, Result<T>> = Box::pin(work);
    async move {
        tokio::time::timeout(limit, work).await.map_err(|_| anyhow!("no answer came within {} s", limit.as_secs()))?
    }
}

impl Inbound {
    pub(super) async fn attach(mut session: SessionHandle<()>, reading: Reading) -> Result<Self> {
        let name = unique_name();
        let source = Source { address: Some(reading.address), filter: reading.filter, ..Source::default() };
        let (theirs, ours) = match reading.locks {
            true => (SenderSettleMode::Unsettled, ReceiverSettleMode::Second),
            false => (SenderSettleMode::Settled, ReceiverSettleMode::First),
        };
        let link = Receiver::builder().name(&name).target(name.as_str()).source(source).properties(reading.properties);
        let link = link.sender_settle_mode(theirs).receiver_settle_mode(ours).credit_mode(CreditMode::Manual);
        let receiver = link.verify_incoming_source(false).attach(&mut session).await.map_err(explain)?;
        Ok(Self { receiver, session })
    }

    /// Lets this many more messages come, in all. Credit is never taken back, since some may be on their way.
    pub(crate) async fn allow(&mut self, count: usize) -> Result<()> {
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        if count > self.receiver.credit() {
            self.receiver.set_credit(count).await.map_err(|_| anyhow!("the connection ended"))?;
        }
        Ok(())
    }

    /// Unlike a drop, this first sends the settlements that are still queued.
    pub(crate) async fn close(self) {
        let Self { receiver, mut session } = self;
        let closing = async {
            let _ = receiver.close().await;
            let _ = session.end().await;
        };
        let _ = tokio::time::timeout(CLOSING_TIME, Box::pin(closing)).await;
    }
}

impl Outbound {
    pub(super) async fn attach(mut session: SessionHandle<()>, address: &str) -> Result<Self> {
        let name = unique_name();
        let link = Sender::builder().name(&name).source(name.as_str()).target(address);
        let sender =
            link.sender_settle_mode(SenderSettleMode::Unsettled).attach(&mut session).await.map_err(explain)?;
        Ok(Self { sender, _session: session })
    }
}
