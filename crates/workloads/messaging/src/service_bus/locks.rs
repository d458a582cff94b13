//! The locks that one link holds: on its messages, or on its session.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, Result};
use fe2o3_amqp::{
    link::{delivery::DeliveryInfo, receiver::TerminalDeliveryState},
    types::primitives::Value,
};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, sleep},
};

use super::received::LockToken;
use crate::amqp::{
    Connection, Request,
    message::{self, entry, items, number_of},
};

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Asks the link's owner to settle a delivery, and hears when it has.
pub(super) type Order = (DeliveryInfo, TerminalDeliveryState, oneshot::Sender<()>);

pub(super) struct Locks {
    connection: Arc<Connection>,
    path: String,
    link_name: String,
    pub(super) session: Option<Session>,
    held: Mutex<HashMap<LockToken, Held>>,
    orders: mpsc::UnboundedSender<Order>,
}

pub(super) struct Session {
    pub(super) id: String,
    /// In milliseconds since 1970.
    pub(super) locked_until: AtomicI64,
    /// The function has asked to let it go.
    pub(super) is_released: AtomicBool,
}

struct Held {
    delivery: DeliveryInfo,
    /// When its call began.
    since: Option<Instant>,
    /// `None` once the lock is lost.
    renew_at: Option<Instant>,
}

/// Half way to its end. The limits allow for a clock that is not the service's.
fn renewal_time(locked_until: i64) -> Instant {
    let left = locked_until.saturating_sub(message::now()).clamp(2_000, 120_000);
    Instant::now() + Duration::from_millis(left.unsigned_abs() / 2)
}

impl Locks {
    pub(super) fn new(
        connection: Arc<Connection>,
        (path, link_name): (&str, &str),
        session: Option<Session>,
    ) -> (Arc<Self>, mpsc::UnboundedReceiver<Order>) {
        let ((orders, ordered), held) = (mpsc::unbounded_channel(), Mutex::default());
        (Arc::new(Self { connection, path: path.into(), link_name: link_name.into(), session, held, orders }), ordered)
    }

    pub(super) fn hold(&self, token: LockToken, delivery: DeliveryInfo, locked_until: Option<i64>) {
        self.held().insert(token, Held { delivery, since: None, renew_at: locked_until.map(renewal_time) });
    }

    pub(super) fn begin_call(&self, token: LockToken) {
        self.held().entry(token).and_modify(|held| held.since = Some(Instant::now()));
    }

    /// `None` if it has been settled.
    pub(super) fn take(&self, token: LockToken) -> Option<DeliveryInfo> {
        self.held().remove(&token).map(|held| held.delivery)
    }

    pub(super) async fn settle(&self, token: LockToken, state: TerminalDeliveryState) -> Result<()> {
        let (delivery, (done, heard)) =
            (self.take(token).context("the message is settled already")?, oneshot::channel());
        let _ = self.orders.send((delivery, state, done));
        heard.await.ok().context("the connection ended, so the message will come again")
    }

    pub(super) async fn renew(&self, tokens: &[LockToken]) -> Result<()> {
        let named = Value::Array(tokens.iter().map(|token| token.value()).collect());
        let answer = self.ask(Request::new("com.microsoft:renew-lock").field("lock-tokens", named)).await?;
        let mut held = self.held();
        for (token, until) in tokens.iter().zip(items(entry(&answer, "expirations"))) {
            held.entry(*token).and_modify(|held| held.renew_at = number_of(until).map(renewal_time));
        }
        Ok(())
    }

    /// Gives the lock's new end.
    pub(super) async fn renew_session(&self) -> Result<i64> {
        let answer = self.ask(Request::new("com.microsoft:renew-session-lock")).await?;
        let until = entry(&answer, "expiration").and_then(number_of).context("the answer names no time")?;
        self.session.iter().for_each(|session| session.locked_until.store(until, Relaxed));
        Ok(until)
    }

    pub(super) async fn session_state(&self) -> Result<Vec<u8>> {
        let answer = self.ask(Request::new("com.microsoft:get-session-state")).await?;
        Ok(if let Some(Value::Binary(state)) = entry(&answer, "session-state") { state.to_vec() } else { Vec::new() })
    }

    pub(super) async fn set_session_state(&self, state: Vec<u8>) -> Result<()> {
        let state = if state.is_empty() { Value::Null } else { Value::Binary(state.into()) };
        self.ask(Request::new("com.microsoft:set-session-state").field("session-state", state)).await.map(drop)
    }

    /// Renews each lock until its call has run for `limit`. It ends only when the session's lock is lost.
    pub(super) async fn keep(&self, limit: Duration, lost: impl Fn(anyhow::Error)) -> anyhow::Error {
        let is_within_limit = |held: &Held| held.since.is_none_or(|since| since.elapsed() < limit);
        while let Some(session) = &self.session {
            tokio::time::sleep_until(renewal_time(session.locked_until.load(Relaxed))).await;
            if self.held().values().all(is_within_limit)
                && let Err(error) = self.renew_session().await
            {
                return error;
            }
        }
        loop {
            sleep(LOOK_EVERY).await;
            let is_due = |held: &Held| is_within_limit(held) && held.renew_at.is_some_and(|at| at <= Instant::now());
            let due: Vec<LockToken> = self.held().iter().filter(|own| is_due(own.1)).map(|own| *own.0).collect();
            // One lost lock fails the whole request.
            if due.len() > 1 && self.renew(&due).await.is_ok() {
                continue;
            }
            for token in due {
                if let Err(error) = self.renew(&[token]).await
                    && let Some(held) = self.held().get_mut(&token)
                {
                    held.renew_at = None;
                    lost(error);
                }
            }
        }
    }

    async fn ask(&self, mut request: Request) -> Result<Value> {
        if let Some(session) = &self.session {
            request = request.field("session-id", session.id.as_str());
        }
        self.connection.manage(&self.path, request.property("associated-link-name", self.link_name.as_str())).await
    }

    fn held(&self) -> MutexGuard<'_, HashMap<LockToken, Held>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
