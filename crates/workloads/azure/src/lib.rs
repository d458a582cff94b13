//! `func azure functionapp`: `func pack`, and the user's signed-in Azure CLI.

mod app_settings;
mod az;
mod deploy;
mod needs;
mod publish;
mod runtime;
mod settings;
mod site;

use anyhow::Result;
use az::FunctionApp;
use func_workload_sdk::{CommandSpec, Context, Exit, OptionSpec, RunCommand, UserError, Workload};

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
        .option(OptionSpec::flag("nozip", "Unpack the zip in Azure, where by default the app runs from it"))
        .option(OptionSpec::flag("force", "Change the app in Azure to the runtime and version that this one needs"))
        .option(OptionSpec::flag("publish-local-settings", "Also send the settings of local.settings.json").short('i'))
        .option(OptionSpec::flag("publish-settings-only", "Send those settings and nothing else").short('o'))
        .option(OptionSpec::flag("overwrite-settings", "Replace settings that differ in Azure").short('y'));
    let group = CommandSpec::new("functionapp", "Work with a function app")
        .subcommand(publish)
        .subcommand(
            on_app("fetch-app-settings", "Copy its settings into local.settings.json").alias("fetch").option(slot()),
        )
        .subcommand(on_app("list-functions", "List its functions").option(OptionSpec::flag("json", "Print JSON")));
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
        "publish" => publish::run(context, &app, &project, &request.options)?,
        "fetch-app-settings" => settings::fetch(context, &app, &project)?,
        _ => list_functions(context, &app, request.options.flag("json"))?,
    }
    Ok(Exit::SUCCESS)
}

fn list_functions(context: &Context, app: &FunctionApp<'_>, as_json: bool) -> Result<()> {
    let mut rows = Vec::new();
    for function in app.query("functionapp function list")?.as_array().into_iter().flatten() {
        let name = function["name"].as_str().and_then(|name| name.rsplit('/').next()).unwrap_or_default();
        let mut types = function["config"]["bindings"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|binding| binding["type"].as_str());
        let trigger = types.find(|kind| kind.to_lowercase().ends_with("trigger")).unwrap_or_default();
        let url = function["invokeUrlTemplate"].as_str();
        if as_json {
            rows.push(serde_json::json!({ "name": name, "trigger": trigger, "url": url }));
        } else {
            context.println(format!("{name}\t{trigger}\t{}", url.unwrap_or_default()).trim_end());
        }
    }
    if as_json {
        context.println(format_args!("{:#}", serde_json::Value::from(rows)));
    }
    Ok(())
}
