//! The PowerShell stack: detection, scaffolding, a worker on the user's own `pwsh`, and the deployment zip.

mod app;
mod modules;
mod pwsh;
mod requirements;
mod scaffold;
mod worker_files;

use std::path::Path;

use anyhow::Result;
use app::{REQUIREMENTS_FILE, RUNTIME, VERSION_SETTING};
use func_packer::Contents;
use func_stack::{function_json, project, triggers};
use func_workload_sdk::{
    App, Context, Detect, Detection, Detector, Init, Initializer, ListTemplates, OptionSpec, Pack, Packed, Packer,
    Prepare, StackFilter, TemplateList, UserError, Watch, Worker, Workload, strings,
};
use pwsh::{NO_TELEMETRY, Pwsh};

const PROTOCOL: &str = "func-worker/1";

pub fn workload() -> Workload {
    let managed = OptionSpec::flag("managed-dependencies", "Accepted for Core Tools v4 scripts; they are always on");
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "PowerShell", &["pwsh"], &[RUNTIME])],
        options: [project::options(), vec![managed]].concat(),
    };
    let detector = Detector {
        markers: strings(["profile.ps1", REQUIREMENTS_FILE, "*/*.ps1"]),
        worker_runtimes: strings([RUNTIME]),
    };
    let list = |_: &Context, _: ListTemplates| {
        Ok(TemplateList { templates: triggers::templates(triggers::BASIC, &[RUNTIME], &[]) })
    };
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.PowerShell", env!("CARGO_PKG_VERSION"))
        .display_name("PowerShell")
        .description("Create, run and pack PowerShell apps")
        .initializer(initializer, |_: &Context, request: Init| Ok(scaffold::init(&request)))
        .detector(detector, |_: &Context, request: Detect| Ok(detect(&request.directory)))
        .templates(StackFilter::default(), list, scaffold::create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: func_packer::options(), ..Packer::default() }, pack)
}

fn detect(project: &Path) -> Detection {
    match ["profile.ps1", REQUIREMENTS_FILE].into_iter().find(|name| project.join(name).is_file()) {
        Some(name) => Detection::yes(format!("found {name}")),
        None if function_json::has_script(project, &["ps1"]) => {
            Detection::yes("found function.json beside a PowerShell script")
        }
        None => Detection::no(),
    }
}

fn prepare(context: &Context, request: Prepare) -> Result<App> {
    let mut app = App { worker_runtime: RUNTIME.into(), script_root: request.directory.clone(), ..App::default() };
    let is_native = request.worker_protocols.iter().any(|protocol| protocol == PROTOCOL);
    let Some(pwsh) = is_native.then(|| Pwsh::ready(context)).transpose()?.flatten() else {
        // Microsoft's worker brings PowerShell and saves the modules, but its own default version is 7.2.
        if func_stack::setting(&request.env, VERSION_SETTING).is_none() {
            app.env.insert(VERSION_SETTING.into(), "7.4".into());
        }
        return Ok(app);
    };
    let mut args = pwsh.arguments("main.ps1");
    args.extend(modules::saved(context, &pwsh, &request)?.map(|folder| folder.display().to_string()));
    if func_stack::setting(&request.env, NO_TELEMETRY).is_none() {
        app.env.insert(NO_TELEMETRY.into(), "1".into());
    }
    app.worker = Some(Worker { protocol: PROTOCOL.into(), command: pwsh.executable.display().to_string(), args });
    app.watch = Some(Watch {
        include: strings(["**/*.{ps1,psm1,psd1,ps1xml}", "*/function.json", "Modules/**/*.dll"]),
        exclude: strings(["**/.*/**", "**/node_modules/**"]),
    });
    Ok(app)
}

fn pack(context: &Context, request: Pack) -> Result<Packed> {
    func_packer::require_host_json(&request.directory)?;
    anyhow::ensure!(
        !function_json::folders(&request.directory).is_empty(),
        UserError::new("the app has no function").hint("Add one with `func new`")
    );
    func_packer::pack(
        context,
        &request,
        &Contents { required: function_json::entry_points(&request.directory, &["run.ps1"]), ..Contents::default() },
    )
}
