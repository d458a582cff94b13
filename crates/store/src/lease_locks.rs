//! What a change to the home needs to know about the leases that running commands hold.

use std::{io, path::Path};

use func_files::FileLock;

use crate::{
    Home,
    home::{file_name, own_children},
};

pub(crate) const LEASE_FILE: &str = ".lease";

/// Moves a version's folder away unless it is leased, and says whether its place is now free.
pub(crate) fn move_if_unleased(
    folder: &Path,
    destination: &Path,
    rename: fn(&Path, &Path) -> io::Result<()>,
) -> io::Result<bool> {
    if std::fs::symlink_metadata(folder).is_err() {
        return Ok(true);
    }
    if folder.is_dir() {
        let Some(lock) = FileLock::try_exclusive(&folder.join(LEASE_FILE))? else { return Ok(false) };
        // Windows cannot move a folder that has an open file, which also protects it from a new lease.
        let _held_while_moving = (!cfg!(windows)).then_some(lock);
        return rename(folder, destination).map(|()| true);
    }
    rename(folder, destination).map(|()| true)
}

/// Names the processes that hold a lease on the version with this key.
pub(crate) fn holders(home: &Home, key: &str) -> String {
    let tags = own_children(&home.lease_holders());
    let live = tags.iter().filter(|tag| matches!(FileLock::try_exclusive(tag), Ok(None)));
    let ids: Vec<&str> = live.filter_map(|tag| file_name(tag).strip_prefix(key)?.strip_prefix('@')).collect();
    if ids.is_empty() { "another `func` process".to_owned() } else { format!("`func` process {}", ids.join(", ")) }
}

/// Removes the name tags of processes that were killed.
pub(crate) fn remove_stale_tags(home: &Home) {
    for tag in own_children(&home.lease_holders()) {
        if let Ok(Some(_lock)) = FileLock::try_exclusive(&tag) {
            let _ = std::fs::remove_file(tag);
        }
    }
}
