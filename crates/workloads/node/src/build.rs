//! Runs the app's `build` script.

use std::path::Path;

use anyhow::Result;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::{Context, UserError};

use crate::{
    compiler::Compiler,
    entry_points,
    manifest::{self, Manifest},
    package_manager::PackageManager,
    prebuilt::BUILD_STEP,
    tsc_script,
};

/// Builds unless nothing has changed since the last build. If saves are to follow, the compiler stays running.
pub(crate) fn compile_if_needed(context: &Context, project: &Path, manifest: &Manifest, watch: bool) -> Result<()> {
    let Some(output) = manifest.output_folder(project) else { return Ok(()) };
    let stamp = Stamp::new(context.data_directory(), project, BUILD_STEP);
    let is_input = |name: &str| {
        let is_written_beside = name.starts_with("__azurite")
            || [".zip", ".log", ".tsbuildinfo", ".swp"].iter().any(|ending| name.ends_with(ending));
        !is_written_beside && !["local.settings.json", "host.json", "func.json"].contains(&name)
    };
    // A workspace's packages, and `file:` ones, are source too.
    let packages = manifest.wanted();
    let folders =
        packages.iter().filter_map(|name| func_files::platform::real_path(manifest::resolve(project, name)?).ok());
    let linked = folders.filter(|folder| manifest::is_linked(folder));
    // Sources are noted before the build, so that a save during it is not taken as built.
    let own = Fingerprint::default().tree(
        project,
        &["node_modules", "__blobstorage__", "__queuestorage__", &output],
        &is_input,
    );
    let sources = linked
        .fold(own, |print, folder| print.tree(&folder, &["node_modules"], &is_input))
        .file(&PackageManager::of(project).lock_file)
        .finish();
    let state = || (sources.clone(), Fingerprint::default().tree(&project.join(&output), &[], &|_| true).finish());
    let plain = watch.then(|| tsc_script::recognise(project, manifest, &scripts(manifest), &output)).flatten();
    let compiler = plain.and_then(|build| Compiler::find(context, project, build, &output));
    if stamp.read() == Some(state()) {
        compiler.into_iter().for_each(Compiler::warm_up);
    } else {
        compile(context, project, manifest, compiler.as_ref())?;
        stamp.write(&state());
    }
    Ok(())
}

/// Cleans first if `npm start` would, since `tsc` keeps the output of files that are gone.
fn scripts(manifest: &Manifest) -> Vec<&'static str> {
    let cleans = manifest.script("prestart").is_some_and(|script| script.contains("clean"))
        && manifest.script("clean").is_some();
    cleans.then_some("clean").into_iter().chain(["build"]).filter(|_| manifest.script("build").is_some()).collect()
}

pub(crate) fn compile(
    context: &Context,
    project: &Path,
    manifest: &Manifest,
    compiler: Option<&Compiler>,
) -> Result<()> {
    let manager = PackageManager::of(project);
    let before = entry_points::existing(project, manifest);
    if !compiler.map_or(Ok(false), |compiler| compiler.build(context))? {
        for script in scripts(manifest) {
            context.progress(format!("Building with `{} run {script}`", manager.name));
            context.run(manager.command(project)?.args(["run", script]))?;
        }
    }
    match manifest.script("build") {
        Some(script) if entry_points::existing(project, manifest).is_empty() => {
            check_empty_build(project, manifest, before.first(), &format!("`{} run build` (`{script}`)", manager.name))
        }
        _ => Ok(()),
    }
}

/// A build that leaves no entry point is at fault, unless the app has no function yet. Advice to build would not help.
fn check_empty_build(project: &Path, manifest: &Manifest, deleted: Option<&String>, build: &str) -> Result<()> {
    let problem = match (deleted, manifest.main()) {
        (Some(file), _) => format!("{build} deleted `{file}`, which the app starts from, and did not write it again"),
        (None, Some(main)) if entry_points::find(project, manifest).is_err_and(|_| !main.contains('*')) => {
            format!("{build} does not write `{main}`, the `main` of package.json")
        }
        _ => return Ok(()),
    };
    let hint =
        "If another command writes it, run that, and then pass `--no-build`; otherwise correct `main` or the script";
    Err(UserError::new(problem).hint(hint).into())
}
