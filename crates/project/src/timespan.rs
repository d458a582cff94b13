use std::time::Duration;

/// A .NET TimeSpan, `[d.]hh:mm[:ss[.fff]]`; a bare number counts days.
pub fn parse_timespan(text: &str) -> Option<Duration> {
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
