//! Apps that declare each function in a folder with a `function.json`.

use std::path::{Path, PathBuf};

use func_workload_sdk::UserError;

pub const FILE: &str = "function.json";

pub fn folders(project: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(project).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut folders: Vec<PathBuf> = entries.filter(|folder| folder.join(FILE).is_file()).collect();
    folders.sort();
    folders
}

/// Whether some function's folder holds a file with one of these extensions.
pub fn has_script(project: &Path, extensions: &[&str]) -> bool {
    let mut files = folders(project).into_iter().flat_map(std::fs::read_dir).flatten().flatten();
    files.any(|file| file.path().extension().is_some_and(|own| extensions.iter().any(|extension| own == *extension)))
}

/// The paths, in a zip, of the scripts that `function.json` files need, whether or not they exist.
pub fn entry_points(project: &Path, usual_names: &[&str]) -> Vec<String> {
    let entry_point = |folder: &PathBuf| {
        let root = func_files::jsonc::Document::read_or_empty(&folder.join(FILE)).ok()?.root;
        let named = root
            .get("scriptFile")
            .and_then(|name| name.as_str())
            .filter(|name| !name.is_empty())
            .map(|name| folder.join(name.replace('\\', "/")));
        let usual = || usual_names.iter().map(|name| folder.join(name));
        let found = named.or_else(|| usual().find(|path| path.is_file())).or_else(|| only_other_file(folder));
        let script = found.or_else(|| usual().next())?;
        Some(func_files::platform::with_slashes(
            func_files::platform::absolute(&script).ok()?.strip_prefix(project).ok()?,
        ))
    };
    folders(project).iter().filter_map(entry_point).collect()
}

fn only_other_file(folder: &Path) -> Option<PathBuf> {
    let files = std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
    let mut others = files.filter(|path| path.is_file() && !path.ends_with(FILE));
    others.next().filter(|_| others.next().is_none())
}

/// Function names ignore case, though folders may not.
pub fn refuse_other_spelling(project: &Path, name: &str) -> Result<(), UserError> {
    let taken = folders(project)
        .into_iter()
        .find(|folder| folder.file_name().is_some_and(|own| own != name && own.eq_ignore_ascii_case(name)));
    taken.map_or(Ok(()), |folder| Err(crate::triggers::duplicate(name, &folder)))
}
