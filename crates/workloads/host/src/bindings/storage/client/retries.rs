//! When a request is worth sending again. The statuses and the delays are those of Azure's own clients.

use std::time::Duration;

use anyhow::Result;

use super::{response::Response, transfer::Broken};

const FIRST_DELAY: Duration = Duration::from_millis(800);
const LONGEST_DELAY: Duration = Duration::from_secs(60);
const MAX_RETRIES: u32 = 5;

#[derive(Default)]
pub(super) struct Retries(u32);

impl Retries {
    pub(super) fn delay_after(&mut self, outcome: &Result<Response>) -> Option<Duration> {
        let (most, asked) = match outcome {
            Ok(response) if [408, 429, 500, 502, 503, 504].contains(&response.status.as_u16()) => {
                (MAX_RETRIES, response.header("retry-after").parse().ok().map(Duration::from_secs))
            }
            Ok(_) => return None,
            // A developer should soon hear that storage is down, and a stall has already taken long.
            Err(error) => match error.downcast_ref::<Broken>()? {
                Broken::Unreachable(_) => (2, None),
                Broken::Stalled(_) => (1, None),
                Broken::CutOff(_) => (MAX_RETRIES, None),
            },
        };
        let usual = FIRST_DELAY.mul_f64(f64::from(1 << self.0) * (0.8 + 0.4 * fastrand::f64()));
        self.0 += 1;
        (self.0 <= most).then(|| asked.unwrap_or(usual).min(LONGEST_DELAY))
    }
}
