//! Removing a workload is how people make room, but recording the removal takes a little room first.

use std::io::{self, ErrorKind, Write};

use func_files::FileLock;
use func_nuget::{PackageId, Version};

use crate::{Home, Registry, home::version_key, lease_locks::LEASE_FILE};

/// Frees some room, given the versions that are being removed, and says whether another attempt is worthwhile.
type Step = fn(&Home, &[(PackageId, Version)]) -> bool;

/// The harmless one comes first.
pub(crate) const STEPS: [Step; 2] = [drop_schema, empty_folders];

pub(crate) fn is_the_cause(error: &anyhow::Error) -> bool {
    let is_full = |error: &io::Error| matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded);
    error.chain().filter_map(|cause| cause.downcast_ref()).any(is_full)
}

/// It is written again after the change.
fn drop_schema(home: &Home, _: &[(PackageId, Version)]) -> bool {
    std::fs::remove_file(Registry::schema_file(home)).is_ok()
}

/// Deletes the files ahead of the record. A kill just then leaves a damaged workload, which the same command removes.
/// That is risked only where deleting is seen to make room, which it does not under a snapshot, for one.
fn empty_folders(home: &Home, doomed: &[(PackageId, Version)]) -> bool {
    // The markers of the failed attempt may be holding the room that the schema left.
    doomed.iter().for_each(|(id, version)| drop(std::fs::remove_dir(home.pending().join(version_key(id, version)))));
    let has_room = tempfile::tempfile_in(home.path()).and_then(|mut probe| probe.write_all(b"?")).is_ok();
    let empty = |(id, version): &(PackageId, Version)| {
        let folder = home.version_folder(id, version);
        let _unleased = FileLock::try_exclusive(&folder.join(LEASE_FILE)).ok()??;
        std::fs::remove_dir_all(folder.join("tools")).ok()
    };
    has_room && doomed.iter().filter_map(empty).count() > 0
}
