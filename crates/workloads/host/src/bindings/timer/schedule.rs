//! When a timer's schedule comes next.

use std::time::Duration;

use func_project::{Ncrontab, Recurrence};
use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::DateTime,
    tz::{AmbiguousOffset, TimeZone},
};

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

struct Cron(Ncrontab);

impl Schedule {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let kind = match Recurrence::parse(text)? {
            Recurrence::Every(interval) => Kind::Every(interval),
            Recurrence::Cron(cron) => Kind::Cron(Cron(cron)),
        };
        Ok(Self { text: text.to_owned(), kind })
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
            Kind::Cron(cron) => cron.0.fields[0].count_ones() > 1,
        }
    }
}

impl Cron {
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
        let repeats = self.0.is_interval && matches!(ambiguous.offset(), AmbiguousOffset::Fold { .. });
        ambiguous.compatible().ok().into_iter().chain(ambiguous.later().ok().filter(|_| repeats))
    }

    fn next_local(&self, after: DateTime) -> Option<DateTime> {
        let allows = |field: usize, value: i8| self.0.fields[field] >> value & 1 == 1;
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
