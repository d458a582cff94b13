use std::time::Duration;

use func_project::HostJson;
pub(crate) use func_project::parse_timespan;
use func_workload_sdk::UserError;

pub(crate) fn read_timespan(file: &HostJson, key: &str) -> Result<Option<Duration>, UserError> {
    file.parse(key, "a duration such as \"00:05:00\"", parse_timespan)
}
