//! Where a hub's file is, and who may have it.

use std::{
    path::{Path, PathBuf},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use func_files::FileLock;

use crate::store::Store;

/// Long enough for the engine of a host that has just been killed to end.
const PATIENCE: Duration = Duration::from_millis(2500);

/// `hubs/<the project's folder>-<a hash of its path>/<hub>.sqlite`. Stored hubs are found by this, so it cannot change.
pub(crate) fn hub_file(data_directory: &Path, project: &Path, hub: &str) -> PathBuf {
    let project = func_files::platform::real_path(project).unwrap_or_else(|_| project.to_owned());
    let hash = ring::digest::digest(&ring::digest::SHA256, project.to_string_lossy().as_bytes());
    let name = project.file_name().unwrap_or_default().to_string_lossy();
    let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
    let folder = format!("{name}-{}", func_files::hex(&hash.as_ref()[..8]));
    data_directory.join("hubs").join(folder).join(format!("{}.sqlite", hub.to_lowercase()))
}

pub(super) fn open(file: &Path) -> Result<(Store, FileLock)> {
    let cannot_open = || format!("The task hub in {} cannot be opened", file.display());
    func_files::owner::create_private_folder(file.parent().unwrap_or(file)).with_context(cannot_open)?;
    let began = Instant::now();
    loop {
        if let Some(lock) = FileLock::try_exclusive(&file.with_extension("lock")).with_context(cannot_open)? {
            return Ok((Store::open(file).with_context(cannot_open)?, lock));
        }
        if began.elapsed() > PATIENCE {
            bail!(
                "Another host of this app is running its task hub. Stop that one, or give this one a hub of its own \
                 with the setting `AzureFunctionsJobHost__extensions__durableTask__hubName`."
            );
        }
        sleep(Duration::from_millis(25));
    }
}
