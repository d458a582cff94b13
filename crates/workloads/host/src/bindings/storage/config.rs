//! `extensions.queues` and `extensions.blobs` in `host.json`.

use std::time::Duration;

use anyhow::Context;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use func_project::HostJson;
use func_workload_sdk::UserError;

use crate::model::{read_count, read_timespan};

pub(super) struct Config {
    pub(super) queues: QueueConfig,
    pub(super) blob_parallelism: usize,
    pub(super) blob_attempts: u32,
}

pub(super) struct QueueConfig {
    pub(super) is_base64: bool,
    pub(super) batch_size: usize,
    pub(super) new_batch_threshold: usize,
    pub(super) max_polling_interval: Duration,
    pub(super) retry_delay: Duration,
    pub(super) max_dequeue_count: u32,
}

impl QueueConfig {
    /// A message's text, as the app's triggers expect it.
    pub(super) fn encode(&self, content: Bytes) -> anyhow::Result<String> {
        match self.is_base64 {
            true => Ok(BASE64_STANDARD.encode(content)),
            false => {
                String::from_utf8(content.into()).ok().context("a binary message needs `messageEncoding` to be base64")
            }
        }
    }
}

impl Config {
    pub(super) fn read(file: &HostJson) -> Result<Self, UserError> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let duration = |key| read_timespan(file, key);
        let count = |key, lowest, highest| read_count(file, key, lowest, highest);
        let is_base64 = file.parse("extensions:queues:messageEncoding", "\"base64\" or \"none\"", |text| {
            ["none", "base64"].iter().position(|name| name.eq_ignore_ascii_case(text)).map(|position| position == 1)
        })?;
        let batch_size = count("extensions:queues:batchSize", 1, 32)?.unwrap_or(16) as usize;
        let queues = QueueConfig {
            is_base64: is_base64.unwrap_or(true),
            batch_size,
            new_batch_threshold: count("extensions:queues:newBatchThreshold", 0, u32::MAX)?
                .map_or(batch_size / 2 * cores, |count| count as usize),
            max_polling_interval: duration("extensions:queues:maxPollingInterval")?.unwrap_or(Duration::from_secs(2)),
            retry_delay: duration("extensions:queues:visibilityTimeout")?.unwrap_or_default(),
            max_dequeue_count: count("extensions:queues:maxDequeueCount", 1, u32::MAX)?.unwrap_or(5),
        };
        Ok(Self {
            queues,
            blob_parallelism: count("extensions:blobs:maxDegreeOfParallelism", 1, u32::MAX)?
                .map_or(8 * cores, |count| count as usize),
            blob_attempts: count("extensions:blobs:poisonBlobThreshold", 1, u32::MAX)?.unwrap_or(5),
        })
    }
}
