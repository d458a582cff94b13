use std::time::Duration;

const FIRST: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(5);

/// The wait before a process is started again, after `earlier` restarts in a row. The first comes at once.
pub(crate) fn back_off(earlier: u32) -> Duration {
    earlier.checked_sub(1).map_or(Duration::ZERO, |doublings| (FIRST * 2u32.pow(doublings.min(10))).min(LONGEST))
}
