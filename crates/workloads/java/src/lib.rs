//! The Java stack: apps that the user's Maven builds with Microsoft's plugin.

mod scaffold;

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_packer::Contents;
use func_project::HOST_JSON;
use func_stack::function_json;
use func_workload_sdk::{
    App, Context, Detect, Detection, Detector, Init, Initializer, ListTemplates, Pack, Packed, Packer, Prepare,
    StackFilter, UserError, Workload, strings,
};

const RUNTIME: &str = "java";
const POM: &str = "pom.xml";
/// The plugin stages the app in a folder under this one.
const STAGING: &str = "target/azure-functions";

pub fn workload() -> Workload {
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "Java", &[], &[RUNTIME])],
        options: func_stack::project::options(),
    };
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.Java", env!("CARGO_PKG_VERSION"))
        .display_name("Java")
        .description("Create, run and pack Java apps with Maven")
        .initializer(initializer, |_: &Context, request: Init| Ok(scaffold::init(&request)))
        .detector(
            Detector { markers: strings([POM, "*.jar"]), worker_runtimes: strings([RUNTIME]) },
            |_: &Context, request: Detect| detect(&request.directory),
        )
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(scaffold::list()), scaffold::create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: func_packer::options(), ..Packer::default() }, pack)
}

fn detect(project: &Path) -> Result<Detection> {
    Ok(match func_files::text::read(&project.join(POM))? {
        Some(pom) if pom.content.contains("azure-functions") => Detection::yes("pom.xml uses Azure Functions"),
        Some(_) => Detection::maybe("found pom.xml"),
        None if function_json::entry_points(project, &[]).iter().any(|file| file.ends_with(".jar")) => {
            Detection::yes("found a built Java app")
        }
        None => Detection::no(),
    })
}

/// Builds unless told not to, and returns the staged app.
fn staged_app(context: &Context, project: &Path, no_build: bool) -> Result<PathBuf> {
    if !project.join(POM).is_file() {
        // A staged app, or an unpacked zip, is already built.
        anyhow::ensure!(
            !function_json::folders(project).is_empty(),
            UserError::new("the app has no pom.xml")
                .hint("Only Maven is supported; for Gradle, name the staged app's folder")
        );
        return Ok(project.to_owned());
    }
    if !no_build {
        let wrapper = project.join(if cfg!(windows) { "mvnw.cmd" } else { "mvnw" });
        let mut maven = if wrapper.is_file() {
            Command::new(wrapper)
        } else {
            func_stack::tool("mvn", "a JDK, and Maven from https://maven.apache.org")?
        };
        context.progress("Building with Maven");
        context.run(maven.args(["--batch-mode", "clean", "package", "-DskipTests"]).current_dir(project))?;
    }
    let staged = std::fs::read_dir(project.join(STAGING)).into_iter().flatten().flatten().map(|entry| entry.path());
    let newest = staged
        .filter(|folder| folder.join(HOST_JSON).is_file())
        .max_by_key(|folder| folder.metadata().and_then(|folder| folder.modified()).ok());
    let hint = if no_build {
        "Leave out `--no-build`"
    } else {
        "pom.xml must run the `package` goal of azure-functions-maven-plugin"
    };
    Ok(newest.ok_or_else(|| UserError::new(format!("there is no built app under {STAGING}")).hint(hint))?)
}

fn prepare(context: &Context, request: Prepare) -> Result<App> {
    Ok(App {
        worker_runtime: RUNTIME.into(),
        script_root: staged_app(context, &request.directory, request.no_build)?,
        ..App::default()
    })
}

fn pack(context: &Context, request: Pack) -> Result<Packed> {
    let root = staged_app(context, &request.directory, request.no_build)?;
    func_packer::pack(
        context,
        &request,
        &Contents { required: function_json::entry_points(&root, &[]), root: Some(root), ..Contents::default() },
    )
}
