//! Every environment variable that the CLI reads. The reference page is generated from [`VARIABLES`].

use std::{ffi::OsString, time::Duration};

use func_protocol::UserError;

pub struct Variable {
    pub name: &'static str,
    pub meaning: &'static str,
}

macro_rules! variables {
    ($($constant:ident = $name:literal: $meaning:literal,)*) => {
        $(pub(crate) const $constant: Variable = Variable { name: $name, meaning: $meaning };)*
        pub const VARIABLES: &[Variable] = &[$($constant),*];
    };
}

variables! {
    HOME = "FUNC_CLI_Workloads__Home": "The workload home. Without it: the executable's folder if a `workloads.json` is there, else `~/.azure-functions/rpc`.",
    SOURCE = "FUNC_CLI_Workloads__Source": "Feeds, folders or packages, separated by `;`, used in place of the sources of `nuget.config`.",
    HANDSHAKE_TIMEOUT = "FUNC_CLI_Workloads__HandshakeTimeout": "Seconds that a workload has for its handshake and for detection. Default: 10.",
    FEED_TIMEOUT = "FUNC_CLI_Workloads__FeedTimeout": "Seconds without a byte after which a feed counts as stalled. Default: 30.",
    DISABLE_UPDATE_CHECK = "FUNC_CLI_Workloads__DisableUpdateCheck": "`true` turns the daily check for newer workloads off.",
    TRUST_PROJECT_HOMES = "FUNC_CLI_Workloads__TrustProjectHomes": "`true` runs the workloads of any home that `func.json` lists, without asking.",
    CI = "CI": "Any value but `false` or `0` turns off the update check, the questions about a project's homes and sources, and the screen of `func start`.",
    TERM = "TERM": "`dumb` turns off the screen of `func start`.",
    TELEMETRY_OPTOUT = "FUNC_CLI_TELEMETRY_OPTOUT": "`1` stops the local record of commands.",
    V4_TELEMETRY_OPTOUT = "FUNCTIONS_CORE_TOOLS_TELEMETRY_OPTOUT": "The same, in the spelling of Core Tools v4.",
    DO_NOT_TRACK = "DO_NOT_TRACK": "The same.",
    WORKER_RUNTIME = "FUNCTIONS_WORKER_RUNTIME": "The project's runtime, when `local.settings.json` names none.",
}

pub(crate) fn is_ci() -> bool {
    CI.text().is_some_and(|value| !matches!(value.to_lowercase().as_str(), "0" | "false"))
}

impl Variable {
    /// The value, unless it is empty. Letter case in the name does not matter, since CI systems change it.
    pub(crate) fn get(&self) -> Option<OsString> {
        let other_case = || Some(std::env::vars_os().find(|(name, _)| name.eq_ignore_ascii_case(self.name))?.1);
        std::env::var_os(self.name).or_else(other_case).filter(|value| !value.is_empty())
    }

    pub(crate) fn text(&self) -> Option<String> {
        self.get().map(|value| value.to_string_lossy().into_owned())
    }

    pub(crate) fn is_on(&self) -> bool {
        self.text().is_some_and(|value| func_project::is_truthy(&value))
    }

    pub(crate) fn seconds(&self, default: u64) -> Result<Duration, UserError> {
        let Some(text) = self.text() else { return Ok(Duration::from_secs(default)) };
        let seconds = text.trim().parse().ok().filter(|seconds: &f64| *seconds > 0.0);
        let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.min(1e6)).ok());
        duration.ok_or_else(|| {
            UserError::new(format!("`{}` must be a number of seconds above zero, not `{text}`", self.name))
        })
    }
}
