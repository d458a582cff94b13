//! Installing the project itself, which is what lets an app import `shop` from `src/shop`.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_workload_sdk::{Context, UserError};

use crate::pyproject;

/// How the app's code reaches what lies in `src`.
#[derive(PartialEq)]
pub(crate) enum Use {
    /// By a name that only an install provides.
    Installed(String),
    /// As `src.shop`, or by changing `sys.path`. An install would only add names that may hide other modules.
    InPlace,
    Unknown,
}

pub(crate) fn use_of_src(project: &Path) -> Use {
    let provided: Vec<String> = entries(&project.join("src"))
        .filter(|path| path.file_name().is_some_and(|name| !project.join(name).exists()))
        .filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned()))
        .collect();
    let is_app_code = |folder: &PathBuf| !["src", "test", "tests"].iter().any(|name| folder.ends_with(name));
    let files = entries(project).filter(is_app_code).flat_map(|path| entries(&path).chain([path]));
    let scripts = files.filter(|path| path.extension().is_some_and(|extension| extension == "py") && path.is_file());
    let (mut imported, mut is_in_place) = (None, false);
    for text in scripts.filter_map(|path| func_files::text::read(&path).ok().flatten()) {
        let statements = text
            .lines()
            .filter_map(|line| ["import ", "from "].iter().find_map(|word| line.trim_start().strip_prefix(word)));
        for module in statements.filter_map(|rest| rest.split([' ', '.', ',']).next()) {
            is_in_place |= module == "src";
            imported = imported.or_else(|| provided.iter().find(|name| *name == module).cloned());
        }
        if !provided.is_empty() && ["sys.path.append", "sys.path.insert"].iter().any(|call| text.content.contains(call))
        {
            return Use::Unknown;
        }
    }
    imported.map_or(if is_in_place { Use::InPlace } else { Use::Unknown }, Use::Installed)
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Runs an installer on the project, and says whether that worked. Many apps name a build system that cannot build
/// them and never needed to, so a failure is an error only if the app imports the package.
pub(crate) fn install(context: &Context, project: &Path, usage: &Use, installer: &mut Command) -> Result<bool> {
    context.progress("Installing the project's own package");
    // setuptools builds inside the project, where its leavings would be packed.
    let leavings = Some(project.join("build")).filter(|folder| !folder.exists());
    let output = context.capture(installer.current_dir(project), None)?;
    let _ = leavings.map(std::fs::remove_dir_all);
    if output.status.success() {
        return Ok(true);
    }
    let problem = format!("the package that {} describes does not build", pyproject::FILE);
    if let Use::Installed(name) = usage {
        let said = String::from_utf8_lossy(&output.stderr);
        let error = UserError::new(format!("the app imports `{name}`, but {problem}:\n{}", said.trim_end()));
        return Err(error.hint("`pip install .` shows the same failure").into());
    }
    context.warn(format!("{problem}, so it is not installed; if the app is no package, remove `[build-system]`"));
    Ok(false)
}

/// Moves an installed copy of the project in with its dependencies, less what the zip has at its root anyway.
pub(crate) fn add_to(packages: &Path, installed: &Path, project: &Path) -> Result<()> {
    for entry in fs_err::read_dir(installed)? {
        let name = entry?.file_name();
        if !project.join(&name).exists() {
            merge(&installed.join(&name), &packages.join(&name))?;
        }
    }
    Ok(())
}

/// A namespace package shares its folder with others.
fn merge(source: &Path, target: &Path) -> std::io::Result<()> {
    if !target.exists() {
        return func_files::rename(source, target);
    }
    entries(source).try_for_each(|child| merge(&child, &target.join(child.file_name().unwrap_or_default())))
}
