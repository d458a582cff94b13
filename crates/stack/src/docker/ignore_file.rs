//! `.dockerignore`, which keeps out of an image what stays out of a zip.

use std::path::Path;

use func_workload_sdk::UserError;
use globset::{GlobBuilder, GlobMatcher};

use crate::{
    left_out::{DEFAULTS, FUNCIGNORE},
    settings_copy,
};

const INSTALLED_HERE: [&str; 6] = ["/.venv", "/venv", "/env", "/.python_packages", "node_modules", "/*.zip"];
/// A line of `.funcignore` with one of these may hide what `npm install` or the build reads.
const NODE_BUILD_INPUTS: [&str; 6] = [".ts", "tsconfig", "src", "package", "lock", ".config."];

/// What `func pack` leaves out, less what the build in the image needs.
pub(super) fn content(runtime: &str, project: &Path) -> String {
    // These build in a stage of their own, of which only the output is kept.
    let builds_apart = matches!(runtime, "dotnet-isolated" | "java");
    let funcignore = func_files::text::read(&project.join(FUNCIGNORE)).ok().flatten().filter(|_| !builds_apart);
    let is_build_input = |line: &str| runtime == "node" && NODE_BUILD_INPUTS.iter().any(|part| line.contains(part));
    let own = funcignore.iter().flat_map(|text| text.lines()).map(str::trim);
    let own = own.filter(|line| !line.is_empty() && !line.starts_with('#') && !is_build_input(line));
    let defaults = DEFAULTS.iter().flat_map(|(_, patterns)| patterns.iter().copied());
    let defaults = defaults.filter(|&pattern| !(builds_apart && pattern == "nuget.config"));
    let outputs: &[&str] = match runtime {
        "dotnet-isolated" => &["/bin", "/obj"],
        "java" => &["/target"],
        _ => &[],
    };
    // The last match wins, so no `!` of the user's brings back a secret.
    let general: String =
        own.chain(defaults).chain(INSTALLED_HERE).chain(outputs.iter().copied()).map(docker_pattern).collect();
    let copies = exposed_settings(project, &general);
    copies.iter().fold(general, |text, path| text + &literal(path) + "\n")
}

/// Docker anchors every pattern at the root, and cannot ask for a folder.
fn docker_pattern(gitignore_line: &str) -> String {
    let (sign, pattern) = gitignore_line.strip_prefix('!').map_or(("", gitignore_line), |rest| ("!", rest));
    let pattern = pattern.trim_end_matches('/');
    let anywhere = if pattern.contains('/') { "" } else { "**/" };
    format!("{sign}{anywhere}{}\n", pattern.trim_start_matches('/'))
}

fn literal(path: &str) -> String {
    let escaped = |character: char| "*?[\\!#".contains(character).then_some('\\').into_iter().chain([character]);
    path.chars().flat_map(escaped).collect()
}

/// Fails if the project's `.dockerignore` lets a copy of the settings into the image, such as one made after it.
pub fn refuse_exposed_settings(project: &Path) -> anyhow::Result<()> {
    let Some(rules) = func_files::text::read(&project.join(".dockerignore"))? else { return Ok(()) };
    let Some(path) = exposed_settings(project, &rules.content).into_iter().next() else { return Ok(()) };
    Err(UserError::new(format!("`{path}` holds the app's settings, and would go into the image"))
        .hint(format!("Add the line `{}` to .dockerignore", literal(&path)))
        .into())
}

/// Docker knows no content and heeds case, so what its rules miss is found here.
fn exposed_settings(project: &Path, rules: &str) -> Vec<String> {
    let rule = |line: &str| {
        let (ignores, pattern) = line.strip_prefix('!').map_or((true, line), |rest| (false, rest));
        let pattern = pattern.trim_start_matches("./").trim_matches('/');
        let glob = GlobBuilder::new(pattern).literal_separator(true).backslash_escape(true).build().ok()?;
        Some((glob.compile_matcher(), ignores))
    };
    let rules: Vec<(GlobMatcher, bool)> =
        rules.lines().map(str::trim).filter(|line| !line.starts_with('#')).filter_map(rule).collect();
    let is_ignored =
        |name: &str| rules.iter().rfind(|(glob, _)| glob.is_match(name)).is_some_and(|(_, ignores)| *ignores);
    let (detector, mut folders, mut exposed) = (settings_copy::Detector::new(project), vec![String::new()], Vec::new());
    while let Some(folder) = folders.pop() {
        for entry in std::fs::read_dir(project.join(&folder)).into_iter().flatten().flatten() {
            let name = format!("{folder}{}", entry.file_name().display());
            match entry.file_type() {
                _ if is_ignored(&name) => {}
                Ok(kind) if kind.is_dir() => folders.push(name + "/"),
                Ok(kind) if kind.is_file() && detector.is_copy(&entry.path()) => exposed.push(name),
                _ => {}
            }
        }
    }
    exposed.sort();
    exposed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_made_after_the_ignore_file_is_refused() {
        let project = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| std::fs::write(project.path().join(name), text).unwrap();
        let settings = r#"{"IsEncrypted": false, "Values": {}}"#;
        ["local.settings.json", "local.settings copy.json", "[old].json"].iter().for_each(|name| write(name, settings));
        write(".dockerignore", &content("node", project.path()));
        refuse_exposed_settings(project.path()).unwrap();
        write("prod.json", settings);
        assert!(refuse_exposed_settings(project.path()).unwrap_err().to_string().contains("`prod.json`"));
    }
}
