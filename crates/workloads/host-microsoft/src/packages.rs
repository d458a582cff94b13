//! The host, worker and extension bundle that Microsoft publishes as content packages.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_project::{HostJson, WORKER_RUNTIME};
use func_workload_sdk::{Content, Context, HostRun, UserError};

use crate::supervise::{Launch, Stop};

const PREFIX: &str = "Azure.Functions.Cli.Workloads";
pub(crate) const OVERRIDE: &str = "FUNC_HOST_CONTENT_ROOT";
const WORKERS: [(&str, &str); 4] =
    [("python", "Python"), ("node", "Node"), ("java", "Java"), ("powershell", "PowerShell")];
/// No flag asks a feed for a channel, so each has a version that is known to be published.
const CHANNELS: [(&str, &str); 2] = [("preview", "4.42.0-preview.2"), ("experimental", "4.6.0-experimental.2")];

pub(crate) struct Packages {
    host: PathBuf,
    worker: Option<PathBuf>,
    bundles: Option<PathBuf>,
}

impl Packages {
    /// The packages that the app needs, or the arguments that install those that are missing.
    pub(crate) fn find(request: &HostRun) -> Result<Result<Self, Vec<String>>> {
        let mut missing = Vec::new();
        let mut need = |name: &str, flags: &str, fits: &dyn Fn(&Content) -> bool| {
            let id = format!("{PREFIX}.{name}");
            // A package for one machine type has the id of its pointer, then the type.
            let is_named = |content: &&Content| {
                format!("{}.", content.id).to_lowercase().starts_with(&format!("{id}.").to_lowercase())
            };
            let found = request
                .content
                .iter()
                .filter(is_named)
                .find(|content| fits(content))
                .map(|content| content.directory.clone());
            missing.extend(found.is_none().then(|| id.clone() + flags));
            found
        };
        let host = std::env::var_os(OVERRIDE).map(PathBuf::from).or_else(|| need("Host", " --prerelease", &|_| true));
        let worker = WORKERS.iter().find(|(runtime, _)| runtime.eq_ignore_ascii_case(&request.app.worker_runtime));
        let worker = worker.and_then(|(_, name)| need(&format!("Workers.{name}"), " --prerelease", &|_| true));
        let bundles =
            HostJson::read(&request.app.script_root)?.get("extensionBundle:id").map(str::to_lowercase).and_then(|id| {
                // The label of a bundle's version is its channel.
                let channel = CHANNELS.into_iter().find(|(channel, _)| id.ends_with(channel));
                let fits = |content: &Content| {
                    channel.map_or(!content.version.contains('-'), |(channel, _)| {
                        content.version.to_lowercase().contains(channel)
                    })
                };
                need(
                    "ExtensionBundles",
                    &channel.map(|(_, version)| format!(" --version {version}")).unwrap_or_default(),
                    &fits,
                )
            });
        Ok(host.filter(|_| missing.is_empty()).map(|host| Self { host, worker, bundles }).ok_or(missing))
    }

    pub(crate) fn launch(&self, context: &Context, request: &HostRun) -> Result<Launch> {
        let (app, options) = (&request.app, &request.options);
        if options.flag("useHttps") {
            return Err(UserError::new("Microsoft's host package cannot serve HTTPS")
                .hint("Leave out `--useHttps`")
                .into());
        }
        if options.string("cors").is_some() || options.flag("cors-credentials") {
            context.warn("Microsoft's host package has no CORS, so `--cors`, `--cors-credentials` and `Host.CORS` have no effect");
        }
        let mut command = Command::new(executable_in(&self.host)?);
        command.args(options.flag("enableAuth").then_some("--enable-auth"));
        command
            .args(["--urls", &format!("http://{}", SocketAddr::new(request.address, request.port))])
            .args(&request.args);
        command
            .current_dir(&app.script_root)
            .envs(&request.env)
            .envs(&app.env)
            .env(WORKER_RUNTIME, &app.worker_runtime);
        command
            .env("AzureWebJobsScriptRoot", &app.script_root)
            .env("Logging__LogLevel__Microsoft.Hosting.Lifetime", "None");
        let defaults = [("AZURE_FUNCTIONS_ENVIRONMENT", "Development"), ("ASPNETCORE_SUPPRESSSTATUSMESSAGES", "true")];
        command.envs(defaults.into_iter().filter(|(name, _)| func_stack::setting(&request.env, name).is_none()));

        let worker_key = |key| format!("languageWorkers__{}__{key}", app.worker_runtime);
        command.envs(self.worker.iter().map(|folder| (worker_key("workerDirectory"), folder)));
        command.envs(options.string("language-worker").map(|arguments| (worker_key("arguments"), arguments)));
        command.envs((app.worker_runtime == "python").then_some(("PYTHON_ISOLATE_WORKER_DEPENDENCIES", "1")));
        if let Some(bundles) = &self.bundles {
            warn_of_other_major(context, request, bundles)?;
            command
                .env("AzureFunctionsJobHost__extensionBundle__downloadPath", bundles)
                .env("AzureFunctionsJobHost__extensionBundle__ensureLatest", "false");
        }
        command.envs(
            crate::chosen_functions(request)
                .iter()
                .enumerate()
                .map(|(position, name)| (format!("AzureFunctionsJobHost__functions__{position}"), name)),
        );
        command.envs(
            options.string("user-log-level").map(|level| ("AzureFunctionsJobHost__logging__logLevel__Function", level)),
        );
        for (flag, variable) in [
            ("dotnet-isolated-debug", "FUNCTIONS_ENABLE_DEBUGGER_WAIT"),
            ("enable-json-output", "FUNCTIONS_ENABLE_JSON_OUTPUT"),
        ] {
            if options.flag(flag) {
                // Set directly, the hook would crash the host; it passes this one on to its worker.
                command.env(variable, "True").env(
                    "FUNCTIONS_CORETOOLS_DEFER_ENV__DOTNET_STARTUP_HOOKS",
                    "Microsoft.Azure.Functions.Worker.Core",
                );
            }
        }
        Ok(Launch {
            command,
            stop: Stop::CloseStdin,
            json_output_file: options.string("json-output-file").map(PathBuf::from),
        })
    }
}

fn warn_of_other_major(context: &Context, request: &HostRun, bundles: &Path) -> Result<()> {
    let major = |text: &str| text.trim_start_matches(['[', '(', ' ']).split('.').next()?.trim().parse::<u32>().ok();
    let host_json = HostJson::read(&request.app.script_root)?;
    let installed = request.content.iter().find(|content| content.directory == bundles);
    let (Some(range), Some(installed)) = (host_json.get("extensionBundle:version"), installed) else { return Ok(()) };
    let (lowest, limit) = range.split_once(',').map_or((major(range), None), |(from, to)| (major(from), major(to)));
    let is_outside =
        |own| lowest.is_some_and(|lowest| own < lowest || (own > lowest && limit.is_some_and(|limit| own >= limit)));
    if major(&installed.version).is_some_and(is_outside) {
        context.warn(format!(
            "host.json asks for extension bundle {range}, but {} is installed; change the range, or install a version in it \
             with `func workload install bundles --version`",
            installed.version
        ));
    }
    Ok(())
}

fn executable_in(folder: &Path) -> Result<PathBuf, UserError> {
    let path = folder.join(format!("{PREFIX}.Host{}", std::env::consts::EXE_SUFFIX));
    if !path.is_file() {
        return Err(UserError::new(format!("{} does not exist", path.display()))
            .hint(format!("Check `{OVERRIDE}`, or run `func doctor`")));
    }
    Ok(path)
}
