//! Expands `main` as globby does for Azure's worker. Doing it here saves our worker a library that is slow to load.

use std::path::Path;

use anyhow::Result;
use func_stack::function_json;
use func_workload_sdk::UserError;
use globset::{GlobBuilder, GlobMatcher};

use crate::manifest::Manifest;

const WILDCARDS: [char; 5] = ['*', '?', '[', '{', '('];
const MAX_PATTERNS: usize = 1000;
const MAX_DEPTH: usize = 32;

/// The matching files, relative to the project, in the order in which they load.
pub(crate) fn find(project: &Path, manifest: &Manifest) -> Result<Vec<String>> {
    let Some(main) = manifest.main() else { return Ok(Vec::new()) };
    let patterns = match project.join(main) {
        file if file.is_file() => return Ok(vec![main.to_owned()]),
        folder if folder.is_dir() && main != "." => vec![format!("{}/**", main.trim_end_matches('/'))],
        _ if main.contains(WILDCARDS) => without_braces(main)?,
        // `npm init` names an index.js that a `function.json` app never has.
        _ if manifest.is_v3(project) || (main == "index.js" && !function_json::folders(project).is_empty()) => {
            return Ok(Vec::new());
        }
        _ => {
            return Err(UserError::new(format!("`main` in package.json names `{main}`, which does not exist"))
                .hint("Correct it, or build the app")
                .into());
        }
    };
    let patterns = patterns.iter().map(|pattern| pattern.trim_start_matches("./").replace("//", "/"));
    let (globs, mut found): (Vec<String>, Vec<String>) = patterns.partition(|pattern| pattern.contains(WILDCARDS));
    found.retain(|name| project.join(name).is_file());
    // Globs that start in one folder are walked together, and a walk from the root takes them all.
    let has_root = globs.iter().any(|glob| start_of(glob).is_empty());
    for first in &globs {
        let together = globs.iter().filter(|glob| has_root || start_of(glob) == start_of(first));
        let mut matches = together.map(|glob| matching(project, glob)).collect::<Result<Vec<_>>>()?.concat();
        matches.sort_by_cached_key(|path| (path.matches('/').count(), path.clone()));
        found.extend(matches);
    }
    let mut seen = std::collections::HashSet::new();
    found.retain(|path| seen.insert(path.clone()));
    Ok(found)
}

/// The scripts that `function.json` files need, whether or not they exist.
pub(crate) fn declared(project: &Path) -> Vec<String> {
    function_json::entry_points(project, &["index.js", "index.mjs", "index.cjs", "run.js"])
}

/// The files that the app starts from, as far as they are there now.
pub(crate) fn existing(project: &Path, manifest: &Manifest) -> Vec<String> {
    let all = find(project, manifest).unwrap_or_default().into_iter().chain(declared(project));
    all.filter(|file| project.join(file).is_file()).collect()
}

/// `a/{b,c{d,e}}` as `a/b`, `a/cd` and `a/ce`.
fn without_braces(main: &str) -> Result<Vec<String>, UserError> {
    let (mut pending, mut done) = (vec![main.to_owned()], Vec::new());
    while let Some(pattern) = pending.pop() {
        match first_group(&pattern) {
            Some(marks) => {
                let (before, after) = (&pattern[..marks[0]], &pattern[marks[marks.len() - 1] + 1..]);
                pending.extend(
                    marks.windows(2).rev().map(|ends| format!("{before}{}{after}", &pattern[ends[0] + 1..ends[1]])),
                );
            }
            None => done.push(pattern),
        }
        if done.len() + pending.len() > MAX_PATTERNS {
            return Err(UserError::new(format!("`main` in package.json stands for more than {MAX_PATTERNS} patterns")));
        }
    }
    Ok(done)
}

/// The positions of the first group's braces, with those of its own commas between them.
fn first_group(pattern: &str) -> Option<Vec<usize>> {
    let (mut marks, mut depth) = (Vec::new(), 0);
    for (position, mark) in pattern.match_indices(['{', ',', '}']) {
        depth += usize::from(mark == "{");
        marks.extend((depth == 1).then_some(position));
        if mark == "}" && depth == 1 {
            return Some(marks);
        }
        depth = depth.saturating_sub(usize::from(mark == "}"));
    }
    None
}

/// The folder before the first wildcard, with its slash.
fn start_of(glob: &str) -> &str {
    let literal = glob.split(WILDCARDS).next().unwrap_or_default();
    &glob[..literal.rfind('/').map_or(0, |slash| slash + 1)]
}

fn matching(project: &Path, glob: &str) -> Result<Vec<String>> {
    let (wanted, unwanted) = (compile(&without_groups(glob, true))?, compile(&without_groups(glob, false))?);
    let matches = |path: &str| wanted.is_match(path) && !(glob.contains("!(") && unwanted.is_match(path));
    let depth = if glob.contains("**") { MAX_DEPTH } else { glob[start_of(glob).len()..].matches('/').count() };
    let mut found = Vec::new();
    collect(project, start_of(glob), &matches, depth, &mut found);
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
        _ if choices.contains(',') => format!("{kind}{{{choices}}}"),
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
