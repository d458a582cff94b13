//! Brings the folders back in line with the registry after a change, a failure or a kill.
//!
//! Before a version's folder is placed, replaced or given up, a marker for it is made in `.pending/`. The
//! registry then decides what the marker means, so the same few steps finish a change or undo it. A folder
//! with no marker is never deleted, so losing the registry loses nothing else.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::{FileLock, StagedFile, if_found};
use func_nuget::{PackageId, Version};

use crate::{
    Home, Registry,
    home::{file_name, own_children, version_key},
    lease_locks,
    receipt::Receipt,
};

/// Inside a marker: the folder that a forced install displaced.
pub(crate) const DISPLACED: &str = "displaced";

pub(crate) fn mark(home: &Home, id: &PackageId, version: &Version) -> Result<PathBuf> {
    let marker = home.pending().join(version_key(id, version));
    fs_err::create_dir_all(&marker)?;
    Ok(marker)
}

/// Settles what is pending, unless someone is changing the home and so will do it.
pub(crate) fn settle_if_idle(home: &Home) {
    if home.pending().exists()
        && let Ok(Some(_lock)) = FileLock::try_exclusive(&home.lock_file())
    {
        settle(home);
    }
}

/// The caller holds the home's lock. What cannot be done now stays marked for the next time.
pub(crate) fn settle(home: &Home) {
    let _ = std::fs::remove_dir_all(home.staging());
    let markers = own_children(&home.pending());
    if !markers.is_empty()
        && let Ok(registry) = Registry::read(home)
    {
        for marker in markers {
            if let Err(error) = settle_marker(home, &registry, &marker) {
                tracing::debug!("cannot clean up `{}`: {error:#}", marker.display());
            }
        }
    }
    let _ = std::fs::remove_dir(home.pending());
    lease_locks::remove_stale_tags(home);
    for file in half_written_files(home) {
        let _ = std::fs::remove_file(file);
    }
}

/// What an interrupted change left behind, not counting versions that are still in use.
pub(crate) fn leftovers(home: &Home) -> Vec<PathBuf> {
    let is_in_use = |marker: &PathBuf| {
        parse_marker(marker).is_some_and(|(id, version)| {
            let lease = home.version_folder(&id, &version).join(lease_locks::LEASE_FILE);
            lease.exists() && matches!(FileLock::try_exclusive(&lease), Ok(None))
        })
    };
    let markers = own_children(&home.pending()).into_iter().filter(|marker| !is_in_use(marker));
    own_children(&home.staging()).into_iter().chain(markers).chain(half_written_files(home)).collect()
}

fn half_written_files(home: &Home) -> Vec<PathBuf> {
    let folders = [home.path().to_owned(), home.history(), home.sets(), home.path().join("schemas/v1")];
    let files = folders.iter().flat_map(|folder| own_children(folder));
    files.filter(|file| file_name(file).starts_with(StagedFile::PREFIX)).collect()
}

fn parse_marker(marker: &Path) -> Option<(PackageId, Version)> {
    let (id, version) = file_name(marker).split_once('@')?;
    Some((id.parse().ok()?, version.parse().ok()?))
}

fn settle_marker(home: &Home, registry: &Registry, marker: &Path) -> Result<()> {
    if let Some((id, version)) = parse_marker(marker) {
        let folder = home.version_folder(&id, &version);
        let (displaced, discarded) = (marker.join(DISPLACED), marker.join("discarded"));
        let recorded = registry.find(&id, &version).and_then(|entry| entry.sha512.clone());
        let is_claimed = registry.claims(&id, &version);
        let must_undo =
            is_claimed && displaced.exists() && (!folder.exists() || Receipt::sha512_in(&folder) != recorded);
        if must_undo || !is_claimed {
            if_found(fs_err::remove_dir_all(&discarded))?;
            if !lease_locks::move_if_unleased(&folder, &discarded, func_files::rename_at_once)? {
                return Ok(());
            }
        }
        if must_undo {
            func_files::rename(&displaced, &folder)?;
        }
        // These succeed only for folders that are now empty.
        let _ = std::fs::remove_dir(folder.with_file_name(""));
        let _ = std::fs::remove_dir(home.workloads());
    }
    Ok(fs_err::remove_dir_all(marker)?)
}
