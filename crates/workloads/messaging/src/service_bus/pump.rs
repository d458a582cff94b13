//! Carries the messages of one link to a function, and settles each when its call has ended.

use std::{
    collections::VecDeque,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use anyhow::Result;
use fe2o3_amqp::{
    link::{RecvError, delivery::DeliveryInfo, receiver::TerminalDeliveryState},
    types::{
        definitions::Fields,
        messaging::{Accepted, Released},
    },
};
use func_workload_sdk::{Cancellation, Invoked};
use futures::{
    FutureExt, StreamExt,
    future::{BoxFuture, OptionFuture},
    stream::FuturesUnordered,
};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep, sleep_until},
};

use super::{
    locks::{Locks, Order, Session},
    received::{LockToken, Received, add_session},
    settlement::{abandoned, dead_lettered},
    trigger::Trigger,
};
use crate::{
    amqp::{
        Connection, explain,
        link::{self, Inbound},
        message,
    },
    firing,
};

/// So that a worker's restart does not use up a message's deliveries.
const PAUSE_AFTER_INTERRUPTION: Duration = Duration::from_secs(1);

struct Pump<'a> {
    trigger: &'a Trigger,
    link: Inbound,
    locks: &'a Arc<Locks>,
    /// Each with the time that it came.
    waiting: VecDeque<(Received, Instant)>,
    calls: FuturesUnordered<BoxFuture<'a, (Vec<LockToken>, Invoked)>>,
    /// How many messages those calls have.
    in_calls: usize,
    /// It starts no more calls, and ends with the last of them.
    is_ending: bool,
}

/// Ends when `stop` is cancelled or the session is done, or with the error that broke the link. No call is left running.
pub(super) async fn run(
    trigger: &Trigger,
    (connection, link): (Arc<Connection>, Inbound),
    session: Option<Session>,
    stop: &Cancellation,
) -> Result<()> {
    let (locks, orders) = Locks::new(connection, (&trigger.path, link.receiver.name()), session);
    let (waiting, calls) = Default::default();
    let mut pump = Pump { trigger, link, locks: &locks, waiting, calls, in_calls: 0, is_ending: false };
    let function = &trigger.function;
    let lost = |error| trigger.context.warn(format!("A message of '{function}' will come again: {error:#}"));
    let outcome = tokio::select! {
        outcome = pump.work(orders, stop) => outcome,
        error = locks.keep(trigger.renews_for, lost) => Err(error),
    };
    // Else a message could be with the function twice at once.
    while pump.calls.next().await.is_some() {}
    pump.link.close().await;
    outcome
}

impl Pump<'_> {
    async fn work(&mut self, mut orders: mpsc::UnboundedReceiver<Order>, stop: &Cancellation) -> Result<()> {
        let Trigger { batching, concurrency, prefetch, sessions, .. } = *self.trigger;
        loop {
            if self.is_ending {
                for (received, _) in std::mem::take(&mut self.waiting) {
                    self.settle(received.token, Some(Released {}.into())).await?;
                }
                if self.calls.is_empty() {
                    return Ok(());
                }
            } else {
                while self.next_call_at().is_some_and(|time| time <= Instant::now()) {
                    self.begin_call();
                }
                let capacity = concurrency * batching.most + prefetch;
                self.link.allow(capacity.saturating_sub(self.in_calls + self.waiting.len())).await?;
            }
            let idle_time = sessions.map(|own| own.idle_time).filter(|_| self.in_calls + self.waiting.len() == 0);
            let next_call_at = self.next_call_at();
            tokio::select! {
                biased;
                () = stop.cancelled(), if !self.is_ending => self.is_ending = true,
                Some((delivery, state, done)) = orders.recv() => {
                    self.dispose(delivery, state).await?;
                    let _ = done.send(());
                }
                Some(ended) = self.calls.next() => self.end_calls(ended).await?,
                received = self.link.receiver.recv() => self.take(received).await?,
                Some(()) = OptionFuture::from(next_call_at.map(sleep_until)) => {}
                Some(()) = OptionFuture::from(idle_time.map(sleep)) => self.is_ending = true,
            }
        }
    }

    fn next_call_at(&self) -> Option<Instant> {
        let (_, first_came) = self.waiting.front().filter(|_| self.calls.len() < self.trigger.concurrency)?;
        Some(*first_came + self.trigger.batching.delay(self.waiting.len()))
    }

    async fn take(&mut self, received: link::Received) -> Result<()> {
        match received {
            Ok(delivery) => {
                let (delivery, message) = delivery.into_parts();
                let received = Received { token: LockToken::from_tag(delivery.delivery_tag()), message };
                self.locks.hold(received.token, delivery, received.number("x-opt-locked-until"));
                self.waiting.push_back((received, Instant::now()));
                Ok(())
            }
            Err(RecvError::MessageDecode(fault)) => {
                let (path, why) = (&self.trigger.path, fault.source.to_string());
                self.trigger.context.warn(format!("A message of `{path}` cannot be read, and is dead-lettered: {why}"));
                self.dispose(fault.info, dead_lettered(Fields::new(), Some("Unreadable".into()), Some(why))).await
            }
            Err(error) => Err(explain(error)),
        }
    }

    fn begin_call(&mut self) {
        let (trigger, locks) = (self.trigger, self.locks);
        let size = trigger.batching.size(self.waiting.iter().map(|(received, _)| &received.message));
        let batch: Vec<Received> = self.waiting.drain(..size).map(|(received, _)| received).collect();
        self.in_calls += size;
        self.calls.push(Box::pin(async move {
            let tokens: Vec<LockToken> = batch.iter().map(|received| received.token).collect();
            tokens.iter().for_each(|token| locks.begin_call(*token));
            let mut triggered = trigger.shape.present(&batch);
            if let (Ok(triggered), Some(session)) = (&mut triggered, &locks.session) {
                add_session(triggered, session.locked_until.load(Relaxed));
            }
            let cause = cause(trigger, batch);
            let entry = trigger.ledger.enter(locks, &tokens);
            let invoked = firing::run(&trigger.context, &trigger.function, triggered, cause).await;
            drop(entry);
            if invoked.interrupted {
                sleep(PAUSE_AFTER_INTERRUPTION).await;
            }
            (tokens, invoked)
        }));
    }

    /// Takes the others that have ended too, so that they share one grant of credit.
    async fn end_calls(&mut self, first: (Vec<LockToken>, Invoked)) -> Result<()> {
        let mut next = Some(first);
        while let Some((tokens, invoked)) = next {
            let state = match invoked.succeeded {
                true => self.trigger.completes.then_some(Accepted {}.into()),
                false => Some(abandoned(Fields::new())),
            };
            self.in_calls -= tokens.len();
            for token in tokens {
                self.settle(token, state.clone()).await?;
            }
            if let Some(session) = &self.locks.session {
                // Later messages may be here already, and only a new link gets the failed batch before them.
                self.is_ending |=
                    session.is_released.load(Relaxed) || self.trigger.shape.is_batch && !invoked.succeeded;
            }
            next = self.calls.next().now_or_never().flatten();
        }
        Ok(())
    }

    /// Without a `state`, its lock is left to run out.
    async fn settle(&mut self, token: LockToken, state: Option<TerminalDeliveryState>) -> Result<()> {
        match self.locks.take(token).zip(state) {
            Some((delivery, state)) => self.dispose(delivery, state).await,
            None => Ok(()),
        }
    }

    async fn dispose(&mut self, delivery: DeliveryInfo, state: TerminalDeliveryState) -> Result<()> {
        self.link.receiver.dispose(delivery, state).await.map_err(|_| anyhow::anyhow!("the connection ended"))
    }
}

/// The reason for the log, and the trace.
fn cause(trigger: &Trigger, batch: Vec<Received>) -> (String, Option<String>) {
    match &batch[..] {
        [only] => {
            let (id, count) = (only.id().unwrap_or_default(), only.earlier_deliveries().saturating_add(1));
            let reason = format!("New message on '{}' (MessageId: {id}, DeliveryCount: {count}).", trigger.path);
            (reason, message::trace_parent(&only.message))
        }
        several => (format!("{} new messages on '{}'.", several.len(), trigger.path), None),
    }
}
