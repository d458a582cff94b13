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
    hints::stacks::{self, MICROSOFT_HOST, NATIVE_HOST},
    options, ui,
};

pub(super) struct Launcher<'a> {
    pub(super) installed: Installed<'a>,
}

fn abilities<'a>(installed: Installed<'a>) -> Option<&'a HostLauncher> {
    installed.entry.capabilities().host_launcher.as_ref()
}

/// What a host must be able to run.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'w> {
    /// An app of this runtime that is not prepared yet, and may turn out to bring a worker.
    Runtime(&'w str),
    App(&'w App),
}

impl Wanted<'_> {
    fn runtime(&self) -> &str {
        match self {
            Self::Runtime(runtime) => runtime,
            Self::App(app) => &app.worker_runtime,
        }
    }

    fn is_met_by(self, launcher: &HostLauncher) -> bool {
        let lists_runtime = launcher.worker_runtimes.iter().any(|own| own.eq_ignore_ascii_case(self.runtime()));
        let speaks = match self {
            Self::Runtime(_) => !launcher.worker_protocols.is_empty(),
            Self::App(app) => app.worker.iter().any(|worker| launcher.worker_protocols.contains(&worker.protocol)),
        };
        launcher.worker_runtimes.is_empty() || lists_runtime || speaks
    }

    fn falls_back(self) -> bool {
        stacks::lookup(self.runtime()).is_some_and(|(stack, _)| stack.falls_back)
    }

    fn usual_host(self) -> &'static str {
        let has_no_worker = matches!(self, Self::App(App { worker: None, .. }));
        if has_no_worker && self.falls_back() { MICROSOFT_HOST } else { NATIVE_HOST }
    }
}

pub(in crate::commands) fn is_any_installed(candidates: &[Candidate<'_>]) -> bool {
    candidates.iter().any(|candidate| abilities(candidate.installed).is_some())
}

fn install_hint(host: &str) -> String {
    format!("Run 'func workload install {host}' to install the host runtime.")
}

fn not_installed(catalog: &Catalog, host: &str, problem: String) -> UserError {
    catalog.unrestored(host).unwrap_or_else(|| UserError::new(problem).hint(install_hint(host)))
}

/// Adds the host's install hint to an error about the stack, so that one attempt shows all that is missing.
pub(super) fn also_missing(mut error: anyhow::Error, catalog: &Catalog, candidates: &[Candidate<'_>]) -> anyhow::Error {
    if !is_any_installed(candidates)
        && catalog.unrestored(NATIVE_HOST).is_none()
        && let Some(hint) = error.downcast_mut::<UserError>().and_then(|error| error.data.hint.as_mut())
    {
        *hint += &format!("\n{}", install_hint(NATIVE_HOST));
    }
    error
}

impl<'a> Launcher<'a> {
    pub(super) fn choose(
        catalog: &'a Catalog,
        candidates: &[Candidate<'a>],
        args: &StartArgs,
        wanted: Wanted<'_>,
    ) -> Result<Self, UserError> {
        let (runtime, usual) = (wanted.runtime(), wanted.usual_host());
        let candidate = match named(catalog, args) {
            Some(name) if catalog.resolve(name)?.is_none() => {
                return Err(not_installed(catalog, name, format!("the host `{name}` is not installed")));
            }
            Some(name) => catalog.named(name)?,
            None => default(catalog, candidates, wanted)?,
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
            Some(launcher) if wanted.is_met_by(launcher) => Ok(Self { installed }),
            Some(launcher) => Err(UserError::new(format!(
                "{name} cannot run `{runtime}` apps, only {}",
                launcher.worker_runtimes.join(", ")
            ))
            .hint(format!("Pass `--host {usual}`"))),
            None if installed.entry.kind == PackageKind::Content => {
                Err(UserError::new(format!("`{name}` is content for a host, not a host"))
                    .hint("Pass `--host host-microsoft` to run Microsoft's host"))
            }
            None => Err(UserError::new(format!("the {name} workload is not a host")).hint(install_hint(usual))),
        }
    }

    /// Microsoft's host, if it is installed and may take this app in place of the native one.
    pub(super) fn fallback(&self, catalog: &'a Catalog, args: &StartArgs, wanted: Wanted<'_>) -> Option<Self> {
        let is_native = self.installed.entry.aliases.iter().any(|alias| alias == NATIVE_HOST);
        let is_open = is_native && wanted.falls_back() && named(catalog, args).is_none() && args.host_version.is_none();
        let installed = is_open.then(|| catalog.named(MICROSOFT_HOST).ok()?.select().ok())??;
        abilities(installed).map(|_| Self { installed })
    }

    pub(super) fn can_run(&self, app: &App) -> bool {
        Wanted::App(app).is_met_by(&self.cached())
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

    /// The stack's options and the host's, from the command line, with those of `settings` as defaults.
    pub(super) fn options(
        &self,
        (of_stack, specs): (&[OptionSpec], &[OptionSpec]),
        extra: &[OsString],
        settings: Option<&HostSettings>,
    ) -> Result<(Options, Options)> {
        let (name, mut all) = (self.installed.entry.short_name(), of_stack.to_vec());
        for spec in specs.iter().filter(|spec| of_stack.iter().all(|taken| taken.name != spec.name)) {
            let short = spec.short.filter(|&short| of_stack.iter().all(|taken| taken.short != Some(short)));
            all.push(OptionSpec { short, ..spec.clone() });
        }
        let parsed = options::parse(&all, extra, &format!("`func start` with the `{name}` workload"))?;
        let share = |specs: &[OptionSpec]| {
            let values = specs.iter().filter_map(|spec| Some((spec.name.clone(), parsed.0.get(&spec.name)?.clone())));
            Options(values.collect())
        };
        let (for_stack, mut given) = (share(of_stack), share(specs));
        options::require(of_stack, &for_stack)?;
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
        Ok((for_stack, given))
    }
}

fn named<'n>(catalog: &'n Catalog, args: &'n StartArgs) -> Option<&'n str> {
    args.host.as_deref().or(catalog.func_json.as_ref().and_then(|file| file.host.as_deref()))
}

/// The native host when it can run the app, else the one other host that can.
fn default<'a>(
    catalog: &Catalog,
    candidates: &[Candidate<'a>],
    wanted: Wanted<'_>,
) -> Result<Candidate<'a>, UserError> {
    let mut able: Vec<_> = candidates
        .iter()
        .filter(|candidate| abilities(candidate.installed).is_some_and(|own| wanted.is_met_by(own)))
        .collect();
    let (runtime, usual) = (wanted.runtime(), wanted.usual_host());
    for preferred in [NATIVE_HOST].into_iter().chain(wanted.falls_back().then_some(MICROSOFT_HOST)) {
        let is_preferred =
            |candidate: &&Candidate<'a>| candidate.entry().aliases.iter().any(|alias| alias == preferred);
        if able.iter().any(is_preferred) {
            able.retain(is_preferred);
        }
    }
    match able[..] {
        [only] => Ok(only.clone()),
        [] if matches!(catalog.resolve(usual), Ok(Some(_))) && is_any_installed(candidates) => {
            let worker = if let Wanted::App(app) = wanted { app.worker.as_ref() } else { None };
            let speaking =
                worker.map(|worker| format!(", whose worker speaks `{}`", worker.protocol)).unwrap_or_default();
            Err(UserError::new(format!("no installed host can run `{runtime}` apps{speaking}"))
                .hint("Run `func workload update host`, or look for another with `func workload search host`"))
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
