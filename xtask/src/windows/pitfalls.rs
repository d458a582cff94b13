//! Calls that work on Linux and under Wine, and fail on Windows itself.

use std::{fs, path::Path};

use crate::shell::root;

/// Each call, the one file that may make it, and what the rest use.
const PITFALLS: [(&str, &str, &str); 3] = [
    ("canonicalize(", "files/src/platform.rs", "func_files::platform::real_path"),
    ("fs::rename(", "files/src/renaming.rs", "func_files::rename"),
    ("fs_err::rename(", "files/src/renaming.rs", "func_files::rename"),
];

fn faults_under(path: &Path) -> Vec<String> {
    if let Ok(children) = fs::read_dir(path) {
        return children.flatten().flat_map(|child| faults_under(&child.path())).collect();
    }
    let is_rust = path.extension().is_some_and(|extension| extension == "rs");
    let source = if is_rust { fs::read_to_string(path).unwrap() } else { String::new() };
    let made = PITFALLS.iter().filter(|(call, owner, _)| source.contains(call) && !path.ends_with(owner));
    made.map(|(call, _, instead)| format!("{} has `{call}…)`; use `{instead}`", path.display())).collect()
}

#[test]
fn real_paths_and_renames_go_through_func_files() {
    assert_eq!(faults_under(&root().join("crates")), Vec::<String>::new());
}
