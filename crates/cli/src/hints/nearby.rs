//! The projects in the folders under one that is none itself.

use std::path::{Path, PathBuf};

use func_files::platform;
use func_project::{HOST_JSON, LOCAL_SETTINGS};

/// What builds and installers write inside a project.
pub(crate) const GENERATED_FOLDERS: [&str; 9] =
    ["node_modules", "bin", "obj", "target", "dist", "build", "venv", "site-packages", "__pycache__"];
/// In each folder, which keeps the search quick in a home directory.
const MAX_ENTRIES: usize = 200;
const MAX_NAMED: usize = 5;

pub(crate) fn is_project(folder: &Path) -> bool {
    [HOST_JSON, LOCAL_SETTINGS].iter().any(|name| folder.join(name).exists())
}

/// A sentence that names the projects up to two levels down, if `folder` is not one and there are any.
pub(crate) fn advice(folder: &Path) -> Option<String> {
    if is_project(folder) {
        return None;
    }
    let (mut found, others): (Vec<_>, Vec<_>) = subfolders(folder).partition(|child| is_project(child));
    if found.is_empty() {
        found.extend(others.iter().flat_map(|child| subfolders(child)).filter(|child| is_project(child)));
    }
    found.sort();
    let names: Vec<String> = found.iter().take(MAX_NAMED).map(|project| as_typed(project)).collect();
    match &names[..] {
        [] => None,
        [only] if only.contains(' ') => Some(format!("The project is in `{only}`; run `cd \"{only}\"` first")),
        [only] => Some(format!("The project is in `{only}`; run `cd {only}` first")),
        _ => Some(format!("Change to one of the projects here first: `{}`", names.join("`, `"))),
    }
}

fn subfolders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_source = |name: &str| !name.starts_with('.') && !GENERATED_FOLDERS.contains(&name);
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().take(MAX_ENTRIES);
    let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    folders.filter(move |entry| is_source(&entry.file_name().to_string_lossy())).map(|entry| entry.path())
}

fn as_typed(project: &Path) -> String {
    match std::env::current_dir().ok().and_then(|here| project.strip_prefix(here).ok()) {
        Some(relative) => format!("./{}", platform::with_slashes(relative)),
        None => project.display().to_string(),
    }
}
