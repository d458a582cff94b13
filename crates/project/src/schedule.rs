//! How schedules are written. NCRONTAB differs from the Unix cron that crates implement: day and
//! weekday must both match, a reversed range is swapped, and Sunday is only 0.

use std::time::Duration;

use crate::timespan::parse_timespan;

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

/// The `schedule` of a timer.
pub enum Recurrence {
    Every(Duration),
    Cron(Ncrontab),
}

pub struct Ncrontab {
    /// A bit for each allowed second, minute, hour, day, month and weekday.
    pub fields: [u64; 6],
    /// It keeps firing in the hour that repeats when clocks go back.
    pub is_interval: bool,
}

impl Recurrence {
    /// The error finishes a sentence about the text.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let mut words: Vec<&str> = text.split_whitespace().collect();
        if words.len() == 5 {
            words.insert(0, "0");
        }
        Ncrontab::parse(&words)
            .map(Self::Cron)
            .or_else(|| parse_timespan(text).filter(|every| !every.is_zero()).map(Self::Every))
            .ok_or("is neither NCRONTAB, such as '0 */5 * * * *', nor a duration, such as '00:05:00'")
    }
}

impl Ncrontab {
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
