use std::time::Duration;

use func_files::jsonc;
use serde_json::Value;

use super::timespan::parse_timespan;

/// How often a failed invocation is tried again, and how long to wait first.
pub(crate) struct Retry {
    /// -1 means for ever.
    pub(crate) max_count: i64,
    shortest: Duration,
    longest: Duration,
}

impl Retry {
    pub(crate) fn parse(policy: &Value) -> Result<Option<Self>, String> {
        let Some(fields) = policy.as_object() else { return Ok(None) };
        let text = |key| {
            jsonc::get(fields, key)
                .map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
                .unwrap_or_default()
        };
        let invalid = |key| format!("its retry policy has no valid `{key}`.");
        let interval = |key| parse_timespan(&text(key)).ok_or_else(|| invalid(key));
        let (shortest, longest) = match text("strategy").replace('_', "").to_lowercase().as_str() {
            "fixeddelay" => (interval("delayInterval")?, interval("delayInterval")?),
            "exponentialbackoff" => (interval("minimumInterval")?, interval("maximumInterval")?),
            _ => return Err(invalid("strategy")),
        };
        let max_count =
            text("maxRetryCount").parse().ok().filter(|&count| count >= -1).ok_or_else(|| invalid("maxRetryCount"))?;
        Ok(Some(Self { max_count, shortest, longest }))
    }

    /// The wait before the retry that follows `retries` earlier ones; `None` when they are used up.
    pub(crate) fn delay(&self, retries: u32) -> Option<Duration> {
        let growth = retries
            .checked_sub(1)
            .map_or(0.0, |doublings| 2f64.powf(doublings.min(30).into()) * (0.8 + 0.4 * fastrand::f64()));
        let delay =
            Duration::from_secs_f64((self.shortest.as_secs_f64() * (1.0 + growth)).min(self.longest.as_secs_f64()));
        (self.max_count < 0 || i64::from(retries) < self.max_count).then_some(delay)
    }
}
