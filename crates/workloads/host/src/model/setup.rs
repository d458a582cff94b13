use func_project::HostJson;
use func_workload_sdk::{App, Env, Options, UserError};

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
        let host_json = with_profile(host_json.with_overrides(&settings.all))?;
        Ok(Self { config: Config::read(&host_json, &settings, options)?, app, settings, host_json })
    }

    /// What tells this app's state in storage from that of others: its setting, or else `usual`.
    pub(crate) fn host_id<'a>(&'a self, usual: &'a str) -> &'a str {
        self.settings.get("AzureFunctionsWebHost:hostid").unwrap_or(usual)
    }
}

/// Adds the defaults that `configurationProfile` stands for.
fn with_profile(file: HostJson) -> Result<HostJson, UserError> {
    const KEY: &str = "configurationProfile";
    let defaults: &[(&str, &str)] = match file.get(KEY).unwrap_or_default().trim().to_lowercase().as_str() {
        "" | "default" => &[],
        "mcp-custom-handler" | "web-app-custom-handler" => &[
            ("customHandler:enableProxyingHttpRequest", "true"),
            ("customHandler:http:routes:0:route", "{*route}"),
            ("extensions:http:routePrefix", ""),
        ],
        _ => return Err(file.error(KEY, "must be \"default\", \"mcp-custom-handler\" or \"web-app-custom-handler\"")),
    };
    let unset = defaults.iter().filter(|(key, _)| file.get(key).is_none());
    let overrides: Env = unset.map(|(key, value)| (format!("AzureFunctionsJobHost:{key}"), (*value).into())).collect();
    Ok(file.with_overrides(&overrides))
}
