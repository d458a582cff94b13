//! The production dependencies, worked out from what is installed and laid out as a plain `node_modules`.
//!
//! Following Node's own resolution works offline and alike for npm, Yarn, pnpm, workspaces and `file:` packages,
//! and leaves the user's `node_modules` untouched.

use std::{
    collections::{BTreeMap, VecDeque},
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::platform::real_path;
use func_workload_sdk::UserError;

use crate::{
    app::CORE_TOOLS,
    manifest::{self, Manifest},
};

const MAX_NESTING: usize = 24;
/// The hidden folders of `node_modules` that package managers and build tools keep for themselves.
const OF_TOOLS: [&str; 14] = [
    ".astro", ".bin", ".bun", ".cache", ".deno", ".ignored", ".old", ".pnpm", ".staging", ".store", ".temp", ".tmp",
    ".vite", ".yarn",
];

/// Each package's path in the zip, and its folder on disk. `extra` names packages that the app needs and does not list.
pub(crate) fn layout(project: &Path, mut extra: Vec<String>) -> Result<BTreeMap<String, PathBuf>> {
    let mut placed: BTreeMap<String, PathBuf> = BTreeMap::new();
    // A package's folder, and the `node_modules` folders that it sees in the zip, from the outermost.
    let mut pending = VecDeque::from([(real_path(project)?, vec!["node_modules".to_owned()])]);
    while let Some((folder, visible)) = pending.pop_front() {
        let manifest = Manifest::read(&folder)?;
        let (required, optional) = (manifest.names("dependencies"), manifest.names("optionalDependencies"));
        let peers = manifest.names("peerDependencies").into_iter().filter(|name| !manifest.is_optional_peer(name));
        let extra = std::mem::take(&mut extra);
        let names = required.iter().chain(&optional).copied().chain(peers).chain(extra.iter().map(String::as_str));
        for name in names.filter(|name| *name != CORE_TOOLS) {
            let Some(source) = manifest::resolve(&folder, name).map(real_path).transpose()? else {
                if required.contains(&name) && !optional.contains(&name) {
                    let message =
                        format!("`{name}` is not installed, though {} needs it", folder.join(manifest::FILE).display());
                    return Err(UserError::new(message)
                        .hint("Install the app's packages, or pack without `--no-build`")
                        .into());
                }
                continue;
            };
            let depth = match visible.iter().rev().find_map(|modules| placed.get(&format!("{modules}/{name}"))) {
                Some(seen) if *seen == source => continue,
                Some(_) => visible.len(),
                None => 1,
            };
            anyhow::ensure!(
                depth <= MAX_NESTING,
                UserError::new(format!("versions of `{name}` depend on each other in a circle"))
            );
            let target = format!("{}/{name}", visible[depth - 1]);
            pending.push_back((source.clone(), [&visible[..depth], &[format!("{target}/node_modules")]].concat()));
            placed.insert(target, source);
        }
    }
    add_generated(project, &mut placed);
    Ok(placed)
}

/// Generators such as Prisma write beside their package, into a folder that no manifest names.
fn add_generated(project: &Path, placed: &mut BTreeMap<String, PathBuf>) {
    let beside = |(target, source): (&String, &PathBuf)| {
        let modules = source.ancestors().skip(1).take(2).find(|folder| folder.ends_with("node_modules"))?;
        Some((target.rsplit_once("node_modules/")?.0.to_owned(), modules.to_owned()))
    };
    let mut folders: Vec<(String, PathBuf)> = placed.iter().filter_map(beside).collect();
    folders.sort();
    folders.dedup();
    for (prefix, modules) in folders.into_iter().chain([(String::new(), project.join("node_modules"))]) {
        let names = std::fs::read_dir(&modules)
            .into_iter()
            .flatten()
            .flatten()
            .flat_map(|entry| entry.file_name().into_string());
        for name in names.filter(|name| is_generated(name, &modules.join(name))) {
            placed.entry(format!("{prefix}node_modules/{name}")).or_insert_with(|| modules.join(name));
        }
    }
}

fn is_generated(name: &str, folder: &Path) -> bool {
    // An install that was stopped leaves packages under names such as `.lodash-Ab3dEf9h`.
    let is_leftover =
        name.rsplit_once('-').is_some_and(|(_, ending)| ending.len() == 8 && ending.contains(char::is_uppercase));
    let is_hidden = name.starts_with('.') && !OF_TOOLS.iter().any(|own| name.starts_with(own)) && !is_leftover;
    (is_hidden || name == "@generated") && folder.is_dir()
}
