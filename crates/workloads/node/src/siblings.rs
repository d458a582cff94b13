//! The user's own packages that an app depends on: those of its workspace, and `file:` ones.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::platform::real_path;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::{Context, UserError};

use crate::{
    manifest::{self, Manifest},
    package_manager::PackageManager,
};

/// Builds those that are not built, and those that were built here and have changed since. One that the user built is
/// theirs to keep current, since its tools may not be installed.
pub(crate) fn build(context: &Context, project: &Path, manifest: &Manifest) -> Result<()> {
    let mut in_order = Vec::new();
    collect(project, manifest, &mut vec![real_path(project)?], &mut in_order);
    let mut has_built = false;
    for (folder, sibling) in in_order.iter().filter(|(_, sibling)| sibling.script("build").is_some()) {
        let stamp = Stamp::new(context.data_directory(), folder, "sibling");
        let state = || Fingerprint::default().tree(folder, &["node_modules"], &|name| !name.ends_with(".log")).finish();
        if missing_entry(folder, sibling).is_some()
            || stamp.read::<String>().is_some_and(|known| has_built || known != state())
        {
            let manager = PackageManager::of(folder);
            context.progress(format!("Building {} with `{} run build`", folder.display(), manager.name));
            let built = context.run(manager.command(folder)?.args(["run", "build"]));
            context.cancellation().check()?;
            built
                .map_err(|_| UserError::new(format!("the app depends on {}, whose build failed", folder.display())))?;
            stamp.write(&state());
            has_built = true;
        }
    }
    Ok(())
}

/// Lists each after those that it depends on.
fn collect(folder: &Path, manifest: &Manifest, seen: &mut Vec<PathBuf>, in_order: &mut Vec<(PathBuf, Manifest)>) {
    for name in manifest.wanted() {
        let real = manifest::resolve(folder, name).and_then(|found| real_path(found).ok());
        let Some(real) = real.filter(|real| manifest::is_linked(real) && !seen.contains(real)) else { continue };
        seen.push(real.clone());
        let Ok(sibling) = Manifest::read(&real) else { continue };
        collect(&real, &sibling, seen, in_order);
        in_order.push((real, sibling));
    }
}

/// Fails for a package of the user's that could not be imported from the zip.
pub(crate) fn require_built(context: &Context, name: &str, folder: &Path) -> Result<()> {
    // pnpm installs a copy of a `file:` package, under such a name.
    if !manifest::is_linked(folder) && !folder.to_string_lossy().contains("@file+") {
        return Ok(());
    }
    let sibling = Manifest::read_as_node_does(folder)?;
    if let Some(file) = missing_entry(folder, &sibling) {
        let problem = format!(
            "`{name}` is not built: {} names `{file}`, which does not exist",
            folder.join(manifest::FILE).display()
        );
        return Err(UserError::new(problem).hint("Build that package, or correct its package.json").into());
    }
    if sibling.exported_files().first().is_some_and(|file| file.ends_with(".ts") && !file.ends_with(".d.ts")) {
        context.warn(format!(
            "`{name}` is TypeScript, which Node does not load from node_modules; the app's build must bundle it"
        ));
    }
    Ok(())
}

fn missing_entry<'a>(folder: &Path, manifest: &'a Manifest) -> Option<&'a str> {
    let exists = |file: &&str| {
        ["", ".js", ".json", ".node", "/index.js"].iter().any(|ending| folder.join(format!("{file}{ending}")).is_file())
    };
    let files = manifest.exported_files();
    // `npm init` names an index.js even for a package that is only imported by its files' paths.
    let is_leftover = files == ["index.js"] && manifest.script("build").is_none();
    files.first().copied().filter(|_| !is_leftover && !files.iter().any(exists))
}
