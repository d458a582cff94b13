//! `worker/prepare`: the built app, and what its worker needs.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::platform;
use func_workload_sdk::{App, Context, Env, OptionSpec, Options, Prepare, Watch, Worker};

use crate::{
    evaluation::{self, Evaluation},
    msbuild, outputs,
    project::{self, Project},
    quick,
    sdk::{self, Runtimes},
    secrets,
};

const GRPC: &str = "grpc";
const ENVIRONMENT: &str = "AZURE_FUNCTIONS_ENVIRONMENT";
const STARTUP_HOOKS: &str = "DOTNET_STARTUP_HOOKS";
const DEBUG: &str = "dotnet-isolated-debug";
const JSON_OUTPUT: &str = "enable-json-output";
const JSON_FILE: &str = "json-output-file";

pub(crate) fn options() -> Vec<OptionSpec> {
    let for_debuggers = vec![
        OptionSpec::flag(DEBUG, "Make the .NET worker wait for a debugger"),
        OptionSpec::flag(JSON_OUTPUT, "Make the .NET worker report its process id as JSON"),
        OptionSpec::string(JSON_FILE, "Write that report to this file too"),
    ];
    [project::options(), for_debuggers].concat()
}

/// A folder to run, and what it came from.
struct Built {
    folder: PathBuf,
    project: Option<(Project, Evaluation)>,
    watch: Watch,
}

pub(crate) fn prepare(context: &Context, request: Prepare) -> Result<App> {
    let is_native = request.worker_protocols.iter().any(|protocol| protocol == GRPC);
    let Built { folder, project, mut watch } = match outputs::is_built_app(&request.directory) {
        true => as_it_is(context, &request.directory),
        false => from_project(context, &request, is_native)?,
    };
    let secrets_file = project.as_ref().and_then(|(_, evaluation)| secrets::file(evaluation.text("UserSecretsId")?));
    let env = secrets_file.as_ref().map(|file| secrets::read(file, &request.env)).transpose()?.unwrap_or_default();
    let mut app = App { worker_runtime: crate::RUNTIME.into(), script_root: folder, env, ..App::default() };
    if !is_native {
        return Ok(app);
    }
    if outputs::own_program(&app.script_root).is_none() {
        outputs::require_runtimes(&app.script_root, &Runtimes::read(context, &request.env)?)?;
    }
    if func_stack::setting(&request.env, ENVIRONMENT).is_none() {
        app.env.insert(ENVIRONMENT.into(), "Development".into());
    }
    watch.include.extend(secrets_file.filter(|file| file.is_file()).map(|file| quick::glob(&request.directory, &file)));
    let root = project.as_ref().map_or(request.directory.as_path(), |(project, _)| project.folder());
    app.other.insert("projectRoot".into(), root.display().to_string().into());
    app.worker =
        Some(Worker { protocol: GRPC.into(), command: app.script_root.display().to_string(), args: Vec::new() });
    app.watch = Some(watch);
    serve_debuggers(&mut app, &request.options, &request.env)?;
    Ok(app)
}

/// The project only adds its secrets and its place here, so the app runs even if MSBuild cannot read it.
fn as_it_is(context: &Context, folder: &Path) -> Built {
    let project = outputs::project_of(folder).map(|project| {
        let evaluation = Evaluation::remembered(context, &project).unwrap_or_default();
        (project, evaluation)
    });
    Built { folder: folder.to_owned(), project, watch: Watch::default() }
}

fn from_project(context: &Context, request: &Prepare, is_native: bool) -> Result<Built> {
    let asked = Project::choose(&request.directory, &request.options, "start")?;
    let runtimes = is_native.then(|| Runtimes::read(context, &request.env)).transpose()?;
    let can_run = |framework: &str, roll_forward: &str| match (&runtimes, sdk::version(framework)) {
        (Some(runtimes), Some(version)) => runtimes.require(sdk::BASE_RUNTIME, version, roll_forward),
        _ => Ok(()),
    };
    let (project, evaluation) = evaluation::with_framework(context, &asked, |one| can_run(one, "").is_ok())?;
    if let Some(framework) = project.framework.as_deref().or(evaluation.text("TargetFramework"))
        && !evaluation.is("SelfContained", "true")
    {
        can_run(framework, evaluation.text("RollForward").unwrap_or_default())?;
    }
    let (folder, watch) = if request.no_build {
        let mut folders = outputs::of_project(&asked, |project| Evaluation::remembered(context, project))?;
        folders.extend(is_native.then(|| quick::last(&project, &evaluation)).flatten());
        (outputs::newest(folders, &project)?, Watch::default())
    } else if is_native {
        quick::build(context, &project, &evaluation)?
    } else {
        let folder = request.directory.join(outputs::FOR_MICROSOFTS_HOST);
        msbuild::run(context, &project, &mut msbuild::command(&project, "build", &folder)?)?;
        (folder, Watch::default())
    };
    Ok(Built { folder, project: Some((project, evaluation)), watch })
}

/// A hook in Microsoft's worker library does the waiting and the reporting.
fn serve_debuggers(app: &mut App, options: &Options, settings: &Env) -> Result<()> {
    let file = options.string(JSON_FILE);
    let (waits, reports) = (options.flag(DEBUG), options.flag(JSON_OUTPUT) || file.is_some());
    if !waits && !reports {
        return Ok(());
    }
    let hooks = ["Microsoft.Azure.Functions.Worker.Core".to_owned()].into_iter();
    let hooks = std::env::join_paths(
        hooks
            .chain(func_stack::setting(settings, STARTUP_HOOKS))
            .flat_map(|list| std::env::split_paths(&list).collect::<Vec<_>>()),
    )?;
    app.env.insert(STARTUP_HOOKS.into(), hooks.display().to_string());
    app.env.extend(waits.then(|| ("FUNCTIONS_ENABLE_DEBUGGER_WAIT".into(), "True".into())));
    app.env.extend(reports.then(|| ("FUNCTIONS_ENABLE_JSON_OUTPUT".into(), "True".into())));
    app.other.extend(waits.then(|| ("exclusive".into(), true.into())));
    if let Some(file) = file {
        app.other.insert("jsonOutputFile".into(), platform::absolute(Path::new(file))?.display().to_string().into());
    }
    Ok(())
}
