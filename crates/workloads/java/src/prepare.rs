//! `worker/prepare`: the app as the host that will run it needs it.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_project::{HOST_JSON, LOCAL_SETTINGS, LocalSettings};
use func_workload_sdk::{App, Context, Env, Prepare, UserError};
use serde_json::{Value, json};

use crate::{
    builds::{Build, Builder},
    inputs::Inputs,
    jdk::{JAVA_HOME, Jdk, feature_version},
    layout::Layout,
    libraries,
    project::{self, Project, RUNTIME},
    staged,
    worker::{Compiled, PROTOCOL},
};

pub(crate) fn run(context: &Context, request: Prepare) -> Result<App> {
    let project = Project::find(&request.directory, &request.env)?;
    let mut app = App { worker_runtime: RUNTIME.into(), script_root: request.directory.clone(), ..App::default() };
    if let Some(project) = &project {
        app.other.insert("projectRoot".into(), json!(request.directory.to_string_lossy()));
        add_settings(&mut app, &request, &project.module.join(LOCAL_SETTINGS))?;
    }
    if !request.worker_protocols.iter().any(|protocol| protocol == PROTOCOL) {
        if let Some(project) = &project {
            use_staged(context, project, &request, &mut app)?;
        }
        // Microsoft's host never looks on PATH.
        app.env.extend(Jdk::find(&request.env).map(|jdk| (JAVA_HOME.to_owned(), jdk.home.display().to_string())));
        return Ok(app);
    }
    let jdk = Jdk::find(&request.env)?.able_to_compile_the_worker()?;
    let worker = Compiled::get(context, jdk, &request.directory)?;
    let compiled = match &project {
        Some(project) => from_source(&Builder { context, project, worker: &worker }, &request, &mut app)?,
        None => None,
    };
    let staged = json!({ "classpath": [worker.annotations()], "warnings": [] });
    let launch = compiled.map_or_else(|| write_launch(context.data_directory(), &staged), Ok)?;
    let settings: Env = request.env.into_iter().chain(app.env.clone()).collect();
    Ok(App { worker: Some(worker.command(&launch, &settings)), ..app })
}

fn write_launch(folder: &Path, launch: &Value) -> Result<PathBuf> {
    Ok(func_stack::unpack(folder, &[("app.json", &launch.to_string())])?.join("app.json"))
}

fn use_staged(context: &Context, project: &Project, request: &Prepare, app: &mut App) -> Result<()> {
    app.script_root = staged::app(context, project, request.no_build)?;
    // The plug-in may have been told to take the settings from elsewhere.
    let has_own = project.module.join(LOCAL_SETTINGS).is_file();
    if has_own { Ok(()) } else { add_settings(app, request, &app.script_root.join(LOCAL_SETTINGS)) }
}

/// Returns the file that tells the worker which classes to index, or `None` if the app is to run from a staged folder.
fn from_source(builder: &Builder<'_>, request: &Prepare, app: &mut App) -> Result<Option<PathBuf>> {
    let project = builder.project;
    // Quarkus writes most of an app, and stages it, while it packages.
    let must_package = project::build_text(&project.module).contains("quarkus-azure-functions");
    let build = match request.no_build {
        _ if must_package => None,
        true => builder.last().filter(|last| staged::newest(project).is_none_or(|(time, _)| time < last.finished)),
        false => Some(builder.update()?),
    };
    let Some(build) = build else {
        use_staged(builder.context, project, request, app)?;
        let watch = || Inputs::read(&project.root).watch(&request.directory, &Layout::default());
        app.watch = (!request.no_build).then(watch);
        return Ok(None);
    };
    app.script_root = script_root(project, &build.layout)?;
    app.watch = (!request.no_build).then(|| build.inputs.watch(&request.directory, &build.layout));
    build.layout.local_settings.iter().try_for_each(|file| add_settings(app, request, file))?;
    let own = build.jars.last().map(|jar| jar.file.clone());
    let mut classpath: Vec<PathBuf> = own.iter().cloned().chain(build.resolve(&build.layout.classpath)).collect();
    classpath.dedup();
    classpath.push(builder.worker.annotations().to_owned());
    classpath.iter_mut().for_each(|jar| *jar = libraries::unsigned(builder.context.data_directory(), jar));
    let deployed = build.jars.iter().filter(|jar| classpath.contains(&jar.file));
    let classes: BTreeSet<&String> =
        deployed.flat_map(|jar| &jar.function_classes).chain(&build.library_classes).collect();
    let launch =
        json!({ "classpath": serde_json::to_value(&classpath)?, "classes": classes, "warnings": warnings(&build) });
    // Beside the app's jar, it is pruned with that build.
    write_launch(own.as_deref().and_then(Path::parent).unwrap_or(builder.context.data_directory()), &launch).map(Some)
}

/// The folder of the `host.json` that the plug-in would stage.
fn script_root(project: &Project, layout: &Layout) -> Result<PathBuf, UserError> {
    let Some(file) = layout.host_json.as_ref().filter(|file| file.is_file()) else { return Ok(project.module.clone()) };
    file.parent().filter(|_| file.ends_with(HOST_JSON)).map(Path::to_owned).ok_or_else(|| {
        UserError::new(format!("the plug-in's `hostJson` is `{}`, which has another name", file.display()))
            .hint("Name the file host.json, in any folder, or run `mvn package azure-functions:run`")
    })
}

/// `func` reads only the settings of the folder that it was started for. Those, and the environment, win.
fn add_settings(app: &mut App, request: &Prepare, file: &Path) -> Result<()> {
    let Some(folder) = file.parent().filter(|folder| file.ends_with(LOCAL_SETTINGS) && *folder != request.directory)
    else {
        return Ok(());
    };
    let is_unset = |name: &str| func_stack::setting(&request.env, &name.replace(':', "__")).is_none();
    let values = LocalSettings::read(folder)?.environment().into_iter();
    app.env.extend(values.filter(|(name, _)| name != "AZURE_FUNCTIONS_ENVIRONMENT" && is_unset(name)));
    Ok(())
}

fn warnings(build: &Build) -> Vec<String> {
    let mut warnings = Vec::new();
    if !build.layout.is_packaged {
        warnings.push(
            "The build does not run Microsoft's plug-in, so the app cannot be packed for Azure. Add the `package` goal of \
             azure-functions-maven-plugin, or Gradle's com.microsoft.azure.azurefunctions."
                .to_owned(),
        );
    }
    let needed = build.jars.iter().filter_map(|jar| jar.java_needed).max();
    let in_azure = build.layout.azure_java.as_deref().and_then(feature_version);
    if let Some((needed, in_azure)) = needed.zip(in_azure).filter(|(needed, in_azure)| needed > in_azure) {
        warnings.push(format!(
            "The classes are compiled for Java {needed}, and Azure will not load them on the Java {in_azure} that the \
             plug-in's `javaVersion` asks for. Make the two the same."
        ));
    }
    warnings
}
