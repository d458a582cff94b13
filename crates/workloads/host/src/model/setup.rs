use func_project::HostJson;
use func_workload_sdk::{App, Options, UserError};

use super::{config::Config, settings::Settings};

/// All that is known of one load of an app before any of its code runs.
pub(crate) struct Setup {
    pub(crate) app: App,
    pub(crate) settings: Settings,
    pub(crate) host_json: HostJson,
    pub(crate) config: Config,
}

impl Setup {
    pub(crate) fn new(app: App, settings: Settings, host_json: HostJson, options: &Options) -> Result<Self, UserError> {
        let host_json = host_json.with_overrides(&settings.all);
        Ok(Self { config: Config::read(&host_json, &settings, options)?, app, settings, host_json })
    }
}
