//! Timer schedules. NCRONTAB differs from the Unix cron that crates implement: day and weekday must both match,
//! a reversed range is swapped, and Sunday is only 0.

use std::time::Duration;

use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::DateTime,
    tz::{AmbiguousOffset, TimeZone},
};

use crate::model::parse_timespan;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
/// Days and weekdays line up again after 28 years.
const SEARCH_YEARS: i16 = 29;
const LARGEST_CLOCK_CHANGE: SignedDuration = SignedDuration::from_hours(2);

pub(super) struct Schedule {
    pub(super) text: String,
    kind: Kind,
}

enum Kind {
    Every(Duration),
    Cron(Cron),
}

struct Cron {
    /// A bit for each allowed second, minute, hour, day, month and weekday.
    fields: [u64; 6],
    /// It keeps firing in the hour that repeats when clocks go back.
    is_interval: bool,
}

impl Schedule {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let mut words: Vec<&str> = text.split_whitespace().collect();
        if words.len() == 5 {
            words.insert(0, "0");
        }
        let kind = Cron::parse(&words)
            .map(Kind::Cron)
            .or_else(|| parse_timespan(text).filter(|every| !every.is_zero()).map(Kind::Every));
        let expected = "is neither NCRONTAB, such as '0 */5 * * * *', nor a duration, such as '00:05:00'";
        Ok(Self { text: text.to_owned(), kind: kind.ok_or(expected)? })
    }

    /// The first occurrence after `after`; `None` for a date that never comes.
    pub(super) fn next(&self, after: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        match &self.kind {
            Kind::Every(interval) => after.checked_add(*interval).ok(),
            Kind::Cron(cron) => cron.next(after, zone),
        }
    }

    pub(super) fn fires_more_than_once_a_minute(&self) -> bool {
        match &self.kind {
            Kind::Every(interval) => interval.as_secs() < 60,
            Kind::Cron(cron) => cron.fields[0].count_ones() > 1,
        }
    }
}

impl Cron {
    fn parse(words: &[&str]) -> Option<Self> {
        let &[second, minute, hour, day, month, weekday] = words else { return None };
        let fields = [
            field(second, 0, 59, &[])?,
            field(minute, 0, 59, &[])?,
            field(hour, 0, 23, &[])?,
            field(day, 1, 31, &[])?,
            field(month, 1, 12, &MONTHS)?,
            field(weekday, 0, 6, &WEEKDAYS)?,
        ];
        Some(Self { fields, is_interval: words[..3].iter().any(|word| word.contains(['*', '-', '/'])) })
    }

    fn next(&self, after: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        let now = zone.to_datetime(after);
        let from_now = self.first_from(now, after, zone);
        let change = zone.following(after.checked_sub(LARGEST_CLOCK_CHANGE).ok()?).next();
        let Some(change) = change.filter(|change| change.timestamp().duration_since(after) <= LARGEST_CLOCK_CHANGE)
        else {
            return from_now;
        };
        // Around a clock change, local times that are already behind may still lie ahead.
        let seconds =
            zone.to_offset(change.timestamp().checked_sub(1.second()).ok()?).duration_until(change.offset()).abs();
        let mut local = now.checked_sub(seconds).ok()?;
        let mut earliest = from_now;
        while let Some(found) = self.next_local(local).filter(|found| *found <= now) {
            earliest = earliest.into_iter().chain(self.instants(found, zone).find(|instant| *instant > after)).min();
            local = found;
        }
        earliest
    }

    fn first_from(&self, mut local: DateTime, after: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        loop {
            local = self.next_local(local)?;
            if let Some(instant) = self.instants(local, zone).find(|instant| *instant > after) {
                return Some(instant);
            }
        }
    }

    /// A skipped time moves forward. A repeated one counts twice only for an interval.
    fn instants(&self, local: DateTime, zone: &TimeZone) -> impl Iterator<Item = Timestamp> {
        let ambiguous = zone.to_ambiguous_timestamp(local);
        let repeats = self.is_interval && matches!(ambiguous.offset(), AmbiguousOffset::Fold { .. });
        ambiguous.compatible().ok().into_iter().chain(ambiguous.later().ok().filter(|_| repeats))
    }

    fn next_local(&self, after: DateTime) -> Option<DateTime> {
        let allows = |field: usize, value: i8| self.fields[field] >> value & 1 == 1;
        let mut time = after.with().subsec_nanosecond(0).build().ok()?.checked_add(1.second()).ok()?;
        while time.year() < after.year() + SEARCH_YEARS {
            let is_the_day =
                allows(4, time.month()) && allows(3, time.day()) && allows(5, time.weekday().to_sunday_zero_offset());
            let skipped = match () {
                () if !is_the_day => time.start_of_day().checked_add(1.day()),
                () if !allows(2, time.hour()) => time.date().at(time.hour(), 0, 0, 0).checked_add(1.hour()),
                () if !allows(1, time.minute()) => {
                    time.date().at(time.hour(), time.minute(), 0, 0).checked_add(1.minute())
                }
                () if !allows(0, time.second()) => time.checked_add(1.second()),
                () => return Some(time),
            };
            time = skipped.ok()?;
        }
        None
    }
}

fn field(text: &str, lowest: usize, highest: usize, names: &[&str]) -> Option<u64> {
    let value = |word: &str| {
        let named = || {
            names
                .iter()
                .position(|name| !word.is_empty() && name.starts_with(&word.to_lowercase()))
                .map(|position| position + lowest)
        };
        word.parse().ok().or_else(named).filter(|value| (lowest..=highest).contains(value))
    };
    text.split(',').try_fold(0, |bits, item| {
        let (range, step) = match item.split_once('/') {
            Some((range, step)) => (range, Some(step.parse::<usize>().ok()?.max(1))),
            None => (item, None),
        };
        let (from, to) = match range.split_once('-') {
            _ if range == "*" => (lowest, highest),
            Some((from, to)) => (value(from)?, value(to)?),
            None => (value(range)?, if step.is_some() { highest } else { value(range)? }),
        };
        Some((from.min(to)..=from.max(to)).step_by(step.unwrap_or(1)).fold(bits, |bits, value| bits | 1 << value))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn next_three(schedule: &str, after: &str, zone: &TimeZone) -> String {
        let schedule = Schedule::parse(schedule).unwrap();
        let times =
            std::iter::successors(schedule.next(after.parse().unwrap(), zone), |last| schedule.next(*last, zone));
        times.take(3).map(|time| time.strftime("%m-%d %H:%M:%S").to_string()).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn reads_ncrontab_as_azure_does() {
        for (schedule, expected) in [
            ("*/20 * * * * *", "01-01 00:00:20, 01-01 00:00:40, 01-01 00:01:00"),
            ("30 9 * * Mon-tu", "01-05 09:30:00, 01-06 09:30:00, 01-12 09:30:00"),
            ("0 0 0 13 * fri", "02-13 00:00:00, 03-13 00:00:00, 11-13 00:00:00"),
            ("0 0 22-21 * * *", "01-01 21:00:00, 01-01 22:00:00, 01-02 21:00:00"),
            ("0 50/5 0 * * *", "01-01 00:50:00, 01-01 00:55:00, 01-02 00:50:00"),
            ("01:30:00", "01-01 01:30:00, 01-01 03:00:00, 01-01 04:30:00"),
            ("0 0 0 30 2 *", ""),
        ] {
            assert_eq!(next_three(schedule, "2026-01-01T00:00:00Z", &TimeZone::UTC), expected, "{schedule}");
        }
        for invalid in ["0 0 0 * * 7", "0 0 0 ? * *", "0 0 0 L * *", "* * * *", "60 * * * * *", "", "00:00:00"] {
            assert!(Schedule::parse(invalid).is_err(), "{invalid}");
        }
    }

    #[test]
    fn follows_clock_changes() {
        let zone = TimeZone::posix("EST5EDT,M3.2.0,M11.1.0").unwrap();
        assert_eq!(
            next_three("0 30 2 * * *", "2026-03-07T12:00:00Z", &zone),
            "03-08 07:30:00, 03-09 06:30:00, 03-10 06:30:00"
        );
        assert_eq!(
            next_three("0 30 1 * * *", "2026-10-31T12:00:00Z", &zone),
            "11-01 05:30:00, 11-02 06:30:00, 11-03 06:30:00"
        );
        assert_eq!(
            next_three("0 */30 * * * *", "2026-11-01T05:20:00Z", &zone),
            "11-01 05:30:00, 11-01 06:00:00, 11-01 06:30:00"
        );
    }
}
