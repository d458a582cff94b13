//! Which host runs the app, in which version, and with which options.

use std::ffi::OsString;

use anyhow::Result;
use func_broker::Connection;
use func_project::HostSettings;
use func_protocol::{App, HostLauncher, OptionSpec, Options, PackageKind, UserError};
use func_store::{Candidate, Catalog, Installed};
use serde_json::Value;

use crate::{
    args::StartArgs,
    hints::stacks::{self, NATIVE_HOST},
    options, ui,
};

pub(super) struct Launcher<'a> {
    pub(super) installed: Installed<'a>,
}

fn abilities<'a>(installed: Installed<'a>) -> Option<&'a HostLauncher> {
    installed.entry.capabilities().host_launcher.as_ref()
}

fn supports(launcher: &HostLauncher, runtime: &str) -> bool {
    launcher.worker_runtimes.is_empty() || launcher.worker_runtimes.iter().any(|own| own.eq_ignore_ascii_case(runtime))
}

pub(super) fn is_any_installed(candidates: &[Candidate<'_>]) -> bool {
    candidates.iter().any(|candidate| abilities(candidate.installed).is_some())
}

fn host_for(runtime: Option<&str>) -> &'static str {
    runtime.and_then(stacks::lookup).map_or(NATIVE_HOST, |(stack, _)| stack.host)
}

fn install_hint(host: &str) -> String {
    format!("Run 'func workload install {host}' to install the host runtime.")
}

fn not_installed(catalog: &Catalog, host: &str, problem: String) -> UserError {
    catalog.unrestored(host).unwrap_or_else(|| UserError::new(problem).hint(install_hint(host)))
}

/// Adds the host's install hint to an error about the stack, so that one attempt shows all that is missing.
pub(super) fn also_missing(
    mut error: anyhow::Error,
    catalog: &Catalog,
    candidates: &[Candidate<'_>],
    runtime: Option<&str>,
) -> anyhow::Error {
    if !is_any_installed(candidates)
        && catalog.unrestored(host_for(runtime)).is_none()
        && let Some(hint) = error.downcast_mut::<UserError>().and_then(|error| error.data.hint.as_mut())
    {
        *hint += &format!("\n{}", install_hint(host_for(runtime)));
    }
    error
}

impl<'a> Launcher<'a> {
    pub(super) fn choose(
        catalog: &'a Catalog,
        candidates: &[Candidate<'a>],
        args: &StartArgs,
        runtime: &str,
    ) -> Result<Self, UserError> {
        let named = args.host.as_deref().or(catalog.func_json.as_ref().and_then(|file| file.host.as_deref()));
        let candidate = match named {
            Some(name) if catalog.resolve(name)?.is_none() => {
                return Err(not_installed(catalog, name, format!("the host `{name}` is not installed")));
            }
            Some(name) => catalog.named(name)?,
            None => default(catalog, candidates, runtime)?,
        };
        let name = candidate.entry().short_name();
        let installed = match &args.host_version {
            None => candidate.select()?,
            Some(version) => {
                let versions = catalog.versions(&candidate.entry().package_id);
                *versions.iter().find(|installed| installed.entry.package_version == *version).ok_or_else(|| {
                    let others: Vec<String> =
                        versions.iter().map(|installed| installed.entry.package_version.to_string()).collect();
                    UserError::new(format!("{name} {version} is not installed; these are: {}", others.join(", ")))
                        .hint(install_hint(&format!("{name} --version {version}")))
                })?
            }
        };
        match abilities(installed) {
            Some(launcher) if supports(launcher, runtime) => Ok(Self { installed }),
            Some(launcher) => Err(UserError::new(format!(
                "{name} cannot run `{runtime}` apps, only {}",
                launcher.worker_runtimes.join(", ")
            ))
            .hint(format!("Pass `--host {}`", host_for(Some(runtime))))),
            None if installed.entry.kind == PackageKind::Content => {
                Err(UserError::new(format!("`{name}` is content for a host, not a host"))
                    .hint("Pass `--host host-microsoft` to run Microsoft's host"))
            }
            None => Err(UserError::new(format!("the {name} workload is not a host"))
                .hint(install_hint(host_for(Some(runtime))))),
        }
    }

    pub(super) fn cached(&self) -> HostLauncher {
        abilities(self.installed)
            .filter(|cached| OptionSpec::validate_all(&cached.options).is_ok())
            .cloned()
            .unwrap_or_default()
    }

    /// What the running host can do, once it is known to speak the worker's protocol.
    pub(super) fn live(&self, host: &Connection, app: &App) -> Result<HostLauncher, UserError> {
        let entry = self.installed.entry;
        let candidate = Candidate { installed: self.installed, unmet: None };
        let live = host
            .capabilities()
            .host_launcher
            .ok_or_else(|| crate::commands::owner::lost_capability(&candidate, "hostLauncher"))?;
        match app
            .worker
            .as_ref()
            .filter(|worker| !live.worker_protocols.is_empty() && !live.worker_protocols.contains(&worker.protocol))
        {
            None => Ok(live),
            Some(worker) => Err(UserError::new(format!(
                "the app's worker speaks `{}`, and {} {} speaks only `{}`",
                worker.protocol,
                entry.short_name(),
                entry.package_version,
                live.worker_protocols.join("`, `")
            ))
            .hint("Run `func workload update --all`, or pin versions of the host and the stack that belong together")),
        }
    }

    /// The host's options from the command line, with those of `settings` as defaults.
    pub(super) fn options(
        &self,
        specs: &[OptionSpec],
        extra: &[OsString],
        settings: Option<&HostSettings>,
    ) -> Result<Options> {
        let name = self.installed.entry.short_name();
        let mut given = options::parse(specs, extra, &format!("`func start` with the `{name}` workload"))?;
        let cors =
            settings.and_then(|settings| settings.cors.clone()).map(|origins| ("cors", "CORS", Value::from(origins)));
        let credentials = settings
            .filter(|settings| settings.cors_credentials)
            .map(|_| ("cors-credentials", "CORSCredentials", Value::Bool(true)));
        for (option, key, value) in cors.into_iter().chain(credentials) {
            if specs.iter().any(|spec| spec.name == option) {
                given.0.entry(option.to_owned()).or_insert(value);
            } else {
                ui::warn(format_args!("`Host.{key}` in local.settings.json has no effect: {name} has no `--{option}`"));
            }
        }
        options::require(specs, &given)?;
        Ok(given)
    }
}

/// The native host when it can run the app, else the one other host that can.
fn default<'a>(catalog: &Catalog, candidates: &[Candidate<'a>], runtime: &str) -> Result<Candidate<'a>, UserError> {
    let mut able: Vec<_> = candidates
        .iter()
        .filter(|candidate| abilities(candidate.installed).is_some_and(|own| supports(own, runtime)))
        .collect();
    let usual = host_for(Some(runtime));
    for preferred in [NATIVE_HOST, usual] {
        let is_preferred =
            |candidate: &&Candidate<'a>| candidate.entry().aliases.iter().any(|alias| alias == preferred);
        if able.iter().any(is_preferred) {
            able.retain(is_preferred);
        }
    }
    match able[..] {
        [only] => Ok(only.clone()),
        [] if matches!(catalog.resolve(usual), Ok(Some(_))) && is_any_installed(candidates) => {
            Err(UserError::new(format!("no installed host can run `{runtime}` apps"))
                .hint("Look for one with `func workload search host`"))
        }
        [] => Err(not_installed(catalog, usual, format!("no installed host can run `{runtime}` apps"))),
        _ => {
            let list: String = able
                .iter()
                .map(|one| format!("\n  {} ({})", one.entry().short_name(), one.entry().package_id))
                .collect();
            Err(UserError::new(format!("several hosts can run `{runtime}` apps:{list}"))
                .hint("Choose one with `--host`, or `\"host\"` in func.json"))
        }
    }
}
