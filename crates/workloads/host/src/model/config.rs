//! The settings of `host.json` that apply to every function. Each family of bindings reads its own section.

use std::time::Duration;

use func_project::HostJson;
use func_workload_sdk::{Options, UserError};

use super::{log_levels::LogLevels, settings::Settings, timespan::parse_timespan};

pub(crate) struct Config {
    pub(crate) function_timeout: Option<Duration>,
    /// The only functions to load; all when `None`.
    pub(crate) allowed: Option<Vec<String>>,
    pub(crate) log_levels: LogLevels,
    /// A call that brings no trace starts one that is recorded.
    pub(crate) samples_new_traces: bool,
}

impl Config {
    pub(super) fn read(file: &HostJson, settings: &Settings, options: &Options) -> Result<Self, UserError> {
        let function_timeout =
            file.parse("functionTimeout", "a duration of at least \"00:00:01\", or \"-1\"", |text| match text {
                "-1" => Some(None),
                _ => parse_timespan(text).filter(|timeout| timeout.as_secs() > 0).map(Some),
            })?;
        let listed = [options.strings("functions"), file.list("functions")].into_iter().find(|names| !names.is_empty());
        let split = |lists: Vec<&str>| {
            let names = lists.iter().flat_map(|names| names.split([',', ' ']));
            names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
        };
        let user_level = options.string("user-log-level").or(settings.get("FUNCTIONS_USER_LOG_LEVEL"));
        Ok(Self {
            function_timeout: function_timeout.unwrap_or(Some(Duration::from_secs(30 * 60))),
            samples_new_traces: file
                .get("telemetryMode")
                .is_some_and(|mode| mode.eq_ignore_ascii_case("OpenTelemetry")),
            allowed: listed.map(split),
            log_levels: LogLevels::read(file, user_level)?,
        })
    }
}

pub(crate) fn read_count(file: &HostJson, key: &str, lowest: u32, highest: u32) -> Result<Option<u32>, UserError> {
    let expected = match highest {
        u32::MAX => format!("a whole number, {lowest} or more"),
        _ => format!("a number from {lowest} to {highest}"),
    };
    file.parse(key, &expected, |text| text.parse().ok().filter(|number| (lowest..=highest).contains(number)))
}
