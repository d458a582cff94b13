//! Leases keep a running workload's files in place, whatever happens to the registry meanwhile.
//!
//! The lease is a shared lock on a file in the version's folder, so it works in a read-only home and ends
//! with its process. Files under `.leases/` only put names to the holders.

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::{FileLock, if_found};

use crate::{
    Entry, Home,
    home::{children, file_name, version_key},
    recovery,
};

pub(crate) const LEASE_FILE: &str = ".lease";

pub struct Lease {
    home: Home,
    lock: Option<FileLock>,
    name_tag: Option<(PathBuf, FileLock)>,
}

impl Lease {
    pub(crate) fn acquire(home: &Home, entry: &Entry) -> Result<Self> {
        recovery::settle_if_idle(home);
        let file = entry.folder(home).join(LEASE_FILE);
        // The first lock may have waited on a folder that was being replaced; the second is on what is there now.
        let _first = if_found(FileLock::shared(&file))?;
        let lock = if_found(FileLock::shared(&file))?;
        let key = version_key(&entry.package_id, &entry.package_version);
        let tag = home.lease_holders().join(format!("{key}@{}", std::process::id()));
        let tag_lock = std::fs::create_dir_all(home.lease_holders()).and_then(|()| FileLock::try_exclusive(&tag));
        Ok(Self { home: home.clone(), lock, name_tag: tag_lock.ok().flatten().map(|lock| (tag, lock)) })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.lock = None;
        if let Some((tag, _)) = self.name_tag.take() {
            let _ = std::fs::remove_file(tag);
        }
        recovery::settle_if_idle(&self.home);
    }
}

/// Moves a version's folder away unless it is leased, and says whether its place is now free.
pub(crate) fn move_if_unleased(folder: &Path, destination: &Path) -> io::Result<bool> {
    if std::fs::symlink_metadata(folder).is_err() {
        return Ok(true);
    }
    if folder.is_dir() {
        let Some(lock) = FileLock::try_exclusive(&folder.join(LEASE_FILE))? else { return Ok(false) };
        // Windows cannot move a folder that has an open file, which also protects it from a new lease.
        let _held_while_moving = (!cfg!(windows)).then_some(lock);
        return fs_err::rename(folder, destination).map(|()| true);
    }
    fs_err::rename(folder, destination).map(|()| true)
}

/// Names the processes that hold a lease on the version with this key.
pub(crate) fn holders(home: &Home, key: &str) -> String {
    let tags = children(&home.lease_holders());
    let live = tags.iter().filter(|tag| matches!(FileLock::try_exclusive(tag), Ok(None)));
    let ids: Vec<&str> = live.filter_map(|tag| file_name(tag).strip_prefix(key)?.strip_prefix('@')).collect();
    if ids.is_empty() { "another `func` process".to_owned() } else { format!("`func` process {}", ids.join(", ")) }
}

/// Removes the name tags of processes that were killed.
pub(crate) fn remove_stale_tags(home: &Home) {
    for tag in children(&home.lease_holders()) {
        if let Ok(Some(_lock)) = FileLock::try_exclusive(&tag) {
            let _ = std::fs::remove_file(tag);
        }
    }
}
