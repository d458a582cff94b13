//! `func azure functionapp`: `func pack`, and the user's signed-in Azure CLI.

mod az;
mod settings;

use std::path::Path;

use anyhow::Result;
use az::FunctionApp;
use func_workload_sdk::{CommandSpec, Context, Exit, OptionSpec, Options, RunCommand, UserError, Workload};

pub fn workload() -> Workload {
    Workload::new("azure")
        .bundled_as("Azure.Functions.Cli.Workload.Azure", env!("CARGO_PKG_VERSION"))
        .display_name("Azure")
        .description("Publish apps and fetch their settings, through the Azure CLI")
        .command(spec(), run)
}

fn spec() -> CommandSpec {
    let on_app = |name, description| {
        CommandSpec::new(name, description)
            .option(OptionSpec::string("app", "The function app in Azure").positional().required())
            .option(OptionSpec::string("resource-group", "Its resource group; by default it is looked up").short('g'))
            .option(OptionSpec::string("subscription", "Its subscription; by default that of `az account show`"))
    };
    let slot = || OptionSpec::string("slot", "A deployment slot");
    let publish = on_app("publish", "Pack the app and deploy it")
        .option(slot())
        .option(
            OptionSpec::choice("build", "Where dependencies are installed", &["local", "remote"])
                .short('b')
                .default_value("local"),
        )
        .option(OptionSpec::flag("no-build", "Deploy the project as it is"))
        .option(OptionSpec::flag("publish-local-settings", "Also send the settings of local.settings.json").short('i'))
        .option(OptionSpec::flag("publish-settings-only", "Send those settings and nothing else").short('o'))
        .option(OptionSpec::flag("overwrite-settings", "Replace settings that differ in Azure").short('y'));
    let group = CommandSpec::new("functionapp", "Work with a function app")
        .subcommand(publish)
        .subcommand(
            on_app("fetch-app-settings", "Copy its settings into local.settings.json").alias("fetch").option(slot()),
        )
        .subcommand(on_app("list-functions", "List its functions"));
    CommandSpec::new("azure", "Publish to Azure").subcommand(group)
}

fn run(context: &Context, request: RunCommand) -> Result<Exit> {
    let (project, name) =
        (func_project::find_root(&request.directory), request.command.last().map_or("", String::as_str));
    if name != "list-functions" && !project.join(func_project::HOST_JSON).is_file() {
        return Err(UserError::new("this folder is not in a Functions project")
            .hint("Run the command where host.json is")
            .into());
    }
    let app = FunctionApp::find(context, &request.options)?;
    match name {
        "publish" => publish(context, &app, &project, &request.options)?,
        "fetch-app-settings" => settings::fetch(context, &app, &project)?,
        _ => list_functions(context, &app)?,
    }
    Ok(Exit::SUCCESS)
}

fn publish(context: &Context, app: &FunctionApp<'_>, project: &Path, options: &Options) -> Result<()> {
    if options.flag("publish-settings-only") {
        return settings::publish(context, app, project, options.flag("overwrite-settings"));
    }
    let (staging, is_remote) = (tempfile::tempdir()?, options.string("build") == Some("remote"));
    let (artifact, python) = (staging.path().join("app.zip"), app.python_version()?);
    let mut pack = func_stack::func(context);
    pack.arg("pack").arg(project).arg("--output").arg(&artifact);
    match python {
        _ if options.flag("no-build") => pack.arg("--no-build"),
        Some(_) if is_remote => pack.arg("--no-build"),
        Some(version) => pack.args(["--python-version", &version]),
        None => &mut pack,
    };
    context.run(&mut pack)?;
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

fn list_functions(context: &Context, app: &FunctionApp<'_>) -> Result<()> {
    for function in app.query("functionapp function list")?.as_array().into_iter().flatten() {
        let name = function["name"].as_str().and_then(|name| name.rsplit('/').next()).unwrap_or_default();
        let mut types = function["config"]["bindings"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|binding| binding["type"].as_str());
        let trigger = types.find(|kind| kind.to_lowercase().ends_with("trigger")).unwrap_or_default();
        context.println(
            format!("{name}\t{trigger}\t{}", function["invokeUrlTemplate"].as_str().unwrap_or_default()).trim_end(),
        );
    }
    Ok(())
}
