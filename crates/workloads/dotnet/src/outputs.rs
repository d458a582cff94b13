//! Folders that hold a built app.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::Result;
use func_files::jsonc::Document;
use func_project::HOST_JSON;
use func_workload_sdk::UserError;
use serde_json::Value;

use crate::{
    evaluation::Evaluation,
    project::{self, Project, entries},
    sdk::{self, Runtimes},
};

/// The functions, for a host that does not ask the app. Not every SDK writes it.
pub(crate) const METADATA: &str = "functions.metadata";
pub(crate) const WORKER_CONFIG: &str = "worker.config.json";
/// The binding extensions, which only Microsoft's host loads.
pub(crate) const EXTENSIONS: &str = ".azurefunctions";
/// Where Core Tools builds, and so where a build for Microsoft's host goes.
pub(crate) const FOR_MICROSOFTS_HOST: &str = "bin/output";
/// Configuration, framework, runtime and `publish`.
const DEPTH: u8 = 4;

fn json(file: &Path) -> Value {
    Document::read_or_empty(file).map_or(Value::Null, |document| document.root.into())
}

/// A field of the description in `worker.config.json`.
pub(crate) fn described(folder: &Path, key: &str) -> Option<String> {
    json(&folder.join(WORKER_CONFIG))["description"][key].as_str().map(str::to_owned)
}

pub(crate) fn is_app(folder: &Path) -> bool {
    folder.join(METADATA).is_file() || described(folder, "language").is_some_and(|name| name == crate::RUNTIME)
}

/// Editors and `dotnet run` start `func` in such a folder.
pub(crate) fn is_built_app(folder: &Path) -> bool {
    is_app(folder) && project::files_in(folder).is_empty()
}

fn assembly(folder: &Path) -> Option<PathBuf> {
    described(folder, "defaultWorkerPath").map(|name| folder.join(name))
}

/// The apps in a folder and under it.
pub(crate) fn under(folder: &Path) -> Vec<PathBuf> {
    fn search(folder: &Path, depth: u8) -> Vec<PathBuf> {
        let below = entries(folder).into_iter().filter(|path| depth > 0 && path.is_dir() && !project::is_hidden(path));
        let own = is_app(folder).then(|| folder.to_owned());
        own.into_iter().chain(below.flat_map(|path| search(&path, depth - 1))).collect()
    }
    search(folder, DEPTH)
}

/// The user's builds of a project, in the folders that MSBuild names.
pub(crate) fn of_project(project: &Project, evaluate: impl Fn(&Project) -> Result<Evaluation>) -> Result<Vec<PathBuf>> {
    let is_narrowed = project.configuration.is_some() || project.framework.is_some();
    let configurations = project.configuration.as_deref().map_or(vec!["Debug", "Release"], |chosen| vec![chosen]);
    let mut roots = Vec::from_iter((!is_narrowed).then(|| project.folder().join("bin")));
    for configuration in configurations {
        let evaluation = evaluate(&Project { configuration: Some(configuration.into()), ..project.clone() })?;
        roots.extend(["OutDir", "OutputPath", "PublishDir"].iter().filter_map(|name| evaluation.path(name)));
        let Some(base) = evaluation.path("BaseOutputPath") else { continue };
        // Under `artifacts`, `bin/<project>/release` has its sibling in `publish/<project>/release`.
        let published = evaluation.path("ArtifactsPath").zip(base.file_name());
        let published = published.map(|(artifacts, name)| artifacts.join("publish").join(name));
        for base in published.into_iter().chain([base]) {
            roots.extend(entries(&base).into_iter().filter(|folder| is_chosen(folder, project, configuration)));
        }
    }
    roots.sort();
    roots.dedup();
    let is_for_framework = |folder: &PathBuf| {
        let built_for = runtime_options(folder)["tfm"].as_str().and_then(sdk::version);
        project.framework.as_deref().is_none_or(|asked| built_for == sdk::version(asked))
    };
    Ok(roots.iter().flat_map(|root| under(root)).filter(is_for_framework).collect())
}

/// Whether a folder such as `Release` or `release_linux-x64` counts.
fn is_chosen(folder: &Path, project: &Project, configuration: &str) -> bool {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    project.configuration.is_none() || name.split('_').next().is_some_and(|own| own.eq_ignore_ascii_case(configuration))
}

/// A copy keeps its time, so a publish is as new as the build that it came from, and wins over it.
pub(crate) fn newest(folders: Vec<PathBuf>, project: &Project) -> Result<PathBuf, UserError> {
    let rank = |folder: &PathBuf| (built_at(folder), time(folder.join(HOST_JSON)), is_published(folder, project));
    folders
        .into_iter()
        .max_by_key(rank)
        .ok_or_else(|| UserError::new(format!("{} has not been built", project.name())).hint("Leave out `--no-build`"))
}

fn time(file: PathBuf) -> Option<SystemTime> {
    file.metadata().ok()?.modified().ok()
}

pub(crate) fn built_at(folder: &Path) -> Option<SystemTime> {
    assembly(folder).and_then(time).or_else(|| time(folder.join(METADATA)))
}

pub(crate) fn is_published(folder: &Path, project: &Project) -> bool {
    let mut own_part = folder.ancestors().take_while(|above| !project.folder().starts_with(above));
    own_part.any(|above| above.ends_with("publish"))
}

/// The project that a folder was built from: the one above it, or the one that its sibling under `artifacts` names.
pub(crate) fn project_of(folder: &Path) -> Option<Project> {
    let in_artifacts = || {
        let name = folder.parent()?.file_name()?;
        let assets = json(&folder.ancestors().nth(3)?.join("obj").join(name).join("project.assets.json"));
        assets["project"]["restore"]["projectPath"].as_str().map(PathBuf::from).filter(|file| file.is_file())
    };
    let above = || {
        let home = folder
            .ancestors()
            .skip(1)
            .take(usize::from(DEPTH) + 2)
            .find(|up| up.join(HOST_JSON).is_file() && !is_built_app(up))?;
        let (files, assembly) = (project::files_in(home), assembly(folder).unwrap_or_default());
        let named = files.iter().find(|file| file.file_stem() == assembly.file_stem());
        named.or(files.first()).filter(|file| func_files::owner::may_apply(file, folder)).cloned()
    };
    in_artifacts().or_else(above).map(Project::at)
}

fn runtime_options(folder: &Path) -> Value {
    assembly(folder)
        .map_or(Value::Null, |dll| json(&dll.with_extension("runtimeconfig.json"))["runtimeOptions"].clone())
}

pub(crate) fn require_runtimes(folder: &Path, runtimes: &Runtimes) -> Result<(), UserError> {
    let options = runtime_options(folder);
    let frameworks = options["frameworks"].as_array().into_iter().flatten().chain([&options["framework"]]);
    let mut needed =
        frameworks.filter_map(|one| Some((one["name"].as_str()?, sdk::version(one["version"].as_str()?)?)));
    needed
        .try_for_each(|(name, version)| runtimes.require(name, version, options["rollForward"].as_str().unwrap_or("")))
}

/// A self-contained app is started by its own program, and needs no `dotnet`.
pub(crate) fn own_program(folder: &Path) -> Option<String> {
    described(folder, "defaultExecutablePath")?.strip_prefix("{WorkerRoot}").map(str::to_owned)
}
