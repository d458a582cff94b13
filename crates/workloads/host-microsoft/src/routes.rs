//! The URL of an HTTP function. The host's own is of no use: it is always `https`, and in lower case.

use anyhow::Result;
use func_files::jsonc;
use func_project::HostJson;
use func_workload_sdk::{App, Env, Function};
use serde_json::Value;

pub(crate) struct Routes {
    /// The host's address with the app's route prefix.
    base: String,
}

impl Routes {
    pub(crate) fn new(origin: &str, app: &App, env: &Env) -> Result<Self> {
        let host_json = host_json(app, env)?;
        let prefix = host_json.get("extensions:http:routePrefix").unwrap_or("api").trim_matches('/');
        Ok(Self { base: format!("{origin}/{prefix}").trim_end_matches('/').to_owned() })
    }

    pub(crate) fn url(&self, route: &str) -> String {
        format!("{}/{}", self.base, route.trim_start_matches('/'))
    }

    /// A function, from what its `function.json` holds or would hold.
    pub(crate) fn function(&self, name: String, config: &Value) -> Function {
        let bindings = field(config, "bindings").as_array().cloned().unwrap_or_default();
        let is_http = |binding: &&Value| {
            field(binding, "type").as_str().is_some_and(|kind| kind.eq_ignore_ascii_case("httpTrigger"))
        };
        let url = bindings.iter().find(is_http).map(|trigger| {
            self.url(field(trigger, "route").as_str().filter(|route| !route.is_empty()).unwrap_or(&name))
        });
        Function {
            name,
            bindings,
            url,
            disabled: field(config, "disabled") == true,
            error: None,
            ..Function::default()
        }
    }
}

/// `host.json` as the host sees it, which inherits this process's variables as well as the app's.
pub(crate) fn host_json(app: &App, env: &Env) -> Result<HostJson> {
    let inherited =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    Ok(HostJson::read(&app.script_root)?.with_overrides(&inherited.collect()).with_overrides(env))
}

/// The host ignores the case of keys.
fn field<'a>(object: &'a Value, key: &str) -> &'a Value {
    object.as_object().and_then(|fields| jsonc::get(fields, key)).unwrap_or(&Value::Null)
}
