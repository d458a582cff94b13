//! The app's settings: the process's environment wins over `--env-file`, which wins over `local.settings.json`.

use std::path::Path;

use anyhow::Result;
use func_project::{HostJson, HostSettings, LocalSettings, WORKER_RUNTIME, read_env_file};
use func_protocol::Env;

use crate::{args::StartArgs, environment, ui};

const HOSTNAME: &str = "WEBSITE_HOSTNAME";
const ENVIRONMENT: &str = "AZURE_FUNCTIONS_ENVIRONMENT";

pub(super) struct Settings {
    pub(super) env: Env,
    pub(super) host: HostSettings,
    port: u16,
    warnings: Vec<String>,
}

impl Settings {
    pub(super) fn read(project: &Path, args: &StartArgs) -> Result<Self> {
        Self::read_quietly(project, args).inspect(|settings| settings.warnings.iter().for_each(ui::warn))
    }

    /// Reads the files again, repeating no warning.
    pub(super) fn refresh(&mut self, project: &Path, args: &StartArgs) -> Result<()> {
        let mut fresh = Self::read_quietly(project, args)?;
        fresh.warnings.iter().filter(|warning| !self.warnings.contains(warning)).for_each(ui::warn);
        if fresh.host != self.host {
            ui::warn("the `Host` section of local.settings.json takes effect at the next `func start`");
        }
        fresh.set_port(self.port);
        *self = fresh;
        Ok(())
    }

    pub(super) fn worker_runtime(&self, project: &Path) -> Option<String> {
        // In Azure too, such a profile outranks the setting, which often names the handler's own language.
        let is_handler = |file: HostJson| {
            file.get("configurationProfile").is_some_and(|profile| profile.to_lowercase().ends_with("-custom-handler"))
        };
        if HostJson::read(project).is_ok_and(is_handler) {
            return Some("custom".into());
        }
        let stated =
            self.env.iter().find(|(name, value)| name.eq_ignore_ascii_case(WORKER_RUNTIME) && !value.trim().is_empty());
        stated.map(|(_, value)| value.trim().to_owned()).or_else(|| environment::WORKER_RUNTIME.text())
    }

    pub(super) fn set_port(&mut self, port: u16) {
        self.port = port;
        if inherited(HOSTNAME).is_none() {
            self.env.entry(HOSTNAME.to_owned()).or_insert_with(|| format!("localhost:{port}"));
        }
    }

    pub(super) fn read_quietly(project: &Path, args: &StartArgs) -> Result<Self> {
        let file = LocalSettings::read(project)?;
        let (mut env, mut warnings) = (file.environment(), file.warnings());
        // As in Core Tools. A file that was fetched from Azure would otherwise bring `Production` along.
        if env.remove(ENVIRONMENT).is_some_and(|value| value != "Development") {
            warnings.push(format!(
                "`{ENVIRONMENT}` in local.settings.json is ignored; set it in the environment or an env file"
            ));
        }
        for path in &args.env_file {
            env.extend(read_env_file(path)?);
        }
        for (name, value) in &mut env {
            if let Some(own) = inherited(name).filter(|own| own != value) {
                warnings.push(format!("Skipping '{name}' from the settings, since the environment already sets it"));
                *value = own;
            }
        }
        Ok(Self { env, host: file.host()?, port: 0, warnings })
    }
}

fn inherited(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
