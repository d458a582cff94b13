//! Carries one partition's events to a function, one call at a time, with a checkpoint after each.

use std::{
    collections::{HashMap, VecDeque},
    sync::atomic::Ordering::Relaxed,
};

use anyhow::{Context, Result};
use fe2o3_amqp::{link::RecvError, types::primitives::Value};
use func_workload_sdk::Cancellation;
use serde_amqp::{described::Described, descriptor::Descriptor};
use tokio::{
    sync::Mutex,
    time::{Instant, timeout, timeout_at},
};

use super::{
    checkpoint::Checkpoint,
    event::{self, Event},
    hub::last_offset,
    trigger::{Start, Trigger},
};
use crate::{
    amqp::{
        explain,
        link::{Inbound, Reading, Received},
        message,
    },
    firing,
    outage::back_off,
};

const SELECTOR: &str = "apache.org:selector-filter:string";
const SELECTOR_CODE: u64 = 0x0000_468c_0000_0004;

/// The end of each partition when it was first read, by its hub's birth and its id. A new link goes on from there.
pub(super) type Starts = Mutex<HashMap<(i64, String), Option<String>>>;

pub(super) struct Partition<'a> {
    pub(super) trigger: &'a Trigger,
    pub(super) id: &'a str,
    pub(super) hub_created_at: i64,
    pub(super) starts: &'a Starts,
    pub(super) stop: &'a Cancellation,
}

impl Partition<'_> {
    /// Ends when `stop` is cancelled, once the call that is running has ended.
    pub(super) async fn read(&self) -> Result<()> {
        let (checkpoint, mut link) = tokio::select! {
            opened = self.open() => opened?,
            () = self.stop.cancelled() => return Ok(()),
        };
        let mut waiting = VecDeque::new();
        loop {
            tokio::select! {
                biased;
                () = self.stop.cancelled() => break,
                gathered = self.gather(&mut link, &mut waiting) => gathered?,
            }
            let size = self.trigger.batching.size(waiting.iter().map(|event: &Event| &event.0));
            let batch: Vec<Event> = waiting.drain(..size).collect();
            let offset = batch.last().and_then(Event::offset).context("an event came without an offset")?;
            if self.deliver(&batch).await {
                checkpoint.save(&offset)?;
            }
        }
        link.close().await;
        Ok(())
    }

    async fn open(&self) -> Result<(Checkpoint, Inbound)> {
        let Trigger { client, hub, group, checkpoints, .. } = self.trigger;
        let checkpoint = Checkpoint::take(checkpoints, self.id, self.hub_created_at).await?;
        let after = |offset: Option<String>| format!("x-opt-offset > '{}'", offset.as_deref().unwrap_or("-1"));
        let start = match (checkpoint.offset()?, self.trigger.start) {
            (offset @ Some(_), _) | (offset, Start::Oldest) => after(offset),
            (None, Start::Newest) => after(self.first_end().await?),
            (None, Start::Time(milliseconds)) => format!("x-opt-enqueued-time > '{milliseconds}'"),
        };
        let value = Value::from(format!("amqp.annotation.{start}"));
        let selector = Value::Described(Box::new(Described { descriptor: Descriptor::Code(SELECTOR_CODE), value }));
        let reading = Reading {
            address: format!("{hub}/ConsumerGroups/{group}/Partitions/{}", self.id),
            filter: Some([(SELECTOR.into(), selector)].into_iter().collect()),
            ..Reading::default()
        };
        Ok((checkpoint, client.connection().await?.receive(reading).await?))
    }

    async fn first_end(&self) -> Result<Option<String>> {
        let (mut starts, key) = (self.starts.lock().await, (self.hub_created_at, self.id.to_owned()));
        if let Some(known) = starts.get(&key) {
            return Ok(known.clone());
        }
        let end = last_offset(&self.trigger.client, &self.trigger.hub, self.id).await?;
        Ok(starts.entry(key).or_insert(end).clone())
    }

    /// Waits until there are enough events for a call.
    async fn gather(&self, link: &mut Inbound, waiting: &mut VecDeque<Event>) -> Result<()> {
        let Trigger { batching, prefetch, context, hub, .. } = self.trigger;
        let (window, mut first_came) = (batching.most.max(*prefetch), Instant::now());
        while waiting.len() < batching.most {
            if link.receiver.credit() as usize <= window / 2 {
                link.allow(window).await?;
            }
            let received: Received = if waiting.is_empty() {
                link.receiver.recv().await.inspect(|_| first_came = Instant::now())
            } else {
                match timeout_at(first_came + batching.delay(waiting.len()), link.receiver.recv()).await {
                    Ok(received) => received,
                    Err(_) => break,
                }
            };
            match received {
                Ok(delivery) => waiting.push_back(Event(delivery.into_message())),
                Err(RecvError::MessageDecode(fault)) => {
                    context.warn(format!("An event of `{hub}` cannot be read, and is passed over: {}", fault.source));
                }
                Err(error) => return Err(explain(error)),
            }
        }
        Ok(())
    }

    /// Says whether the batch is done with, which it is even if the function failed. It is not when `stop` came first.
    async fn deliver(&self, batch: &[Event]) -> bool {
        let Trigger { context, client, function, hub, group, shape, loads, .. } = self.trigger;
        for failures in 3.. {
            let load = loads.load(Relaxed);
            let triggered = event::present(*shape, batch, [&client.namespace.host, hub, group, self.id]);
            let invoked = firing::run(context, function, triggered, self.cause(batch)).await;
            // A reload cuts a retry policy short, so the new code gets its turn.
            if invoked.succeeded || !invoked.interrupted && loads.load(Relaxed) == load {
                return true;
            }
            if timeout(back_off(failures), self.stop.cancelled()).await.is_ok() {
                break;
            }
        }
        false
    }

    /// The reason for the log, and the trace.
    fn cause(&self, batch: &[Event]) -> (String, Option<String>) {
        let first = batch.first().map(Event::sequence_number).unwrap_or_default();
        let place = format!("'{}' (PartitionId: {}, SequenceNumber: {first})", self.trigger.hub, self.id);
        match batch {
            [only] => (format!("New event on {place}."), message::trace_parent(&only.0)),
            several => (format!("{} new events on {place}.", several.len()), None),
        }
    }
}
