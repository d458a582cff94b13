//! Custom handlers: an app whose functions are served by its own program, in any language.

mod handler;
mod scaffold;

use std::path::Path;

use anyhow::Result;
use func_packer::Contents;
use func_project::HostJson;
use func_workload_sdk::{
    App, Context, Detect, Detection, Detector, Init, Initializer, ListTemplates, Pack, Packed, Packer, Prepare,
    StackFilter, Workload, strings,
};
use handler::{EXECUTABLE, Handler, Target};

const RUNTIME: &str = "custom";

pub fn workload() -> Workload {
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "Custom handler", &[], &scaffold::LANGUAGES)],
        options: func_stack::project::options(),
    };
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.Custom", env!("CARGO_PKG_VERSION"))
        .display_name("Custom handlers")
        .description("Create, run and pack apps that bring their own server, in Go, Rust or anything else")
        .initializer(initializer, |_: &Context, request: Init| Ok(scaffold::init(&request)))
        .detector(
            Detector { markers: strings(["host.json"]), worker_runtimes: strings([RUNTIME]) },
            |_: &Context, request: Detect| detect(&request.directory),
        )
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(scaffold::list()), scaffold::create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: func_packer::options(), ..Packer::default() }, pack)
}

/// A `host.json` that cannot be read may well describe a handler, so that is an error and not a no.
fn detect(project: &Path) -> Result<Detection> {
    Ok(match HostJson::read(project)?.get(EXECUTABLE) {
        Some(_) => Detection::yes("host.json describes a custom handler"),
        None => Detection::no(),
    })
}

fn prepare(context: &Context, request: Prepare) -> Result<App> {
    let handler = Handler::read(&request.directory)?;
    let built = if request.no_build { None } else { handler.build(context, Target::ThisMachine)? };
    Ok(App {
        worker_runtime: RUNTIME.into(),
        watch: Some(handler.watch(built.is_some())),
        env: built
            .map(|path| {
                (format!("AzureFunctionsJobHost__{}", EXECUTABLE.replace(':', "__")), path.display().to_string())
            })
            .into_iter()
            .collect(),
        script_root: request.directory,
        ..App::default()
    })
}

fn pack(context: &Context, request: Pack) -> Result<Packed> {
    func_packer::require_host_json(&request.directory)?;
    let handler = Handler::read(&request.directory)?;
    if !request.no_build {
        handler.build(context, Target::Azure)?;
    }
    let program = handler.program_in_app();
    let is_from_cargo = request.directory.join("Cargo.toml").is_file()
        && !program.as_ref().is_some_and(|path| path.starts_with("target/"));
    let contents = Contents {
        required: program.iter().cloned().chain(handler.scripts()).collect(),
        executable: program.into_iter().collect(),
        skipped: is_from_cargo.then(|| ("target".to_owned(), "build output")).into_iter().collect(),
        ..Contents::default()
    };
    func_packer::pack(context, &request, &contents)
}
