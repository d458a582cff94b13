//! A folder of packages, flat or hierarchical, or one `.nupkg`. Identity always comes from the nuspec.

use std::{
    cell::OnceCell,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use func_files::text;
use func_protocol::UserError;

use super::{Fetched, Release, latest_of_each};
use crate::{Nuspec, Package, PackageId};

/// Hierarchical feeds keep packages in `<id>/<version>/`.
const MAX_DEPTH: usize = 2;

pub(super) struct Folder {
    path: PathBuf,
    packages: OnceCell<Vec<(PathBuf, Option<Nuspec>)>>,
}

impl Folder {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, packages: OnceCell::new() }
    }

    pub(super) fn search(&self, prerelease: bool) -> Result<Vec<Nuspec>> {
        let readable = self.packages()?.iter().filter_map(|(_, nuspec)| nuspec.clone());
        Ok(latest_of_each(
            readable.filter(|found| found.is_workload() && (prerelease || !found.version.is_prerelease())),
        ))
    }

    pub(super) fn releases(&self, id: &PackageId) -> Result<Vec<Release>> {
        let release = |(path, nuspec): &(PathBuf, Option<Nuspec>)| {
            let version = match nuspec {
                Some(nuspec) => (nuspec.id == *id).then(|| nuspec.version.clone())?,
                // An unreadable file that is named like the package must be refused aloud, not passed over.
                None => {
                    let stem = path.file_stem()?.to_str()?.to_ascii_lowercase();
                    stem.strip_prefix(id.as_str())?.strip_prefix('.')?.parse().ok()?
                }
            };
            Some(Release::local(version, path.clone()))
        };
        Ok(self.packages()?.iter().filter_map(release).collect())
    }

    fn packages(&self) -> Result<&[(PathBuf, Option<Nuspec>)]> {
        if let Some(packages) = self.packages.get() {
            return Ok(packages);
        }
        let mut packages = Vec::new();
        if self.path.is_file() {
            let nuspec = Package::peek(&self.path).with_context(|| format!("cannot use `{}`", self.path.display()))?;
            packages.push((self.path.clone(), Some(nuspec)));
        } else if self.path.is_dir() {
            collect(&self.path, 0, &mut packages)?;
        } else {
            let error = UserError::new(format!("the source `{}` does not exist", self.path.display()));
            return Err(error.hint("A source is a feed's URL, a folder of packages, or a .nupkg").into());
        }
        packages.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(self.packages.get_or_init(|| packages))
    }
}

pub(super) fn fetch(path: &Path) -> Result<Fetched> {
    let sidecar = text::read(&path.with_added_extension("sha512"))?;
    Ok(Fetched { path: path.to_owned(), published_sha512: sidecar.map(|text| text.content.trim().to_owned()) })
}

fn collect(folder: &Path, depth: usize, into: &mut Vec<(PathBuf, Option<Nuspec>)>) -> Result<()> {
    for entry in fs_err::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        if path.is_dir() {
            // A subfolder that cannot be read is not part of the feed.
            if depth < MAX_DEPTH && !name.starts_with('.') {
                let _ = collect(&path, depth + 1, into);
            }
        } else if name.ends_with(".nupkg") && !name.ends_with(".symbols.nupkg") {
            let nuspec = Package::peek(&path).inspect_err(|error| tracing::debug!("{}: {error}", path.display()));
            into.push((path, nuspec.ok()));
        }
    }
    Ok(())
}
