//! Installs and builds, each only when something has changed.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::Context;

use crate::{
    installed,
    manifest::{self, Manifest},
};

/// 3.5.2 needs a `uuid` that Node before 20.19 cannot `require`.
const V3_SDK_VERSION: &str = "3.5.1";
const LOCK_FILES: [(&str, &str); 6] = [
    ("pnpm-lock.yaml", "pnpm"),
    ("yarn.lock", "yarn"),
    ("bun.lock", "bun"),
    ("bun.lockb", "bun"),
    ("package-lock.json", "npm"),
    ("npm-shrinkwrap.json", "npm"),
];
const NPM_QUIET: [&str; 3] = ["--no-audit", "--no-fund", "--no-update-notifier"];

struct PackageManager {
    name: &'static str,
    lock_file: PathBuf,
}

impl PackageManager {
    /// A workspace keeps its lock file further up.
    fn of(project: &Path) -> Self {
        let mut candidates = enclosing_packages(project)
            .flat_map(|folder| LOCK_FILES.map(|(file, name)| Self { name, lock_file: folder.join(file) }));
        candidates
            .find(|found| found.lock_file.is_file())
            .unwrap_or_else(|| Self { name: "npm", lock_file: project.join("package-lock.json") })
    }

    fn command(&self, project: &Path) -> Result<Command> {
        let what = if self.name == "npm" {
            crate::NODE.to_owned()
        } else {
            format!("{}, which {} belongs to", self.name, self.lock_file.display())
        };
        let mut command = func_stack::tool(self.name, &what)?;
        command.current_dir(project);
        Ok(command)
    }
}

/// The project and each package around it, as far as its repository reaches.
fn enclosing_packages(project: &Path) -> impl Iterator<Item = &Path> {
    let repository = project.ancestors().position(|folder| folder.join(".git").exists());
    project
        .ancestors()
        .take(repository.map_or(usize::MAX, |up| up + 1))
        .filter(|folder| folder.join(manifest::FILE).is_file())
}

fn workspace_root(project: &Path) -> Option<(&Path, Manifest)> {
    let around = enclosing_packages(project).filter(|folder| *folder != project);
    around.filter_map(|folder| Some((folder, Manifest::read(folder).ok()?))).find(|(_, root)| root.has_workspaces())
}

pub(crate) fn install(context: &Context, project: &Path, manifest: &Manifest) -> Result<()> {
    let (manager, stamp) = (PackageManager::of(project), Stamp::new(context.data_directory(), project, "install"));
    let inputs = || {
        Fingerprint::default()
            .text(manifest.requirements())
            .text(std::fs::read(&manager.lock_file).unwrap_or_default())
            .finish()
    };
    let (known, before) = (stamp.read::<String>(), inputs());
    let is_current = match &known {
        Some(known) => {
            *known == before && manifest.wanted().iter().all(|name| manifest::resolve(project, name).is_some())
        }
        None => {
            installed::matches_ranges(project, manifest)
                && workspace_root(project).is_none_or(|(root, manifest)| installed::matches_ranges(root, &manifest))
                && (manager.name != "npm" || installed::matches_npm_lock(&manager.lock_file))
        }
    };
    if !is_current {
        context.progress(format!("Installing the app's packages with {}", manager.name));
        let mut command = manager.command(project)?;
        command.arg("install");
        if manager.name == "npm" {
            // In a workspace npm would leave out the root's packages, which is where build tools tend to be.
            command
                .args(NPM_QUIET)
                .arg("--include=dev")
                .args(workspace_root(project).map(|_| "--include-workspace-root"));
        }
        context.run(&mut command)?;
        stamp.write(&inputs());
    } else if known.is_none() {
        stamp.write(&before);
    }
    Ok(())
}

/// Builds unless nothing has changed since the last build.
pub(crate) fn compile_if_needed(context: &Context, project: &Path, manifest: &Manifest) -> Result<()> {
    let Some(output) = manifest.output_folder(project) else { return Ok(()) };
    let stamp = Stamp::new(context.data_directory(), project, "build");
    let is_input = |name: &str| {
        let is_written_beside = name.starts_with("__azurite")
            || [".zip", ".log", ".tsbuildinfo", ".swp"].iter().any(|ending| name.ends_with(ending));
        !is_written_beside && !["local.settings.json", "host.json", "func.json"].contains(&name)
    };
    // A workspace's packages, and `file:` ones, are source too.
    let packages = manifest.wanted();
    let folders = packages.iter().filter_map(|name| manifest::resolve(project, name)?.canonicalize().ok());
    let linked = folders.filter(|folder| folder.iter().all(|part| part != "node_modules"));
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
    if stamp.read() != Some(state()) {
        compile(context, project, manifest)?;
        stamp.write(&state());
    }
    Ok(())
}

/// Cleans first if `npm start` would, since `tsc` keeps the output of files that are gone.
pub(crate) fn compile(context: &Context, project: &Path, manifest: &Manifest) -> Result<()> {
    let manager = PackageManager::of(project);
    let cleans = manifest.script("prestart").is_some_and(|script| script.contains("clean"))
        && manifest.script("clean").is_some();
    for script in cleans.then_some("clean").into_iter().chain(["build"]).filter(|_| manifest.script("build").is_some())
    {
        context.progress(format!("Building with `{} run {script}`", manager.name));
        context.run(manager.command(project)?.args(["run", script]).env("npm_config_update_notifier", "false"))?;
    }
    Ok(())
}

/// The SDK for `function.json` apps. Azure's worker brings it, so apps do not install it.
pub(crate) fn v3_sdk(context: &Context) -> Result<PathBuf> {
    let folder = context.data_directory().join(format!("sdk-{V3_SDK_VERSION}"));
    let package = folder.join("node_modules").join(crate::SDK);
    if !package.is_dir() {
        context.progress(format!("Fetching {} {V3_SDK_VERSION}, which runs function.json apps", crate::SDK));
        let staging = tempfile::tempdir_in(context.data_directory())?;
        fs_err::write(staging.path().join(manifest::FILE), "{}")?;
        let mut npm = func_stack::tool("npm", crate::NODE)?;
        npm.args(["install", "--ignore-scripts", "--loglevel=error", &format!("{}@{V3_SDK_VERSION}", crate::SDK)])
            .args(NPM_QUIET);
        context.run(npm.current_dir(staging.path()))?;
        // Another start may have got there first.
        fs_err::rename(staging.path(), &folder).or_else(|error| if package.is_dir() { Ok(()) } else { Err(error) })?;
    }
    Ok(package)
}
