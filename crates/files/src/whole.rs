//! Reading a whole file that someone else supplied, without hanging or running out of memory.

use std::{
    io::Read,
    path::{Path, PathBuf},
    sync::mpsc,
    thread,
    time::Duration,
};

use anyhow::Result;
use func_protocol::UserError;

const MAX_MIB: u64 = 16;
const MAX_LOCK_FILE_MIB: u64 = 128;
/// A secret manager may serve a file through a named pipe.
const PIPE_PATIENCE: Duration = Duration::from_secs(5);

/// The file's bytes, of which there may be 16 MiB; `None` if there is no such file.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    read_up_to(path, MAX_MIB)
}

/// The same for a package manager's lock file, which may hold 128 MiB.
pub fn read_lock_file(path: &Path) -> Result<Option<Vec<u8>>> {
    read_up_to(path, MAX_LOCK_FILE_MIB)
}

fn read_up_to(path: &Path, max_mib: u64) -> Result<Option<Vec<u8>>> {
    let metadata = match fs_err::metadata(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        other => other?,
    };
    // No project lies there, so the user named such a path, as `--env-file <(vault export)` does.
    let is_named_stream = ["/dev", "/proc/self/fd"].iter().any(|folder| path.starts_with(folder));
    if metadata.is_file() || is_named_stream {
        return read_limited(path, max_mib).map(Some);
    }
    if crate::platform::real_path(path).is_ok_and(|target| target == Path::new("/dev/null")) {
        return Ok(Some(Vec::new()));
    }
    if metadata.is_dir() || path.is_symlink() {
        let kind = if metadata.is_dir() { "a folder" } else { "a link to a device or a pipe" };
        return Err(not_a_file(path, kind));
    }
    read_pipe(path.to_owned(), max_mib).map(Some)
}

fn read_pipe(path: PathBuf, max_mib: u64) -> Result<Vec<u8>> {
    let ((sender, receiver), silent) = (mpsc::channel(), not_a_file(&path, "a pipe that does not answer"));
    thread::Builder::new().spawn(move || sender.send(read_limited(&path, max_mib)))?;
    receiver.recv_timeout(PIPE_PATIENCE).unwrap_or(Err(silent))
}

fn read_limited(path: &Path, max_mib: u64) -> Result<Vec<u8>> {
    let (mut bytes, limit) = (Vec::new(), max_mib << 20);
    if fs_err::File::open(path)?.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        let error = UserError::new(format!("{} is larger than the limit of {max_mib} MiB", path.display()));
        return Err(error.hint("Check that it is the file you mean").into());
    }
    Ok(bytes)
}

fn not_a_file(path: &Path, kind: &str) -> anyhow::Error {
    UserError::new(format!("{} is {kind}", path.display()))
        .hint(format!("Replace it with a plain file of at most {MAX_MIB} MiB"))
        .into()
}
