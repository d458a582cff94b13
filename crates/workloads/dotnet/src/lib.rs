//! The .NET stack: C# on the isolated worker, built by the user's `dotnet`.

mod scaffold;

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_packer::Contents;
use func_workload_sdk::{
    App, Context, Detect, Detection, Detector, Init, Initializer, ListTemplates, OptionSpec, Pack, Packed, Packer,
    Prepare, Stack, StackFilter, UserError, Workload, strings,
};

const RUNTIME: &str = "dotnet-isolated";
/// The build writes it beside the app, and the host reads the functions from it.
const METADATA: &str = "functions.metadata";
const BUILD_OUTPUT: &str = "bin/output";

pub fn workload() -> Workload {
    let stack =
        Stack { worker_runtime: Some(RUNTIME.into()), ..func_stack::stack("dotnet", ".NET", &[RUNTIME], &["c#"]) };
    let framework = OptionSpec::choice("target-framework", "The version of .NET", &scaffold::FRAMEWORKS);
    let detector = Detector {
        markers: strings(["*.csproj", "*.fsproj", METADATA]),
        worker_runtimes: strings([RUNTIME, "dotnet"]),
    };
    Workload::new("dotnet")
        .bundled_as("Azure.Functions.Cli.Workload.Dotnet", env!("CARGO_PKG_VERSION"))
        .display_name(".NET")
        .description("Create, run and pack C# apps for the isolated worker")
        .initializer(
            Initializer { stacks: vec![stack], options: [func_stack::project::options(), vec![framework]].concat() },
            |_: &Context, request: Init| Ok(scaffold::init(&request)),
        )
        .detector(detector, |_: &Context, request: Detect| Ok(detect(&request.directory)))
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(scaffold::list()), scaffold::create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: func_packer::options_with_remote_build(), ..Packer::default() }, pack)
}

fn project_files(directory: &Path) -> Vec<PathBuf> {
    let files = std::fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path());
    files
        .filter(|path| path.extension().is_some_and(|extension| extension == "csproj" || extension == "fsproj"))
        .collect()
}

fn is_built(directory: &Path) -> bool {
    directory.join(METADATA).is_file() && project_files(directory).is_empty()
}

fn mentions(file: &Path, text: &str) -> bool {
    func_files::text::read(file).ok().flatten().is_some_and(|file| file.content.contains(text))
}

fn detect(directory: &Path) -> Detection {
    let projects = project_files(directory);
    match () {
        () if projects.iter().any(|file| mentions(file, "Functions")) => {
            Detection::yes("found a Functions project file")
        }
        () if directory.join(METADATA).is_file() => Detection::yes(format!("found {METADATA}")),
        () if !projects.is_empty() => Detection::maybe("found a project file"),
        () => Detection::no(),
    }
}

fn project_file(directory: &Path) -> Result<PathBuf> {
    let [project] = &project_files(directory)[..] else {
        return Err(UserError::new(format!("{} must hold exactly one .csproj or .fsproj", directory.display()))
            .hint("For an app that is already built, pass `--no-build`")
            .into());
    };
    if mentions(project, "Microsoft.NET.Sdk.Functions") {
        return Err(UserError::new("the app uses the in-process model, which is not supported")
            .hint("Move it to the isolated worker, or use Core Tools v4")
            .into());
    }
    Ok(project.clone())
}

/// Runs `dotnet <verb>` on the app's project.
fn build(context: &Context, directory: &Path, verb: &[&str], output: &Path) -> Result<()> {
    let project = project_file(directory)?;
    let mut dotnet = func_stack::tool("dotnet", "the .NET SDK from https://dot.net")?;
    context.progress(format!("Building with `dotnet {}`", verb[0]));
    context.run(dotnet.args(verb).arg(project).arg("--output").arg(output).arg("--nologo").current_dir(directory))
}

/// The folder itself if it is a built app, else the newest one under `bin`.
fn last_built(directory: &Path) -> Result<PathBuf, UserError> {
    fn search(folder: &Path, depth: u8) -> Vec<PathBuf> {
        if folder.join(METADATA).is_file() {
            return vec![folder.to_owned()];
        }
        std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|_| depth > 0)
            .flat_map(|entry| search(&entry.path(), depth - 1))
            .collect()
    }
    let found = search(directory, 0).into_iter().chain(search(&directory.join("bin"), 3));
    let newest = found.max_by_key(|folder| folder.join(METADATA).metadata().and_then(|file| file.modified()).ok());
    newest.ok_or_else(|| {
        UserError::new(format!("{} holds no built app: there is no {METADATA}", directory.display()))
            .hint("Leave out `--no-build`")
    })
}

fn prepare(context: &Context, request: Prepare) -> Result<App> {
    let output = request.directory.join(BUILD_OUTPUT);
    // Editors and `dotnet run` start `func` in the build's output.
    let script_root = if request.no_build || is_built(&request.directory) {
        last_built(&request.directory)?
    } else {
        build(context, &request.directory, &["build"], &output).map(|()| output)?
    };
    Ok(App { worker_runtime: RUNTIME.into(), script_root, ..App::default() })
}

fn pack(context: &Context, request: Pack) -> Result<Packed> {
    if request.options.flag(func_packer::REMOTE_BUILD) {
        return func_packer::pack(context, &request, &sources(&request.directory)?);
    }
    let staging = tempfile::Builder::new().prefix("func-pack-").tempdir()?;
    let root = match request.no_build || is_built(&request.directory) {
        true => last_built(&request.directory)?,
        false => build(context, &request.directory, &["publish", "--configuration", "Release"], staging.path())
            .map(|()| staging.path().to_owned())?,
    };
    let required = strings([METADATA]).into_iter().chain(runtime_files(&root)).collect();
    func_packer::pack(context, &request, &Contents { root: Some(root), required, ..Contents::default() })
}

/// What Azure needs to build the app: its folder, without what was built here.
fn sources(directory: &Path) -> Result<Contents> {
    func_packer::require_host_json(directory)?;
    let project = project_file(directory)?;
    if mentions(&project, "<ProjectReference Include=\"..") {
        let problem = format!("{} refers to a project outside its folder, which Azure cannot reach", project.display());
        return Err(UserError::new(problem).hint("Build the app here instead").into());
    }
    Ok(Contents {
        required: project.file_name().map(|name| name.to_string_lossy().into_owned()).into_iter().collect(),
        skipped: ["bin", "obj"].map(|name| (name.to_owned(), "build output")).into(),
        ..Contents::default()
    })
}

/// The assemblies that the build put beside the app, and the file that says how to start it.
fn runtime_files(root: &Path) -> impl Iterator<Item = String> {
    let names =
        std::fs::read_dir(root).into_iter().flatten().flatten().flat_map(|entry| entry.file_name().into_string());
    names.filter(|name| name.ends_with(".dll") || name == "worker.config.json")
}
