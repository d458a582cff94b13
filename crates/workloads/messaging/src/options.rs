//! Reading a section of `host.json`, where a number or a flag may be text.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use func_binding_kit::field;
use serde_json::Value;

use crate::amqp::{OTHER_HOST, Retries};

const MAX_COUNT: usize = 100_000;

pub(crate) struct Section<'a> {
    name: &'static str,
    values: &'a Value,
}

impl<'a> Section<'a> {
    pub(crate) fn of(host_json: &'a Value, name: &'static str) -> Self {
        Self { name, values: field::at(field::at(host_json, "extensions"), name) }
    }

    /// Reads the first of `keys` that is set. The later ones are what older versions called it.
    pub(crate) fn read<T>(
        &self,
        keys: &[&str],
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some((key, value)) = keys.iter().map(|key| (key, field::at(self.values, key))).find(|own| !own.1.is_null())
        else {
            return Ok(None);
        };
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let wrong = || format!("`extensions.{}.{key}` in host.json must be {expected}", self.name);
        parse(text.trim()).map(Some).with_context(wrong)
    }

    pub(crate) fn count(&self, keys: &[&str], least: usize, usual: usize) -> Result<usize> {
        let parse = |text: &str| text.parse::<usize>().ok().filter(|count| *count >= least);
        Ok(self.read(keys, &format!("a whole number, {least} or more"), parse)?.unwrap_or(usual).min(MAX_COUNT))
    }

    pub(crate) fn flag(&self, keys: &[&str], usual: bool) -> Result<bool> {
        Ok(self.read(keys, "true or false", |text| text.to_lowercase().parse().ok())?.unwrap_or(usual))
    }

    pub(crate) fn duration(&self, keys: &[&str], usual: Duration) -> Result<Duration> {
        // .NET writes "for ever" as minus one millisecond.
        let parse =
            |text: &str| func_project::parse_timespan(if text.starts_with("-00:00:00.001") { "365" } else { text });
        Ok(self.read(keys, "a duration such as \"00:05:00\"", parse)?.unwrap_or(usual))
    }

    pub(crate) fn retries(&self) -> Result<Retries> {
        let usual = Retries::default();
        Ok(Retries {
            count: self.count(
                &["clientRetryOptions.maxRetries", "clientRetryOptions.maximumRetries"],
                0,
                usual.count,
            )?,
            delay: self.duration(&["clientRetryOptions.delay"], usual.delay)?,
            try_timeout: self.duration(&["clientRetryOptions.tryTimeout"], usual.try_timeout)?,
        })
    }

    /// For a namespace that is not an emulator.
    pub(crate) fn refuse_other_transports(&self) -> Result<()> {
        let name = self.name;
        if field::text(self.values, "transportType").is_some_and(|kind| kind.eq_ignore_ascii_case("amqpWebSockets")) {
            bail!(
                "the messaging workload has no WebSockets. Set `extensions.{name}.transportType` in host.json to \
                 \"amqpTcp\", or {OTHER_HOST}"
            );
        }
        if field::text(self.values, "customEndpointAddress").is_some() {
            bail!(
                "the messaging workload has no `extensions.{name}.customEndpointAddress`. Remove it, or {OTHER_HOST}"
            );
        }
        Ok(())
    }
}
