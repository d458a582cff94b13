//! Which instances a command is about. A host drops a filter that it cannot read, and so purges more than was asked.

use func_workload_sdk::{OptionSpec, Options, UserError};
use jiff::{Span, Timestamp, civil, tz::TimeZone};

const STATUSES: [&str; 8] =
    ["Running", "Completed", "ContinuedAsNew", "Failed", "Canceled", "Terminated", "Pending", "Suspended"];
const FINISHED: [&str; 4] = ["Completed", "Failed", "Canceled", "Terminated"];

pub(crate) struct Filter<'a> {
    after: Option<Timestamp>,
    before: Option<Timestamp>,
    statuses: Vec<&'a str>,
}

pub(crate) fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::string("created-after", "Only instances created after this ISO 8601 time, or an age such as 30d"),
        OptionSpec::string("created-before", "Only instances created before this time or age"),
        OptionSpec::choice("runtime-status", "Only instances in these states", &STATUSES).multiple(),
    ]
}

impl<'a> Filter<'a> {
    pub(crate) fn read(options: &'a Options) -> Result<Self, UserError> {
        let now = Timestamp::now();
        let time = |option| {
            let refusal = |text| {
                UserError::usage(format!("`--{option} {text}` is neither a time nor an age"))
                    .hint("Write a time as 2026-01-31 or 2026-01-31T14:00:00Z, or an age as 30d, 12h or 90m")
            };
            options.string(option).map(|text| parse_time(text.trim(), now).ok_or_else(|| refusal(text))).transpose()
        };
        let (after, before) = (time("created-after")?, time("created-before")?);
        if let Some((after, before)) = after.zip(before).filter(|(after, before)| after > before) {
            return Err(UserError::usage(format!("nothing can be created after {after} and before {before}"))
                .hint("Swap `--created-after` and `--created-before`"));
        }
        Ok(Self { after, before, statuses: options.strings("runtime-status") })
    }

    /// Refuses what a host would take for a wider purge.
    pub(crate) fn for_purge(self, id: Option<&str>) -> Result<Self, UserError> {
        if id.is_some() {
            return match self.query().is_empty() {
                true => Ok(self),
                false => Err(UserError::usage("`--id` cannot go with a filter, which the host would ignore")
                    .hint("Pass either `--id`, or `--created-after`, `--created-before` and `--runtime-status`")),
            };
        }
        // Azure Storage strikes such a status from the list, and takes an empty list for every status.
        if let Some(status) = self.statuses.iter().find(|status| !FINISHED.contains(status)) {
            return Err(UserError::usage(format!("a purge cannot select {status} instances, only finished ones"))
                .hint(format!("Choose among {}; `func durable terminate` finishes an instance", FINISHED.join(", "))));
        }
        // The API insists on a start.
        Ok(Self { after: self.after.or(Some(Timestamp::UNIX_EPOCH)), ..self })
    }

    pub(crate) fn query(&self) -> Vec<(&'static str, String)> {
        let parameters = [
            ("createdTimeFrom", self.after.map(|time| time.to_string())),
            ("createdTimeTo", self.before.map(|time| time.to_string())),
            ("runtimeStatus", (!self.statuses.is_empty()).then(|| self.statuses.join(","))),
        ];
        parameters.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }
}

/// A length of time, written as an age is.
pub(crate) fn milliseconds(text: &str) -> Result<i64, UserError> {
    let now = Timestamp::now().to_zoned(TimeZone::UTC);
    let length = text.parse::<Span>().ok().and_then(|span| span.to_duration(&now).ok());
    length.and_then(|length| length.as_millis().try_into().ok()).filter(|length| *length > 0).ok_or_else(|| {
        UserError::usage(format!("`--by {text}` is not a length of time")).hint("Write it as 30d, 12h or 90m")
    })
}

/// A time without a zone is in UTC, like those that a host reports.
fn parse_time(text: &str, now: Timestamp) -> Option<Timestamp> {
    let unzoned = || {
        let time = text.parse::<civil::DateTime>().ok().filter(|_| !text.contains('['))?;
        TimeZone::UTC.to_timestamp(time).ok()
    };
    let aged = || {
        // `10:30:00` would be read as an age, and `+1d` could mean tomorrow.
        let age = text.parse::<Span>().ok().filter(|_| !text.contains([':', '+']))?;
        let then = now.to_zoned(TimeZone::UTC).checked_sub(age.abs()).ok()?;
        Timestamp::from_second(then.timestamp().as_second()).ok()
    };
    let time = text.parse().ok().or_else(unzoned).or_else(aged)?;
    // .NET has no earlier year.
    (TimeZone::UTC.to_datetime(time).year() >= 1).then_some(time)
}
