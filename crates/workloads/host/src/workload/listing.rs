//! The files by which commands find a running host.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
};

use func_files::{FileLock, platform::Mode};
use serde::{Deserialize, Serialize};

use crate::system::Host;

const FOLDER: &str = "running";

/// Marks a host as running for as long as its lock is held, so one that was killed leaves no false entry.
pub(super) struct Listing {
    path: PathBuf,
    entry: Entry,
    _lock: Option<FileLock>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Entry {
    pub(super) script_root: PathBuf,
    pub(super) url: String,
    pub(super) port: u16,
    pub(super) master_key: Option<String>,
}

impl Listing {
    pub(super) fn new(host: &Host, script_root: &Path, mut address: SocketAddr) -> Self {
        let path = host.data_directory.join(FOLDER).join(format!("{}.json", address.port()));
        let _ = std::fs::create_dir_all(host.data_directory.join(FOLDER));
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let url = format!("{}://{address}", host.url.split(':').next().unwrap_or_default());
        let entry = Entry { script_root: script_root.to_owned(), url, port: address.port(), master_key: None };
        Self { _lock: FileLock::try_exclusive(&path.with_extension("lock")).ok().flatten(), path, entry }
    }

    /// The host serves whether or not it can be listed.
    pub(super) fn publish(&self, master_key: Option<String>) {
        let content = serde_json::to_vec(&Entry { master_key, ..self.entry.clone() }).unwrap_or_default();
        let _ = func_files::write_unsynced(&self.path, &content, Mode::Private);
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
        let _ = std::fs::remove_file(self.path.with_extension("lock"));
    }
}

pub(super) fn running(data_directory: &Path) -> Vec<Entry> {
    let is_running = |path: &PathBuf| matches!(FileLock::try_exclusive(&path.with_extension("lock")), Ok(None));
    let files = std::fs::read_dir(data_directory.join(FOLDER)).into_iter().flatten().flatten().map(|file| file.path());
    let listed = files.filter(|path| path.extension().is_some_and(|extension| extension == "json")).filter(is_running);
    listed.filter_map(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok()).collect()
}
