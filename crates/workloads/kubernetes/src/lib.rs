//! `func kubernetes`: an image, manifests and KEDA scaling for an app, applied with `docker` and `kubectl`.

mod image;
mod kubectl;
mod manifests;
mod scalers;
mod settings;
mod yaml;

use anyhow::Result;
use func_project::LocalSettings;
use func_workload_sdk::{
    CommandSpec, Context, Exit, Function, OptionSpec, Options, RunCommand, Stream, UserError, Workload,
};
use image::Image;
use kubectl::Kubectl;
use manifests::Deployment;
use settings::Settings;

/// The longest that leaves room for `-scaled` within the 63 characters of a name, and for KEDA's own prefix.
const MAX_NAME_LENGTH: usize = 47;

pub fn workload() -> Workload {
    Workload::new("kubernetes")
        .bundled_as("Azure.Functions.Cli.Workload.Kubernetes", env!("CARGO_PKG_VERSION"))
        .display_name("Kubernetes")
        .description("Deploy apps to Kubernetes, scaled by KEDA")
        .command(spec(), |context: &Context, request: RunCommand| {
            check_names(&request.options)?;
            if request.command.last().is_some_and(|name| name == "delete") {
                delete(context, &request.options)
            } else {
                deploy(context, &request)
            }
            .map(|()| Exit::SUCCESS)
        })
}

fn spec() -> CommandSpec {
    let named = |name, description| {
        CommandSpec::new(name, description)
            .option(OptionSpec::string("name", "The name of the app in the cluster").required())
            .option(OptionSpec::string("namespace", "The namespace; by default that of kubectl's context"))
    };
    let deploy = named("deploy", "Build and push the app's image, and apply its manifests")
        .option(OptionSpec::string("registry", "Build the image and push it to this registry"))
        .option(OptionSpec::string("image-name", "Use this image, which is already pushed"))
        .option(OptionSpec::flag("dry-run", "Print the manifests, with the app's settings in them, and change nothing"))
        .option(OptionSpec::string("secret-name", "Take the settings from this Secret, not from local.settings.json"))
        .option(OptionSpec::string("pull-secret", "The Secret that lets the cluster pull the image"))
        .option(
            OptionSpec::choice(
                "service-type",
                "How HTTP functions are reached",
                &["LoadBalancer", "ClusterIP", "NodePort"],
            )
            .default_value("LoadBalancer"),
        )
        .option(OptionSpec::integer("min-replicas", "The fewest replicas that KEDA scales to"))
        .option(OptionSpec::integer("max-replicas", "The most replicas that KEDA scales to"))
        .option(OptionSpec::integer("polling-interval", "Seconds between KEDA's checks"))
        .option(OptionSpec::integer("cooldown-period", "Idle seconds before KEDA scales to zero"));
    CommandSpec::new("kubernetes", "Run the app on Kubernetes")
        .subcommand(deploy)
        .subcommand(named("delete", "Remove what `deploy` made"))
}

fn check_names(options: &Options) -> Result<(), UserError> {
    for (option, longest, extra) in
        [("name", MAX_NAME_LENGTH, "-"), ("namespace", 63, "-"), ("secret-name", 253, "-."), ("pull-secret", 253, "-.")]
    {
        let Some(name) = options.string(option) else { continue };
        let is_plain = |character: char| character.is_ascii_lowercase() || character.is_ascii_digit();
        let starts_well =
            name.starts_with(|first: char| first.is_ascii_lowercase() || (option != "name" && first.is_ascii_digit()));
        if !starts_well
            || !name.ends_with(is_plain)
            || name.len() > longest
            || !name.chars().all(|character| is_plain(character) || extra.contains(character))
        {
            return Err(UserError::usage(format!("`--{option} {name}` is not a Kubernetes name")).hint(format!(
                "Use up to {longest} lower-case letters, digits and hyphens, such as `{}`",
                func_stack::kebab_case(name)
            )));
        }
    }
    Ok(())
}

fn deploy(context: &Context, request: &RunCommand) -> Result<()> {
    let (project, options) = (func_project::find_root(&request.directory), &request.options);
    let (local, is_dry) = (LocalSettings::read(&project)?, options.flag("dry-run"));
    let mut image = Image::choose(options)?;
    let kubectl = (!is_dry).then(|| Kubectl::find(context, options)).transpose()?;
    context.progress("Listing the app's functions");
    let listing = func_stack::output_of(
        context,
        func_stack::func(context).args(["start", "--list", "--json"]).arg(&project),
        None,
    )?;
    let functions: Vec<Function> = serde_json::from_slice(&listing)?;
    image.plan_files(&project, &local)?;
    let (settings, own_secret) = (Settings::from_local(&local.environment())?, options.string("secret-name"));
    let keys = kubectl.as_ref().zip(own_secret).and_then(|(kubectl, name)| kubectl.keys_of_secret(name));
    let may_lack_keys = own_secret.is_some() && keys.is_none();
    let settings = keys.map(|keys| settings.with_keys(keys)).unwrap_or(settings);
    let objects = Deployment { context, options, image: &image.name, settings, may_lack_keys }.objects(&functions)?;
    let manifests: String = objects.iter().map(yaml::document).collect();
    let Some(kubectl) = kubectl else {
        context.output(Stream::Stdout, image.preview() + &manifests);
        return Ok(());
    };
    image.build_and_push(context, &project)?;
    context.progress("Applying the manifests");
    kubectl.apply(manifests)?;
    // A Deployment that has lost its last function would go on running the old code.
    if let Some(name) = manifests::unused_deployment(options, &objects) {
        let (ours, named) = (manifests::selector(options), format!("metadata.name={name}"));
        let selectors = ["--selector", &ours, "--field-selector", &named, "--ignore-not-found", "--output=name"];
        if let Err(error) = kubectl.delete("deployments", &selectors) {
            context.warn(format!("an earlier deploy may have left the Deployment {name} running: {error}"));
        }
    }
    Ok(())
}

fn delete(context: &Context, options: &Options) -> Result<()> {
    Kubectl::find(context, options)?
        .delete("deployments,services,secrets", &["--selector", &manifests::selector(options)])
}
