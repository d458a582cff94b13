//! The Java stack: apps that the user's Maven or Gradle builds, run by a worker that the user's JDK compiles.

mod builds;
mod effective_pom;
mod gradle;
mod inputs;
mod jar;
mod javac;
mod jdk;
mod layout;
mod libraries;
mod lock;
mod maven;
mod prepare;
mod project;
mod scaffold;
mod staged;
mod worker;
mod worker_files;

use std::path::Path;

use anyhow::Result;
use func_packer::Contents;
use func_stack::function_json;
use func_workload_sdk::{
    Context, Detect, Detection, Detector, Env, Init, Initializer, ListTemplates, Pack, Packed, Packer, StackFilter,
    Workload, strings,
};
use project::{BUILD_FILES, Project, RUNTIME};

pub fn workload() -> Workload {
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "Java", &[], &[RUNTIME])],
        options: func_stack::project::options(),
    };
    let markers = strings(BUILD_FILES.into_iter().chain(["*.jar"]));
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.Java", env!("CARGO_PKG_VERSION"))
        .display_name("Java")
        .description("Create, run and pack Java apps with Maven or Gradle")
        .initializer(initializer, |_: &Context, request: Init| Ok(scaffold::init(&request)))
        .detector(Detector { markers, worker_runtimes: strings([RUNTIME]) }, |_: &Context, request: Detect| {
            Ok(detect(&request.directory))
        })
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(scaffold::list()), scaffold::create)
        .worker(StackFilter::default(), prepare::run)
        .pack(Packer { options: func_packer::options(), ..Packer::default() }, pack)
}

fn detect(folder: &Path) -> Detection {
    match project::build_file(folder) {
        Some(name) if project::uses_functions(folder) => Detection::yes(format!("{name} uses Azure Functions")),
        Some(_) if !project::apps_below(folder).is_empty() => Detection::yes("a module uses Azure Functions"),
        Some(name) => Detection::maybe(format!("found {name}")),
        None if function_json::entry_points(folder, &[]).iter().any(|file| file.ends_with(".jar")) => {
            Detection::yes("found a built Java app")
        }
        None => Detection::no(),
    }
}

fn pack(context: &Context, request: Pack) -> Result<Packed> {
    let root = match Project::find(&request.directory, &Env::new())? {
        Some(project) => staged::app(context, &project, request.no_build)?,
        None => request.directory.clone(),
    };
    func_packer::pack(
        context,
        &request,
        &Contents { required: function_json::entry_points(&root, &[]), root: Some(root), ..Contents::default() },
    )
}
