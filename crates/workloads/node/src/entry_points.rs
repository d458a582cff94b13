//! Expands `main`, which is a glob. Doing it here saves the worker a library that is slow to load.

use std::path::Path;

use anyhow::Result;
use func_workload_sdk::UserError;
use globset::{GlobBuilder, GlobMatcher};

use crate::manifest::Manifest;

/// The matching files, relative to the project.
pub(crate) fn find(project: &Path, manifest: &Manifest) -> Result<Vec<String>> {
    let Some(main) = manifest.main() else { return Ok(Vec::new()) };
    let Some(wildcard) = main.find(['*', '?', '[', '{', '(']).filter(|_| !project.join(main).is_file()) else {
        return match project.join(main).is_file() {
            true => Ok(vec![main.to_owned()]),
            // `npm init` names an index.js that a `function.json` app never has.
            false if manifest.is_v3(project) => Ok(Vec::new()),
            false => Err(UserError::new(format!("`main` in package.json names `{main}`, which does not exist"))
                .hint("Correct it, or build the app")
                .into()),
        };
    };
    let (wanted, unwanted) = (compile(&without_groups(main, true))?, compile(&without_groups(main, false))?);
    let matches = |path: &str| wanted.is_match(path) && !(main.contains("!(") && unwanted.is_match(path));
    let start = &main[..main[..wildcard].rfind('/').map_or(0, |slash| slash + 1)];
    let mut found = Vec::new();
    collect(project, start, &matches, if main.contains("**") { 32 } else { main.matches('/').count() }, &mut found);
    // A file beside the functions' folder, such as index.js, sets the app up and so comes first.
    found.sort_by_cached_key(|path| (path.matches('/').count(), path.clone()));
    Ok(found)
}

fn compile(glob: &str) -> Result<GlobMatcher, UserError> {
    let built = GlobBuilder::new(glob).literal_separator(true).empty_alternates(true).build();
    Ok(built
        .map_err(|error| UserError::new(format!("`main` in package.json is not a valid glob: {error}")))?
        .compile_matcher())
}

/// Rewrites groups such as `@(a|b)` with braces. `!(a|b)` becomes `*` if `widens`, and else what it leaves out.
fn without_groups(glob: &str, widens: bool) -> String {
    let group = glob.split_once('(').and_then(|(before, rest)| {
        Some((before.split_at_checked(before.len().checked_sub(1)?)?, rest.split_once(')')?))
    });
    let Some(((before, kind), (choices, after))) = group else { return glob.to_owned() };
    let choices = choices.replace('|', ",");
    let replacement = match kind {
        "!" if widens => "*".to_owned(),
        "!" | "@" | "+" => format!("{{{choices}}}"),
        "?" | "*" => format!("{{,{choices}}}"),
        _ => format!("{kind}({choices})"),
    };
    format!("{before}{replacement}{}", without_groups(after, widens))
}

fn collect(project: &Path, folder: &str, matches: &dyn Fn(&str) -> bool, depth: usize, found: &mut Vec<String>) {
    let names = std::fs::read_dir(project.join(folder))
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    for path in
        names.filter(|name| !name.starts_with('.') && name != "node_modules").map(|name| format!("{folder}{name}"))
    {
        match project.join(&path).is_dir() {
            true if depth > 0 => collect(project, &format!("{path}/"), matches, depth - 1, found),
            false if matches(&path) => found.push(path),
            _ => {}
        }
    }
}
