//! Reading text and JSON as people really save them, and writing files so that nothing is lost.

mod atomic;
pub mod jsonc;
mod lock;
pub mod owner;
pub mod platform;
mod renaming;
mod suggest;
pub mod text;
mod whole;
mod windows_names;

pub use atomic::{StagedFile, write_atomically, write_unsynced};
pub use lock::FileLock;
pub use renaming::{rename, rename_at_once};
pub use suggest::closest;
pub use whole::{read, read_lock_file};

/// Turns "no such file" into `None`.
pub fn if_found<T>(result: std::io::Result<T>) -> std::io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Lower-case hexadecimal, as hashes are shown.
pub fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}
