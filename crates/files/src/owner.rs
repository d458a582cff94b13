//! Whose a file is. Windows keeps that in access lists, which are not read, so there every file is the user's.

use std::{
    io,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

/// The number of the user that this process runs as.
pub fn current_user() -> u32 {
    #[cfg(unix)]
    // SAFETY: the call takes nothing and cannot fail.
    return unsafe { libc::geteuid() };
    #[cfg(not(unix))]
    return 0;
}

/// The owner of the file, and of the link that leads to it.
fn owners(path: &Path) -> impl Iterator<Item = u32> {
    let facts = [path.symlink_metadata(), path.metadata()].into_iter().flatten();
    #[cfg(unix)]
    return facts.map(|facts| std::os::unix::fs::MetadataExt::uid(&facts));
    #[cfg(not(unix))]
    return facts.map(|_| current_user());
}

/// Whether a file that a search from `start` upward has found should count. Anyone can leave one in a folder such as
/// `/tmp`, so one above `start` must be the user's, root's, or belong to whoever owns `start`, as in a mounted checkout.
/// Each file that is passed over gets one warning.
pub fn may_apply(file: &Path, start: &Path) -> bool {
    static MENTIONED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let is_shared = start.metadata().is_ok_and(|facts| is_sticky(&facts));
    if file.parent() == Some(start) && !is_shared {
        return true;
    }
    let trusted: Vec<u32> = [current_user(), 0].into_iter().chain(owners(start)).collect();
    if owners(file).all(|owner| trusted.contains(&owner)) {
        return true;
    }
    let mut mentioned = MENTIONED.lock().unwrap_or_else(PoisonError::into_inner);
    if !mentioned.iter().any(|known| known == file) {
        mentioned.push(file.to_owned());
        tracing::warn!("`{}` is ignored, since another user owns it", file.display());
    }
    false
}

#[cfg_attr(not(unix), expect(unused_variables))]
fn is_sticky(facts: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::mode(facts) & 0o1000 != 0;
    #[cfg(not(unix))]
    return false;
}

/// Makes a folder that only this user can enter, or checks that the one that is there is such.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)?;
    let facts = path.symlink_metadata()?;
    let is_open = cfg!(unix) && crate::platform::permission_bits(&facts) & 0o077 != 0;
    if !facts.is_dir() || is_open || owners(path).any(|owner| owner != current_user()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, format!("`{}` is not private", path.display())));
    }
    Ok(())
}
