//! One function's trigger, as its binding and `host.json` describe it.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, bail};
use func_binding_kit::field;
use func_workload_sdk::Context;
use serde_json::Value;

use super::ledger::Ledger;
use crate::{
    amqp::Client,
    firing::{Batching, Shape},
    options::Section,
};

/// Azure waits a minute, which would keep the ninth session of a quick trial waiting as long.
const SESSION_IDLE_TIME: Duration = Duration::from_secs(1);

pub(crate) struct Trigger {
    pub(super) context: Context,
    pub(super) ledger: Arc<Ledger>,
    pub(crate) client: Arc<Client>,
    pub(super) function: String,
    /// The queue, or the subscription in its topic.
    pub(crate) path: String,
    pub(super) shape: Shape,
    pub(super) batching: Batching,
    pub(super) completes: bool,
    /// On one link.
    pub(super) concurrency: usize,
    pub(super) prefetch: usize,
    pub(super) renews_for: Duration,
    pub(super) sessions: Option<Sessions>,
}

#[derive(Clone, Copy)]
pub(super) struct Sessions {
    pub(super) at_once: usize,
    pub(super) idle_time: Duration,
}

pub(crate) fn entity_path(name: &str, subscription: Option<&str>) -> String {
    subscription.map_or_else(|| name.to_owned(), |subscription| format!("{name}/Subscriptions/{subscription}"))
}

impl Trigger {
    pub(crate) fn read(
        (context, ledger): (&Context, &Arc<Ledger>),
        client: Arc<Client>,
        function: &str,
        binding: &Value,
        options: &Section<'_>,
    ) -> Result<Self> {
        let text = |key| field::text(binding, key);
        let path = match (text("queueName"), text("topicName"), text("subscriptionName")) {
            (Some(queue), ..) => queue.to_owned(),
            (_, Some(topic), subscription @ Some(_)) => entity_path(topic, subscription),
            _ => bail!("its trigger needs a `queueName`, or a `topicName` and a `subscriptionName`"),
        };
        let shape = Shape::of(binding);
        let (older, of_batches, of_sessions) = ("messageHandlerOptions", "batchOptions", "sessionHandlerOptions");
        let sessions = Sessions {
            at_once: options.count(
                &["maxConcurrentSessions", &format!("{of_sessions}.maxConcurrentSessions")],
                1,
                8,
            )?,
            idle_time: options.duration(&["sessionIdleTimeout"], SESSION_IDLE_TIME)?,
        };
        let sessions = field::flag(binding, "isSessionsEnabled").then_some(sessions);
        let older = if sessions.is_some() { of_sessions } else { older };
        let batching = Batching {
            most: options.count(&["maxMessageBatchSize", &format!("{of_batches}.maxMessageCount")], 1, 1000)?,
            least: options.count(&["minMessageBatchSize"], 1, 1)?,
            patience: options.duration(&["maxBatchWaitTime"], Duration::from_secs(30))?,
        };
        let older_completes = format!("{}.autoComplete", if shape.is_batch { of_batches } else { older });
        let completes =
            match ["autoCompleteMessages", "autoComplete"].iter().find(|key| !field::at(binding, key).is_null()) {
                Some(key) => field::flag(binding, key),
                None => options.flag(&["autoCompleteMessages", &older_completes], true)?,
            };
        let concurrency = options.count(&["maxConcurrentCalls", &format!("{older}.maxConcurrentCalls")], 1, 16)?;
        let renewal_keys = ["maxAutoLockRenewalDuration", &format!("{older}.maxAutoRenewDuration")];
        Ok(Self {
            context: context.clone(),
            ledger: Arc::clone(ledger),
            client,
            function: function.to_owned(),
            path,
            shape,
            batching: if shape.is_batch { batching } else { Batching::SINGLE },
            completes,
            concurrency: if shape.is_batch || sessions.is_some() { 1 } else { concurrency },
            // A message that is fetched ahead would overtake one that is abandoned.
            prefetch: if sessions.is_some() { 0 } else { options.count(&["prefetchCount"], 0, 0)? },
            renews_for: options.duration(&renewal_keys, Duration::from_secs(5 * 60))?,
            sessions,
        })
    }
}
