//! Execute bits and path spelling, which differ between Unix and Windows.

use std::{
    fs::{Metadata, OpenOptions},
    io,
    path::{Component, Path, PathBuf},
};

use func_protocol::UserError;

use crate::windows_names;

/// The mode of a new file, before the umask applies.
#[derive(Clone, Copy)]
pub enum Mode {
    Plain = 0o666,
    Executable = 0o777,
    /// For files that hold secrets.
    Private = 0o600,
}

/// Options that create a file which must not exist yet.
pub fn create_new(mode: Mode) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode as u32);
    #[cfg(not(unix))]
    let _ = mode;
    options
}

/// A file's permission bits. Windows has none, so its files count as 0644.
pub fn permission_bits(metadata: &Metadata) -> u32 {
    #[cfg(unix)]
    return std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o777;
    #[cfg(not(unix))]
    return if metadata.permissions().readonly() { 0o444 } else { 0o644 };
}

/// Whether one user owns both. Windows has no such simple owner, so there it always holds.
pub fn has_same_owner(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    let owner = |path: &Path| path.metadata().map(|metadata| std::os::unix::fs::MetadataExt::uid(&metadata)).ok();
    #[cfg(not(unix))]
    let owner = |path: &Path| path.exists();
    owner(one) == owner(other)
}

/// Lets whoever can read the file execute it.
pub fn make_executable(path: &Path) -> io::Result<()> {
    let bits = permission_bits(&fs_err::metadata(path)?);
    #[cfg(unix)]
    fs_err::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(bits | (bits & 0o444) >> 2))?;
    #[cfg(not(unix))]
    let _ = bits;
    Ok(())
}

/// A relative path with `/` between its parts, as archives and globs spell it.
pub fn with_slashes(path: &Path) -> String {
    let parts: Vec<_> = path.components().map(|part| part.as_os_str().to_string_lossy()).collect();
    parts.join("/")
}

/// An absolute path with no `.` or `..`, worked out without touching the disk.
pub fn absolute(path: &Path) -> io::Result<PathBuf> {
    let mut clean = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        if part == Component::ParentDir {
            clean.pop();
        } else {
            clean.push(part);
        }
    }
    Ok(plain(clean))
}

/// An absolute path with its links followed. Unlike what `canonicalize` gives on Windows, other programs accept it.
pub fn real_path(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    fs_err::canonicalize(path).map(plain)
}

fn plain(path: PathBuf) -> PathBuf {
    path.to_str().filter(|_| cfg!(windows)).map(windows_names::plain).map_or(path, PathBuf::from)
}

/// Refuses a path that this system would take for another, as Windows takes `aux.js` for a device.
pub fn check_names(path: &Path) -> Result<(), UserError> {
    let mut names = path.components().filter_map(|part| match part {
        Component::Normal(name) if cfg!(windows) => name.to_str(),
        _ => None,
    });
    let fault = names.find_map(|name| Some(format!("`{name}` {}", windows_names::fault(name)?)));
    fault.map_or(Ok(()), |fault| Err(UserError::new(fault)))
}

/// Checks a path that someone else supplied and returns it with `/` separators, or why it could leave the
/// folder that it is relative to. Both separators count on every system, so a package behaves alike on all.
pub fn confined(path: &str) -> Result<String, &'static str> {
    if path.starts_with(['/', '\\']) || path.as_bytes().get(1) == Some(&b':') {
        return Err("is not a relative path");
    }
    if path.contains(|character: char| character.is_control() || (cfg!(windows) && character == ':')) {
        return Err("has a character that a file name cannot hold");
    }
    let parts: Vec<&str> = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    // Windows drops trailing dots and spaces, which would turn `.. ` into `..`.
    if parts.iter().any(|part| part.trim_end_matches(['.', ' ']).is_empty()) {
        return Err("leaves its folder");
    }
    if parts.is_empty() {
        return Err("is empty");
    }
    Ok(parts.join("/"))
}
