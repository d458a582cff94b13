//! Whether a `node_modules` that someone else installed is what the project asks for.

use std::path::Path;

use nodejs_semver::{Range, Version};
use serde_json::Value;

use crate::manifest::{self, Manifest};

/// What cannot be judged, such as a `file:` source, counts as a match.
pub(crate) fn matches_ranges(folder: &Path, manifest: &Manifest) -> bool {
    manifest.wanted().into_iter().all(|name| {
        let Some(package) = manifest::resolve(folder, name) else { return false };
        let fits = || {
            let version = Version::parse(Manifest::read(&package).ok()?.version()?).ok()?;
            Some(Range::parse(manifest.range_of(name)?).ok()?.satisfies(&version))
        };
        fits().unwrap_or(true)
    })
}

/// npm notes what it installed, in the format of its lock file.
pub(crate) fn matches_npm_lock(lock_file: &Path) -> bool {
    let read = |path: &Path| serde_json::from_slice::<Value>(&func_files::read_lock_file(path).ok()??).ok();
    let Some((locked, noted)) = read(&lock_file.with_file_name("node_modules/.package-lock.json"))
        .and_then(|noted| Some((read(lock_file)?, noted)))
    else {
        return true;
    };
    noted["packages"].as_object().into_iter().flatten().all(|(path, package)| {
        locked["packages"].get(path).is_none_or(|wanted| wanted["version"] == package["version"])
    })
}
