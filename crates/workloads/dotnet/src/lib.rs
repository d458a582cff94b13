//! The .NET stack: C# and F# on the isolated worker, built by the user's `dotnet`.

mod definition;
mod evaluation;
mod msbuild;
mod outputs;
mod pack;
mod project;
mod project_file;
mod quick;
mod scaffold;
mod sdk;
mod secrets;
mod start;

use std::path::Path;

use func_workload_sdk::{
    Context, Detect, Detection, Detector, Initializer, ListTemplates, OptionSpec, Packer, Stack, StackFilter, Workload,
    strings,
};

const RUNTIME: &str = "dotnet-isolated";

pub fn workload() -> Workload {
    let stack = Stack {
        worker_runtime: Some(RUNTIME.into()),
        ..func_stack::stack("dotnet", ".NET", &[RUNTIME], &project::LANGUAGES)
    };
    let framework = OptionSpec::choice("target-framework", "The version of .NET", &scaffold::FRAMEWORKS);
    let detector = Detector {
        markers: strings(["*.csproj", "*.fsproj", "*.sln", "*.slnx", outputs::METADATA, outputs::WORKER_CONFIG]),
        worker_runtimes: strings([RUNTIME, "dotnet"]),
    };
    let pack_options = [func_packer::options_with_remote_build(), project::options()].concat();
    Workload::new("dotnet")
        .bundled_as("Azure.Functions.Cli.Workload.Dotnet", env!("CARGO_PKG_VERSION"))
        .display_name(".NET")
        .description("Create, run and pack C# and F# apps for the isolated worker")
        .initializer(
            Initializer { stacks: vec![stack], options: [func_stack::project::options(), vec![framework]].concat() },
            scaffold::init,
        )
        .detector(detector, |_: &Context, request: Detect| Ok(detect(&request.directory)))
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(scaffold::list()), scaffold::create)
        .worker(StackFilter::default(), start::prepare)
        .worker_options(start::options())
        .pack(Packer { options: pack_options, ..Packer::default() }, pack::run)
}

/// Detection must be quick, so it only reads files; the commands then ask MSBuild.
fn detect(directory: &Path) -> Detection {
    let projects = project::files_in(directory);
    match projects.iter().find(|file| project::looks_like_app(file)) {
        Some(file) => Detection::yes("found a Functions project file").language(project::language(file)),
        None if outputs::is_app(directory) => Detection::yes("found a built .NET app"),
        None if !projects.is_empty() => Detection::maybe("found a project file"),
        None if !project::apps_below(directory).is_empty() => Detection::maybe("found a solution with a Functions app"),
        None => Detection::no(),
    }
}
