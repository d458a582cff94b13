//! Where the zip goes, and how an earlier one is known.

use std::{
    fs,
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_workload_sdk::Pack;

/// The archive comment, by which a later pack knows an earlier artifact.
pub(crate) const MARK: &[u8] = b"func pack";

pub(crate) fn path(request: &Pack) -> Result<PathBuf> {
    let output = request.output.clone().map_or_else(std::env::current_dir, Ok)?;
    if is_zip(&output) && !output.is_dir() {
        return Ok(output);
    }
    Ok(output
        .join(format!("{}.zip", request.directory.file_name().map_or("app".into(), |name| name.to_string_lossy()))))
}

fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
}

pub(crate) fn is_ours(path: &Path) -> bool {
    let mut tail = [0; MARK.len()];
    let read =
        |mut file: fs::File| file.seek(SeekFrom::End(-(MARK.len() as i64))).and_then(|_| file.read_exact(&mut tail));
    is_zip(path) && path.is_file() && fs::File::open(path).and_then(read).is_ok() && tail == MARK
}
