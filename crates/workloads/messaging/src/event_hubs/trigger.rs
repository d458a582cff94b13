//! One function's trigger, as its binding and `host.json` describe it.

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicU64},
    time::Duration,
};

use anyhow::{Context as _, Result};
use func_binding_kit::field;
use func_workload_sdk::{Context, LoadBindings};
use serde_json::Value;

use super::{checkpoint, hub::hub_name};
use crate::{
    amqp::Client,
    firing::{Batching, Shape},
    options::Section,
};

pub(crate) struct Trigger {
    pub(super) context: Context,
    /// It rises with each load of the app.
    pub(super) loads: Arc<AtomicU64>,
    pub(crate) client: Arc<Client>,
    pub(crate) function: String,
    pub(crate) hub: String,
    pub(crate) group: String,
    pub(super) shape: Shape,
    pub(super) batching: Batching,
    pub(super) prefetch: usize,
    pub(super) start: Start,
    /// The folder of its checkpoints. Functions that have the same one share the partitions.
    pub(crate) checkpoints: PathBuf,
    /// Its place among those functions, and their number.
    pub(crate) share: (usize, usize),
}

/// Where a partition without a checkpoint is read from.
#[derive(Clone, Copy)]
pub(super) enum Start {
    Oldest,
    Newest,
    /// In milliseconds since 1970.
    Time(i64),
}

impl Trigger {
    pub(crate) fn read(
        (context, loads): (&Context, &Arc<AtomicU64>),
        client: Arc<Client>,
        function: &str,
        binding: &Value,
        (load, options): (&LoadBindings, &Section<'_>),
    ) -> Result<Self> {
        let hub = hub_name(&client.namespace, binding)?;
        let group = field::text(binding, "consumerGroup").unwrap_or("$Default").to_owned();
        let shape = Shape::of(binding);
        let batching = Batching {
            most: options.count(
                &["maxEventBatchSize", "eventProcessorOptions.maxBatchSize", "maxBatchSize"],
                1,
                100,
            )?,
            least: options.count(&["minEventBatchSize"], 1, 1)?,
            patience: options.duration(&["maxWaitTime"], Duration::from_secs(60))?,
        };
        let place = [load.host_id.as_str(), &client.namespace.name(), &hub, &group];
        Ok(Self {
            context: context.clone(),
            loads: Arc::clone(loads),
            checkpoints: checkpoint::folder(context.data_directory(), place),
            share: (0, 1),
            client,
            function: function.to_owned(),
            hub,
            group,
            shape,
            batching: if shape.is_batch { batching } else { Batching::SINGLE },
            prefetch: options.count(&["prefetchCount", "eventProcessorOptions.prefetchCount"], 0, 300)?,
            start: Start::read(options)?,
        })
    }
}

impl Start {
    fn read(options: &Section<'_>) -> Result<Self> {
        let time = |text: &str| {
            let time = text.parse::<jiff::Timestamp>().or_else(|_| format!("{text}Z").parse());
            time.ok().map(jiff::Timestamp::as_millisecond)
        };
        let kind = |text: &str| match text.to_lowercase().as_str() {
            "" | "fromstart" => Some(Some(Self::Oldest)),
            "fromend" => Some(Some(Self::Newest)),
            "fromenqueuedtime" => Some(None),
            _ => None,
        };
        match options.read(&["initialOffsetOptions.type"], "fromStart, fromEnd or fromEnqueuedTime", kind)? {
            None => Ok(Self::Oldest),
            Some(Some(start)) => Ok(start),
            Some(None) => options
                .read(&["initialOffsetOptions.enqueuedTimeUtc"], "a time such as \"2026-01-31T12:00:00Z\"", time)?
                .map(Self::Time)
                .context("`fromEnqueuedTime` in host.json needs `enqueuedTimeUtc` beside it"),
        }
    }
}
