//! The production dependencies, worked out from what is installed and laid out as a plain `node_modules`.
//!
//! Following Node's own resolution works offline and alike for npm, Yarn, pnpm, workspaces and `file:` packages,
//! and leaves the user's `node_modules` untouched.

use std::{
    collections::{BTreeMap, VecDeque},
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_workload_sdk::UserError;

use crate::manifest::{self, Manifest};

const MAX_NESTING: usize = 24;

/// Each package's path in the zip, and its folder on disk.
pub(crate) fn layout(project: &Path) -> Result<BTreeMap<String, PathBuf>> {
    let mut placed: BTreeMap<String, PathBuf> = BTreeMap::new();
    // A package's folder, and the `node_modules` folders that it sees in the zip, from the outermost.
    let mut pending = VecDeque::from([(fs_err::canonicalize(project)?, vec!["node_modules".to_owned()])]);
    while let Some((folder, visible)) = pending.pop_front() {
        let manifest = Manifest::read(&folder)?;
        let (required, optional) = (manifest.names("dependencies"), manifest.names("optionalDependencies"));
        let peers = manifest.names("peerDependencies").into_iter().filter(|name| !manifest.is_optional_peer(name));
        for name in required.iter().chain(&optional).copied().chain(peers) {
            let Some(source) = manifest::resolve(&folder, name).map(fs_err::canonicalize).transpose()? else {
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
    Ok(placed)
}
