//! Lists of dependencies that are not read here. A zip made without them could not run.

use std::path::{Path, PathBuf};

use func_stack::surroundings;
use func_workload_sdk::UserError;

use crate::{pyproject, requirements};

const LIST_THEM: &str = "List the app's packages in requirements.txt, beside host.json";

/// Each file, what it must mention to count, and the command that turns it into `requirements.txt`.
const KNOWN: [(&str, &str, &str); 14] = [
    ("Pipfile", "", "pipenv requirements > requirements.txt"),
    ("Pipfile.lock", "", "pipenv requirements > requirements.txt"),
    ("setup.cfg", "install_requires", "uv pip compile setup.cfg -o requirements.txt"),
    ("setup.py", "import", "uv pip compile setup.py -o requirements.txt"),
    ("requirements.in", "", "uv pip compile requirements.in -o requirements.txt"),
    ("environment.yml", "dependencies", ""),
    ("environment.yaml", "dependencies", ""),
    ("conda-lock.yml", "", ""),
    ("pixi.toml", "", ""),
    ("pixi.lock", "", ""),
    ("pylock.toml", "", ""),
    ("pdm.lock", "", "pdm export --prod -o requirements.txt"),
    ("poetry.lock", "", ""),
    ("uv.lock", "", ""),
];

pub(crate) fn find(folder: &Path) -> Option<PathBuf> {
    let counts = |(name, sign, _): &&(&str, &str, &str)| {
        let text = || func_files::text::read(&folder.join(name)).ok().flatten().unwrap_or_default().content;
        // An app may have a module called `setup`.
        let is_build_script =
            || *name != "setup.py" || ["setuptools", "distutils"].iter().any(|tool| text().contains(tool));
        folder.join(name).is_file() && (sign.is_empty() || text().contains(sign)) && is_build_script()
    };
    KNOWN.iter().find(counts).map(|(name, ..)| folder.join(name)).or_else(|| misnamed_requirements(folder))
}

/// Such as `requirements-prod.txt`, `Requirements.txt` or `requirements/base.txt`.
fn misnamed_requirements(folder: &Path) -> Option<PathBuf> {
    let entries = [folder.to_owned(), folder.join("requirements")].into_iter().flat_map(std::fs::read_dir).flatten();
    let is_list = |path: &PathBuf| {
        let name = path.strip_prefix(folder).unwrap_or(path).to_string_lossy().to_lowercase();
        let is_for_tools = ["dev", "test", "doc", "lint"].iter().any(|purpose| name.contains(purpose));
        name.starts_with("requirement") && name.ends_with(".txt") && !is_for_tools
    };
    entries.flatten().map(|entry| entry.path()).filter(is_list).min()
}

/// For a project that lists nothing itself: the list that it may rely on, in its folder or above.
pub(crate) fn refusal(project: &Path, looks_above: bool) -> Option<UserError> {
    if let Some(path) = find(project) {
        let command = KNOWN.iter().find(|(name, _, command)| path.ends_with(name) && !command.is_empty());
        let hint = command.map_or(LIST_THEM.into(), |(.., command)| format!("Run `{command}`"));
        return Some(UserError::new(format!("the dependencies in {} cannot be read", path.display())).hint(hint));
    }
    let has_dependencies = |folder: &Path| {
        let file = pyproject::Pyproject::read(folder).unwrap_or_default();
        ["project.dependencies", "tool.poetry.dependencies"].iter().any(|keys| file.get(keys).is_some())
    };
    let list_in = |folder: &Path| match folder.join(requirements::FILE) {
        list if list.is_file() => Some(list),
        _ if has_dependencies(folder) => Some(folder.join(pyproject::FILE)),
        _ => find(folder),
    };
    let above = surroundings::near_folders(project).skip(1).filter(|_| looks_above).find_map(list_in)?;
    let problem = format!("the app lists no dependencies, and {} lies outside its folder", above.display());
    Some(
        UserError::new(problem)
            .hint(format!("{LIST_THEM}; a line such as `-r ../requirements.txt` includes another list")),
    )
}
