//! A function app's plan and runtime, which each plan states in a place of its own.

use anyhow::Result;
use func_project::WORKER_RUNTIME;
use func_workload_sdk::UserError;
use serde_json::{Value, json};

use crate::{app_settings::AppSettings, az::FunctionApp, runtime::Runtime};

const NODE_ON_WINDOWS: &str = "WEBSITE_NODE_DEFAULT_VERSION";
/// Where a Windows app's configuration has the version of each other runtime.
const VERSIONS_ON_WINDOWS: [(&str, &str); 4] = [
    ("dotnet", "netFrameworkVersion"),
    ("dotnet-isolated", "netFrameworkVersion"),
    ("java", "javaVersion"),
    ("powershell", "powerShellVersion"),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Plan {
    Flex,
    Consumption,
    Premium,
    Dedicated,
}

pub(crate) struct Site {
    pub(crate) plan: Plan,
    pub(crate) is_linux: bool,
    /// It runs a container image that its owner chose.
    pub(crate) has_own_image: bool,
    pub(crate) runtime: Runtime,
    pub(crate) settings: AppSettings,
    /// The host name of its deployment service.
    pub(crate) kudu: Option<String>,
}

impl Site {
    pub(crate) fn read(app: &FunctionApp<'_>) -> Result<Self> {
        let shown = app.query("functionapp show")?;
        // `az` flattens the answer, except for Flex Consumption.
        let site = shown.get("properties").filter(|properties| properties.is_object()).unwrap_or(&shown);
        let (flex, config) = (&site["functionAppConfig"]["runtime"], &site["siteConfig"]);
        let plan = match site["sku"].as_str().unwrap_or_default().to_lowercase().as_str() {
            _ if flex.is_object() => Plan::Flex,
            "dynamic" => Plan::Consumption,
            "elasticpremium" => Plan::Premium,
            _ => Plan::Dedicated,
        };
        // For these, `az` would answer about the app itself.
        if plan == Plan::Flex && app.slot.is_some() {
            let error = UserError::new(format!("{} is on Flex Consumption, which has no slots", app.name));
            return Err(error.hint("Leave out `--slot`").into());
        }
        let settings = AppSettings::read(app)?;
        let stack = config["linuxFxVersion"].as_str().and_then(|stack| stack.split_once('|'));
        let has_own_image = stack.is_some_and(|(name, _)| name.eq_ignore_ascii_case("docker"));
        let is_linux = plan == Plan::Flex
            || stack.is_some()
            || site["reserved"] == true
            || shown["kind"].as_str().is_some_and(|kind| kind.contains("linux"));
        let worker = Runtime::new(settings.get(WORKER_RUNTIME).unwrap_or_default(), None);
        let runtime = match stack.filter(|_| !has_own_image).map(|(name, version)| Runtime::new(name, Some(version))) {
            _ if plan == Plan::Flex => {
                Runtime::new(flex["name"].as_str().unwrap_or_default(), flex["version"].as_str())
            }
            Some(stack) if worker.name.is_empty() || worker.name == stack.name => stack,
            // The image and the setting disagree, so the app runs neither language.
            Some(stack) => Runtime::new(&format!("{} (on an image for {})", worker.name, stack.name), None),
            None if is_linux => worker,
            None => Runtime::new(&worker.name, version_on_windows(&worker.name, config, &settings)),
        };
        let is_kudu = |host: &&Value| host["hostType"] == "Repository";
        let kudu = site["hostNameSslStates"].as_array().into_iter().flatten().find(is_kudu);
        let kudu = kudu.and_then(|host| host["name"].as_str()).map(str::to_owned);
        Ok(Self { plan, is_linux, has_own_image, runtime, settings, kudu })
    }

    pub(crate) fn change_runtime(&self, app: &FunctionApp<'_>, runtime: &Runtime) -> Result<()> {
        let (name, version) = (runtime.name.as_str(), runtime.version_or_usual());
        if self.plan == Plan::Flex {
            // Azure takes this part only with the whole app.
            let mut site = app.manage("get", "", None)?;
            let stated = site.pointer_mut("/properties/functionAppConfig/runtime");
            *stated.ok_or_else(|| UserError::new("Azure did not state the app's runtime"))? =
                json!({ "name": name, "version": version });
            return app.manage("put", "", Some(&site)).map(drop);
        }
        let on_windows = VERSIONS_ON_WINDOWS.iter().find(|(own, _)| *own == name).map(|(_, key)| *key);
        let config = match on_windows {
            _ if self.has_own_image => None,
            _ if self.is_linux => Some(("linuxFxVersion", format!("{}|{version}", name.to_uppercase()))),
            Some(key) if name.starts_with("dotnet") => Some((key, format!("v{version}"))),
            Some(key) if name == "java" && version == "8" => Some((key, "1.8".into())),
            key => key.map(|key| (key, version.to_owned())),
        };
        if let Some((key, value)) = config {
            app.manage("patch", "/config/web", Some(&json!({ "properties": { key: value } })))?;
        }
        let node = format!("~{version}");
        let mut wanted = vec![(WORKER_RUNTIME, Some(name))];
        wanted.extend((name == "node" && !self.is_linux).then_some((NODE_ON_WINDOWS, Some(node.as_str()))));
        self.settings.update(app, &wanted).map(drop)
    }
}

fn version_on_windows<'a>(runtime: &str, config: &'a Value, settings: &'a AppSettings) -> Option<&'a str> {
    match VERSIONS_ON_WINDOWS.iter().find(|(own, _)| *own == runtime) {
        // `v4.0` is what an app has when nobody chose.
        Some((_, key)) => config[key].as_str().filter(|&version| version != "v4.0"),
        None => settings.get(NODE_ON_WINDOWS).filter(|_| runtime == "node"),
    }
}
