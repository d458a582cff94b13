use jiff::Timestamp;

/// Milliseconds since 1970.
pub(crate) type Time = i64;

pub(crate) fn now() -> Time {
    Timestamp::now().as_millisecond()
}

/// As in `2026-01-31T14:00:00.123Z`.
pub(crate) fn precise(time: Time) -> String {
    format!("{:.3}", timestamp(time))
}

pub(crate) fn in_seconds(time: Time) -> String {
    format!("{:.0}", timestamp(time))
}

/// A time without a zone is in UTC. It is rounded up, so that no timer fires early.
pub(crate) fn parse(text: &str) -> Option<Time> {
    let Some(time) = text.parse::<Timestamp>().ok() else {
        // The last days of the year 9999, which stand for "never", are beyond a `Timestamp`.
        let civil = text.trim_end_matches('Z').parse::<jiff::civil::DateTime>().ok()?;
        return i64::try_from(civil.duration_since(jiff::civil::date(1970, 1, 1).into()).as_millis()).ok();
    };
    Some(time.as_millisecond() + i64::from(time.subsec_nanosecond() % 1_000_000 > 0))
}

fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_millisecond(time).unwrap_or(if time < 0 { Timestamp::MIN } else { Timestamp::MAX })
}
