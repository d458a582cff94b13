//! `func kubernetes`: an image, manifests and KEDA scaling for an app, applied with `docker` and `kubectl`.

mod image;
mod manifests;
mod scalers;
mod yaml;

use std::process::Command;

use anyhow::Result;
use func_project::LocalSettings;
use func_workload_sdk::{
    CommandSpec, Context, Exit, Function, OptionSpec, Options, RunCommand, Stream, UserError, Workload,
};
use image::Image;
use manifests::Deployment;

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

fn kubectl(options: &Options) -> Result<Command> {
    let mut command = func_stack::tool("kubectl", "kubectl from https://kubernetes.io/docs/tasks/tools")?;
    command.args(options.string("namespace").into_iter().flat_map(|namespace| ["--namespace", namespace]));
    Ok(command)
}

fn deploy(context: &Context, request: &RunCommand) -> Result<()> {
    let (project, options) = (func_project::find_root(&request.directory), &request.options);
    let (local, is_dry) = (LocalSettings::read(&project)?, options.flag("dry-run"));
    let mut image = Image::choose(options)?;
    let apply = (!is_dry).then(|| kubectl(options)).transpose()?;
    context.progress("Listing the app's functions");
    let listing = func_stack::output_of(
        context,
        func_stack::func(context).args(["start", "--list", "--json"]).arg(&project),
        None,
    )?;
    let functions: Vec<Function> = serde_json::from_slice(&listing)?;
    image.plan_files(&project, &local)?;
    let objects =
        Deployment { context, options, image: &image.name, settings: local.environment() }.objects(&functions)?;
    let manifests: String = objects.iter().map(yaml::document).collect();
    let Some(mut apply) = apply else {
        context.output(Stream::Stdout, image.preview() + &manifests);
        return Ok(());
    };
    image.build_and_push(context, &project)?;
    context.progress("Applying the manifests");
    // On stdin, since they hold the settings. Server-side, so that no annotation keeps a copy of those.
    let applied = func_stack::output_of(
        context,
        apply.args(["apply", "--server-side", "--force-conflicts", "--field-manager=func", "--filename", "-"]),
        Some(manifests.into()),
    )?;
    context.output(Stream::Stdout, String::from_utf8_lossy(&applied));
    Ok(())
}

fn delete(context: &Context, options: &Options) -> Result<()> {
    let selector = manifests::selector(options.string("name").unwrap_or_default());
    let keda = func_stack::output_of(
        context,
        kubectl(options)?.args(["api-resources", "--api-group=keda.sh", "--output=name"]),
        None,
    )?;
    let kinds = if keda.trim_ascii().is_empty() {
        "deployments,services,secrets"
    } else {
        "scaledobjects.keda.sh,deployments,services,secrets"
    };
    context.run(kubectl(options)?.args(["delete", kinds, "--selector", &selector]))
}
