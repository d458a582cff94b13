//! Whether a project has a file that a detector's marker matches, looking no further than the glob can reach.

use std::path::Path;

use globset::GlobBuilder;

/// How many folders down `**` looks.
const MAX_DEPTH: usize = 6;

pub(crate) fn any_match(directory: &Path, markers: &[String]) -> bool {
    markers.iter().any(|marker| {
        let parts: Vec<&str> = marker.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        matches(directory, &parts, MAX_DEPTH)
    })
}

/// Why a marker is no glob, if it is not.
pub fn marker_problem(marker: &str) -> Option<String> {
    marker.split('/').find_map(|part| GlobBuilder::new(part).build().err()).map(|error| error.kind().to_string())
}

fn matches(path: &Path, parts: &[&str], depth: usize) -> bool {
    let Some((&part, rest)) = parts.split_first() else { return path.exists() };
    if !part.contains(['*', '?', '[', '{']) {
        return matches(&path.join(part), rest, depth);
    }
    let mut children = std::fs::read_dir(path).into_iter().flatten().flatten();
    if part == "**" {
        let is_worth_entering = |child: &std::fs::DirEntry| {
            let name = child.file_name();
            depth > 0
                && child.file_type().is_ok_and(|kind| kind.is_dir())
                && name != "node_modules"
                && !name.as_encoded_bytes().starts_with(b".")
        };
        return matches(path, rest, depth)
            || children.filter(is_worth_entering).any(|child| matches(&child.path(), parts, depth - 1));
    }
    // A marker that is no glob cannot rule its detector out.
    let Ok(glob) = GlobBuilder::new(part).case_insensitive(true).build() else { return true };
    let glob = glob.compile_matcher();
    children.any(|child| glob.is_match(child.file_name()) && matches(&child.path(), rest, depth))
}
