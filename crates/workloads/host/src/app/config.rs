//! The settings of `host.json` that the host acts on.

use std::time::Duration;

use anyhow::Result;
use func_project::HostJson;
use func_workload_sdk::{Options, UserError};
use hyper::header::{HeaderName, HeaderValue};

use super::Settings;
use crate::events::LogLevels;

const BODY_LIMIT_SETTING: &str = "FUNCTIONS_REQUEST_BODY_SIZE_LIMIT";

pub(crate) struct Config {
    pub(crate) function_timeout: Option<Duration>,
    /// The only functions to load; all when `None`.
    pub(crate) allowed: Option<Vec<String>>,
    pub(crate) log_levels: LogLevels,
    pub(crate) route_prefix: String,
    pub(crate) custom_headers: Vec<(HeaderName, HeaderValue)>,
    pub(crate) max_concurrent_requests: Option<usize>,
    pub(crate) max_outstanding_requests: Option<usize>,
    pub(crate) body_limit: u64,
    pub(crate) queues: QueueConfig,
    pub(crate) blob_parallelism: usize,
    pub(crate) blob_attempts: u32,
}

pub(crate) struct QueueConfig {
    pub(crate) is_base64: bool,
    pub(crate) batch_size: usize,
    pub(crate) new_batch_threshold: usize,
    pub(crate) max_polling_interval: Duration,
    pub(crate) retry_delay: Duration,
    pub(crate) max_dequeue_count: u32,
}

impl Config {
    pub(crate) fn read(file: &HostJson, settings: &Settings, options: &Options) -> Result<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let duration = |key| file.parse(key, "a duration such as \"00:05:00\"", parse_timespan);
        let count = |key, lowest: u32, highest: u32| {
            let expected = if highest == u32::MAX {
                format!("a whole number, {lowest} or more")
            } else {
                format!("a number from {lowest} to {highest}")
            };
            file.parse(key, &expected, |text| text.parse().ok().filter(|number| (lowest..=highest).contains(number)))
        };
        let limit = |key| {
            let parsed = file.parse(key, "a number above zero, or -1", |text| {
                text.parse::<i32>().ok().filter(|&number| number > 0 || number == -1)
            });
            parsed.map(|limit| usize::try_from(limit?).ok())
        };
        let function_timeout =
            file.parse("functionTimeout", "a duration of at least \"00:00:01\", or \"-1\"", |text| match text {
                "-1" => Some(None),
                _ => parse_timespan(text).filter(|timeout| timeout.as_secs() > 0).map(Some),
            })?;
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
        let body_limit = settings.get(BODY_LIMIT_SETTING).map(|text| text.trim().parse()).transpose();
        let allowed =
            [options.strings("functions"), file.list("functions")].into_iter().find(|names| !names.is_empty());
        Ok(Self {
            function_timeout: function_timeout.unwrap_or(Some(Duration::from_secs(30 * 60))),
            allowed: allowed.map(|names| {
                names
                    .iter()
                    .flat_map(|names| names.split([',', ' ']))
                    .filter(|name| !name.is_empty())
                    .map(str::to_owned)
                    .collect()
            }),
            log_levels: LogLevels::read(
                file,
                options.string("user-log-level").or(settings.get("FUNCTIONS_USER_LOG_LEVEL")),
            )?,
            route_prefix: file.get("extensions:http:routePrefix").unwrap_or("api").trim_matches('/').to_owned(),
            custom_headers: custom_headers(file)?,
            max_concurrent_requests: limit("extensions:http:maxConcurrentRequests")?,
            max_outstanding_requests: limit("extensions:http:maxOutstandingRequests")?,
            body_limit: body_limit
                .map_err(|_| UserError::new(format!("`{BODY_LIMIT_SETTING}` must be a number of bytes")))?
                .unwrap_or(100 << 20),
            queues,
            blob_parallelism: count("extensions:blobs:maxDegreeOfParallelism", 1, u32::MAX)?
                .map_or(8 * cores, |count| count as usize),
            blob_attempts: count("extensions:blobs:poisonBlobThreshold", 1, u32::MAX)?.unwrap_or(5),
        })
    }
}

fn custom_headers(file: &HostJson) -> Result<Vec<(HeaderName, HeaderValue)>, UserError> {
    const KEY: &str = "extensions:http:customHeaders";
    let header = |(name, value): (&str, &str)| {
        name.parse()
            .ok()
            .zip(value.parse().ok())
            .ok_or_else(|| file.error(&format!("{KEY}:{name}"), "is not a valid HTTP header"))
    };
    file.children(KEY).into_iter().map(header).collect()
}

/// A .NET TimeSpan, `[d.]hh:mm[:ss[.fff]]`; a bare number counts days.
pub(crate) fn parse_timespan(text: &str) -> Option<Duration> {
    let number = |text: &str, below: u64| text.parse::<u64>().ok().filter(|&number| number < below);
    let (days, hours, minutes, seconds) = match text.trim().split(':').collect::<Vec<_>>()[..] {
        [days] => (days, "0", "0", "0"),
        [days, hours, minutes, seconds] => (days, hours, minutes, seconds),
        [first, minutes, ref seconds @ ..] if seconds.len() < 2 => {
            let (days, hours) = first.split_once('.').unwrap_or(("0", first));
            (days, hours, minutes, seconds.first().copied().unwrap_or("0"))
        }
        _ => return None,
    };
    let whole = (number(days, 100_000)? * 24 + number(hours, 24)?) * 60 + number(minutes, 60)?;
    let seconds = seconds.parse().ok().filter(|seconds| (0.0..60.0).contains(seconds))?;
    Some(Duration::from_secs(whole * 60) + Duration::from_secs_f64(seconds))
}
