//! What lies around a project and belongs to it.

use std::path::{Path, PathBuf};

const USUAL_ENVIRONMENTS: [&str; 3] = [".venv", "venv", "env"];

/// The project and the folders above it, as far as its repository reaches. Without a repository, all of them.
pub fn folders(project: &Path) -> impl Iterator<Item = &Path> {
    project.ancestors().take(levels_in_repository(project).unwrap_or(usize::MAX))
}

/// The same, but without a repository only the parent, unless that is a folder which holds unrelated things.
pub fn near_folders(project: &Path) -> impl Iterator<Item = &Path> {
    let shared = [std::env::home_dir(), Some(std::env::temp_dir())];
    let is_shared = |parent: &Path| shared.iter().flatten().any(|folder| folder == parent);
    let without_repository = if project.parent().is_some_and(is_shared) { 1 } else { 2 };
    project.ancestors().take(levels_in_repository(project).unwrap_or(without_repository))
}

fn levels_in_repository(project: &Path) -> Option<usize> {
    project.ancestors().position(|folder| folder.join(".git").exists()).map(|up| up + 1)
}

/// The nearest Python virtual environment. One with an unusual name counts in the project or its repository, if it is
/// alone in its folder. Another user's never does above the project, since its Python would run.
pub fn virtual_environment(project: &Path) -> Option<PathBuf> {
    let is_in_repository = levels_in_repository(project).is_some();
    near_folders(project).find_map(|folder| {
        let counts = |candidate: &PathBuf| {
            candidate.join("pyvenv.cfg").is_file()
                && (folder == project || func_files::platform::has_same_owner(candidate, project))
        };
        let only_other = || {
            let entries = std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
            let mut found = entries.filter(counts);
            found.next().filter(|_| found.next().is_none() && (is_in_repository || folder == project))
        };
        let usual = USUAL_ENVIRONMENTS.iter().map(|name| folder.join(name));
        usual.chain([folder.to_owned()]).find(counts).or_else(only_other)
    })
}
