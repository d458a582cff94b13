//! Leases keep a running workload's files in place, whatever happens to the registry meanwhile.
//!
//! The lease is a shared lock on a file in the version's folder, so it works in a read-only home and ends
//! with its process. Files under `.leases/` only put names to the holders.

use std::path::PathBuf;

use anyhow::Result;
use func_files::{FileLock, if_found};

use crate::{Entry, Home, home::version_key, lease_locks::LEASE_FILE, recovery};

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
