//! `pack/run`: the published app, or its sources for Azure to build.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::platform::with_slashes;
use func_packer::Contents;
use func_workload_sdk::{Context, Pack, Packed, UserError};

use crate::{
    definition,
    evaluation::{self, Evaluation},
    msbuild,
    outputs::{self, EXTENSIONS},
    project::{self, Project, entries},
    quick,
};

const BUILD_OUTPUT: &str = "build output";

pub(crate) fn run(context: &Context, request: Pack) -> Result<Packed> {
    let is_remote = request.options.flag(func_packer::REMOTE_BUILD);
    if !is_remote && outputs::is_built_app(&request.directory) {
        return func_packer::pack(context, &request, &built(context, request.directory.clone()));
    }
    let project = Project::choose(&request.directory, &request.options, "pack")?;
    let staging = tempfile::Builder::new().prefix("func-pack-").tempdir()?;
    let contents = if is_remote {
        sources(context, &project)?
    } else if request.no_build {
        last_built(context, &project)?
    } else {
        let configuration = project.configuration.clone().or(Some("Release".into()));
        let (project, _) = evaluation::with_framework(context, &Project { configuration, ..project }, |_| true)?;
        msbuild::run(context, &project, &mut msbuild::command(&project, "publish", staging.path())?)?;
        built(context, staging.path().to_owned())
    };
    func_packer::pack(context, &request, &contents)
}

fn built(context: &Context, root: PathBuf) -> Contents {
    if !root.join(EXTENSIONS).is_dir() {
        context.warn(format!("the build has no `{EXTENSIONS}` folder, from which Azure loads the app's bindings"));
    }
    let name = |path: &Path| with_slashes(path.strip_prefix(&root).unwrap_or(path));
    let is_needed = |name: &String| {
        [".dll", ".deps.json", ".runtimeconfig.json"].iter().any(|ending| name.ends_with(ending))
            || [outputs::METADATA, "extensions.json"].contains(&name.as_str())
    };
    let files = [root.clone(), root.join(EXTENSIONS)].into_iter().flat_map(|folder| entries(&folder));
    let program = outputs::own_program(&root);
    let required = files.map(|path| name(&path)).filter(is_needed).chain([outputs::WORKER_CONFIG.to_owned()]);
    let inner_apps = outputs::under(&root).into_iter().filter(|folder| *folder != root);
    Contents {
        required: required.chain(program.clone()).collect(),
        executable: program.into_iter().collect(),
        skipped: inner_apps.map(|folder| (name(&folder), "another build of the app")).collect(),
        root: Some(root.clone()),
        ..Contents::default()
    }
}

fn last_built(context: &Context, project: &Project) -> Result<Contents> {
    let evaluate = |project: &Project| Evaluation::or_read(Evaluation::remembered(context, project), project);
    let folders = outputs::of_project(project, evaluate)?;
    let debug = Project { configuration: Some("Debug".into()), ..project.clone() };
    let started = quick::last(&debug, &evaluate(&debug)?);
    let root = outputs::newest(folders, project).map_err(|error| match started {
        Some(_) => error.hint("What `func start` builds lacks parts that Azure needs. Leave out `--no-build`"),
        None => error,
    })?;
    context.info(format!("Packing the build in {}", root.strip_prefix(project.folder()).unwrap_or(&root).display()));
    if started.is_some_and(|folder| outputs::built_at(&folder) > outputs::built_at(&root)) {
        context.warn("`func start` has built the app since then, but without parts that Azure needs");
    }
    if outputs::is_published(&root, project) {
        return Ok(built(context, root));
    }
    // A project with several frameworks lists its files only once it is given one.
    let first = evaluate(&debug)?.frameworks().first().map(|&framework| framework.to_owned());
    let project = &Project { framework: project.framework.clone().or(first), ..project.clone() };
    let evaluation = Evaluation::or_read(Evaluation::ask(context, project, &["None", "Content"], &[]), project)?;
    let mut contents = built(context, root);
    let items = evaluation.items("None").chain(evaluation.items("Content"));
    let unpublished =
        items.filter(|item| item.get("CopyToPublishDirectory").is_some_and(|when| when.eq_ignore_ascii_case("Never")));
    let names = unpublished.filter_map(|item| {
        ["TargetPath", "Link", "Identity"].iter().find_map(|key| item.get(*key).filter(|name| !name.is_empty()))
    });
    contents.skipped.extend(names.map(|name| (name.replace('\\', "/"), "marked never to be published")));
    Ok(contents)
}

/// What Azure needs to build the app: its folder, without what was built here.
fn sources(context: &Context, project: &Project) -> Result<Contents> {
    let folder = project.folder();
    func_packer::require_host_json(folder)?;
    let evaluation =
        Evaluation::or_read(Evaluation::ask(context, project, &["ProjectReference", "Compile"], &[]), project)?;
    let paths = |kind| evaluation.identities(kind).filter_map(|path| evaluation.resolve(path));
    let central = definition::nearest(folder, definition::CENTRAL_VERSIONS)
        .filter(|_| evaluation.is("ManagePackageVersionsCentrally", "true"));
    // Packages add sources too, which Azure restores for itself.
    let linked = evaluation.identities("Compile").filter(|path| path.starts_with(".."));
    let mut needed = paths("ProjectReference").chain(linked.filter_map(|path| evaluation.resolve(path))).chain(central);
    if let Some(outside) = needed.find(|path| !path.starts_with(folder)) {
        let problem =
            format!("{} needs {}, outside its folder, which Azure cannot reach", project.name(), outside.display());
        return Err(UserError::new(problem).hint("Build the app here instead").into());
    }
    if let Some(shared) =
        definition::nearest(folder, definition::SHARED_PROPERTIES).filter(|file| !file.starts_with(folder))
    {
        context.warn(format!("Azure will build without {}, which is outside the app's folder", shared.display()));
    }
    let projects = paths("ProjectReference").chain([project.file.clone()]);
    let usual = projects.flat_map(|file| ["bin", "obj"].map(|name| file.with_file_name(name)));
    let named = ["BaseOutputPath", "BaseIntermediateOutputPath", "ArtifactsPath", "OutputPath", "PublishDir"];
    let made_here = usual.chain(named.iter().filter_map(|property| evaluation.path(property)));
    let others = project::files_in(folder).into_iter().filter(|file| *file != project.file);
    let reasons = made_here.map(|path| (path, BUILD_OUTPUT)).chain(others.map(|file| (file, "another project")));
    Ok(Contents {
        required: vec![project.name()],
        skipped: reasons.filter_map(|(path, why)| Some((with_slashes(path.strip_prefix(folder).ok()?), why))).collect(),
        ..Contents::default()
    })
}
