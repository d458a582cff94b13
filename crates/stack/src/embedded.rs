use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::Fingerprint;

/// The names and contents of files in the calling crate's `worker/` folder.
#[macro_export]
macro_rules! worker_files {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/worker/", $name)))),*] };
}

/// Writes files that are compiled into a workload to a folder named after their content, once. Such a folder never
/// changes, so an update does not disturb a worker that runs from it.
pub fn unpack(data_directory: &Path, files: &[(&str, &str)]) -> Result<PathBuf> {
    let content = files.iter().fold(Fingerprint::default(), |print, (name, content)| print.text(name).text(content));
    let folder = data_directory.join(format!("worker-{}", &content.finish()[..16]));
    let is_complete = || {
        files
            .iter()
            .all(|(name, content)| folder.join(name).metadata().is_ok_and(|found| found.len() == content.len() as u64))
    };
    if !is_complete() {
        for (name, content) in files {
            let path = folder.join(name);
            path.parent().map(fs_err::create_dir_all).transpose()?;
            func_files::write_atomically(&path, content.as_bytes())?;
        }
    }
    Ok(folder)
}
