//! The folder in which Microsoft's plug-in stages an app, as Azure gets it.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::Result;
use func_project::HOST_JSON;
use func_workload_sdk::{Context, UserError};

use crate::{
    gradle,
    inputs::Inputs,
    maven,
    project::{Project, Tool},
};

fn parent(project: &Project) -> &'static str {
    match project.tool {
        Tool::Maven => "target/azure-functions",
        Tool::Gradle => "build/azure-functions",
    }
}

/// The app that was staged last, and when.
pub(crate) fn newest(project: &Project) -> Option<(SystemTime, PathBuf)> {
    let folders = std::fs::read_dir(project.module.join(parent(project))).into_iter().flatten().flatten();
    let staged_at = |folder: &Path| {
        // Staging again rewrites these files, and leaves the folder's own time alone.
        let written = func_stack::function_json::folders(folder).into_iter().map(|own| own.join("function.json"));
        written.chain([folder.to_owned()]).flat_map(|path| path.metadata()?.modified()).max()
    };
    let apps = folders.map(|entry| entry.path()).filter(|folder| folder.join(HOST_JSON).is_file());
    apps.filter_map(|folder| Some((staged_at(&folder)?, folder))).max()
}

/// Builds unless told not to, and returns the staged app.
pub(crate) fn app(context: &Context, project: &Project, no_build: bool) -> Result<PathBuf> {
    match project.tool {
        _ if no_build => {}
        Tool::Maven => maven::package(context, project)?,
        Tool::Gradle => gradle::package(context, project)?,
    }
    if let Some((_, folder)) = newest(project) {
        return Ok(folder);
    }
    let hint = match project.tool {
        _ if no_build => "Leave out `--no-build`",
        _ if !declares_a_function(project) => "The app has no functions yet; add one with `func new`",
        Tool::Maven => "pom.xml must run the `package` goal of azure-functions-maven-plugin",
        Tool::Gradle => "The build must apply the plug-in com.microsoft.azure.azurefunctions",
    };
    Err(UserError::new(format!("there is no built app under {}", parent(project))).hint(hint).into())
}

fn declares_a_function(project: &Project) -> bool {
    let inputs = Inputs::read(&project.root);
    let mut sources = inputs.under(&project.module).flat_map(std::fs::read);
    sources.any(|source| String::from_utf8_lossy(&source).contains("FunctionName"))
}
