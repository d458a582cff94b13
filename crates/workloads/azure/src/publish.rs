//! `func azure functionapp publish`.

use std::path::Path;

use anyhow::Result;
use func_project::LocalSettings;
use func_workload_sdk::{Context, Options, Packed, UserError};

use crate::{az::FunctionApp, settings};

const TSCONFIG: &str = "tsconfig.json";
/// A custom handler runs beside any of these, so it is not among them.
const LANGUAGES: [&str; 5] = ["dotnet", "java", "node", "powershell", "python"];

pub(crate) fn run(context: &Context, app: &FunctionApp<'_>, project: &Path, options: &Options) -> Result<()> {
    if options.flag("publish-settings-only") {
        return settings::publish(context, app, project, options.flag("overwrite-settings"));
    }
    let (staging, is_remote) = (tempfile::tempdir()?, options.string("build") == Some("remote"));
    let (artifact, in_azure) = (staging.path().join("app.zip"), app.runtime()?);
    let here = func_stack::project::runtime(project, &LocalSettings::read(project)?);
    let differing = in_azure.as_ref().map(|(runtime, _)| runtime).filter(|runtime| differ(&here, runtime));
    if let Some(runtime) = differing.filter(|_| !options.flag("force")) {
        let error = UserError::new(format!("{} runs {runtime} apps, and this is a {here} app", app.name));
        return Err(error.hint("Check the app's name, or pass `--force` to deploy anyway").into());
    }
    let is_python = |runtime: &str| runtime == "python" && (here.is_empty() || here == runtime);
    let python = in_azure.filter(|(runtime, _)| is_python(runtime)).map(|(_, version)| version);
    let mut pack = func_stack::func(context);
    pack.arg("pack").arg(project).arg("--output").arg(&artifact);
    match python {
        _ if options.flag("no-build") => pack.arg("--no-build"),
        Some(_) if is_remote => pack.arg("--no-build"),
        Some(version) => pack.args(["--python-version", &version]),
        None => &mut pack,
    };
    context.run(&mut pack)?;
    if is_remote && project.join(TSCONFIG).is_file() {
        require_sources(context, project)?;
    }
    if options.flag("publish-local-settings") {
        settings::publish(context, app, project, options.flag("overwrite-settings"))?;
    }
    context.progress(format!("Deploying to {}", app.name));
    let mut deploy = app.command("functionapp deployment source config-zip")?;
    context.run(deploy.arg("--src").arg(&artifact).args([
        "--build-remote",
        &is_remote.to_string(),
        "--output",
        "none",
    ]))?;
    context.info(format!("Deployed to {}", app.name));
    Ok(())
}

fn differ(here: &str, in_azure: &str) -> bool {
    let language = |runtime: &str| LANGUAGES.into_iter().find(|language| runtime.starts_with(language));
    language(here).zip(language(in_azure)).is_some_and(|(here, in_azure)| here != in_azure)
}

/// Azure runs the build again, which fails, or deletes the output, without its inputs.
fn require_sources(context: &Context, project: &Path) -> Result<()> {
    let mut list = func_stack::func(context);
    list.args(["pack", "--list", "--json", "--no-build"]).arg(project);
    let listed: Packed = serde_json::from_slice(&func_stack::output_of(context, &mut list, None)?)?;
    let Some(left_out) = listed.excluded.iter().find(|left_out| left_out.path == TSCONFIG) else { return Ok(()) };
    Err(UserError::new(format!("a remote build needs {TSCONFIG}, which is left out by {}", left_out.rule))
        .hint("Leave out `--build remote`, or take it and `*.ts` out of .funcignore")
        .into())
}
