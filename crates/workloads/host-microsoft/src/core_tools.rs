//! An install of Core Tools v4, which has the host and its workers inside.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_files::platform::real_path;
use func_project::{LocalSettings, WORKER_RUNTIME};
use func_workload_sdk::{Context, HostRun, UserError};

use crate::supervise::{Launch, Stop};

pub(crate) const OVERRIDE: &str = "FUNC_CORE_TOOLS_PATH";
const NPM_PACKAGE: &str = "node_modules/azure-functions-core-tools";
/// Earlier releases always listen on every interface.
const FIRST_MINOR_WITH_ADDRESS: u32 = 13;

pub(crate) struct Install {
    executable: PathBuf,
    version: String,
}

pub(crate) fn find(context: &Context) -> Option<Install> {
    let own = real_path(&context.session().cli.path).ok();
    let candidates = std::env::var_os(OVERRIDE).map_or_else(usual_places, |path| vec![path.into()]);
    let real = candidates.into_iter().filter_map(|path| without_npm_shim(&real_path(path).ok()?));
    real.filter(|path| Some(path) != own.as_ref()).find_map(|executable| {
        let output = context.capture(quiet(&executable).arg("--version"), None).ok()?;
        let version = String::from_utf8(output.stdout).ok()?.trim().to_owned();
        version.starts_with("4.").then_some(Install { executable, version })
    })
}

fn usual_places() -> Vec<PathBuf> {
    let under = |variable, rest| std::env::var_os(variable).map(|start| Path::new(&start).join(rest));
    let folders = [
        std::env::current_dir().ok().map(|project| project.join(NPM_PACKAGE).join("bin")),
        Some("/usr/lib/azure-functions-core-tools-4".into()),
        Some("/opt/homebrew/opt/azure-functions-core-tools@4".into()),
        Some("/usr/local/opt/azure-functions-core-tools@4".into()),
        under("ProgramFiles", "Microsoft/Azure Functions Core Tools"),
        under("HOME", ".swa/core-tools/v4"),
    ];
    which::which_all("func")
        .into_iter()
        .flatten()
        .chain(folders.into_iter().flatten().map(|folder| folder.join(binary_name())))
        .collect()
}

fn binary_name() -> String {
    format!("func{}", std::env::consts::EXE_SUFFIX)
}

/// npm's `func` is a script that downloads the real one if it is missing, so it is never run.
fn without_npm_shim(path: &Path) -> Option<PathBuf> {
    let package = match path.extension().and_then(|extension| extension.to_str()) {
        Some("js") => path.parent()?.parent()?.to_owned(),
        Some("cmd" | "ps1") => path.parent()?.join(NPM_PACKAGE),
        _ => return Some(path.to_owned()),
    };
    Some(package.join("bin").join(binary_name())).filter(|binary| binary.is_file())
}

fn quiet(executable: &Path) -> Command {
    let mut command = Command::new(executable);
    command.env("FUNCTIONS_CORE_TOOLS_TELEMETRY_OPTOUT", "1");
    command
}

impl Install {
    pub(crate) fn launch(&self, context: &Context, request: &HostRun) -> Result<Launch> {
        let (app, options, version) = (&request.app, &request.options, &self.version);
        let mut command = quiet(&self.executable);
        command.args(["start", "--no-build", "--port", &request.port.to_string()]).current_dir(&app.script_root);
        if version
            .split('.')
            .nth(1)
            .and_then(|minor| minor.parse::<u32>().ok())
            .is_some_and(|minor| minor >= FIRST_MINOR_WITH_ADDRESS)
        {
            command.args(["--address", &request.address.to_string()]);
        } else if !request.address.is_unspecified() {
            let error = UserError::new(format!("Core Tools {version} would listen on every network interface"));
            return Err(error
                .hint(format!(
                    "Update it to 4.{FIRST_MINOR_WITH_ADDRESS} or later, or accept that with `--address 0.0.0.0`"
                ))
                .into());
        }
        for name in ["cors", "user-log-level", "json-output-file"] {
            command.args(options.string(name).into_iter().flat_map(|value| [format!("--{name}"), value.to_owned()]));
        }
        let flags = ["cors-credentials", "enableAuth", "useHttps", "dotnet-isolated-debug", "enable-json-output"];
        command.args(flags.into_iter().filter(|name| options.flag(name)).map(|name| format!("--{name}")));
        let functions = crate::chosen_functions(request);
        command.args((!functions.is_empty()).then_some("--functions")).args(functions).args(&request.args);

        // It reads local.settings.json itself, and warns of each setting that is already exported.
        let in_file = LocalSettings::read(&app.script_root)?.environment();
        command.envs(request.env.iter().filter(|(name, value)| in_file.get(*name) != Some(value))).envs(&app.env);
        // Its own flag refuses a value that starts with a dash, as these do, and only sets this.
        let worker_arguments = format!("languageWorkers__{}__arguments", app.worker_runtime);
        command.envs(options.string("language-worker").map(|arguments| (worker_arguments, arguments)));
        // Without a runtime it would prompt, and rewrite that file.
        command.envs((!in_file.contains_key(WORKER_RUNTIME)).then_some((WORKER_RUNTIME, &app.worker_runtime)));
        context.info(format!("Using Core Tools {version} ({})", self.executable.display()));
        Ok(Launch { command, stop: Stop::Interrupt, json_output_file: None })
    }
}
