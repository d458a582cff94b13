//! Remembering that a step was done for certain inputs, so that it can be skipped.

use std::path::{Path, PathBuf};

use ring::digest;
use serde::{Serialize, de::DeserializeOwned};

pub struct Fingerprint(digest::Context);

impl Default for Fingerprint {
    fn default() -> Self {
        Self(digest::Context::new(&digest::SHA256))
    }
}

impl Fingerprint {
    #[must_use]
    pub fn text(mut self, text: impl AsRef<[u8]>) -> Self {
        self.0.update(&text.as_ref().len().to_le_bytes());
        self.0.update(text.as_ref());
        self
    }

    /// A file's name, size and time, or its absence.
    #[must_use]
    pub fn file(self, path: &Path) -> Self {
        let state = path.metadata().map(|metadata| (metadata.len(), metadata.modified().ok())).ok();
        self.text(path.as_os_str().as_encoded_bytes()).text(format!("{state:?}"))
    }

    /// Every file under a folder that `counts`, leaving out hidden folders and those that are `skipped`.
    #[must_use]
    pub fn tree(self, folder: &Path, skipped: &[&str], counts: &impl Fn(&str) -> bool) -> Self {
        let mut entries: Vec<_> = std::fs::read_dir(folder).into_iter().flatten().flatten().collect();
        entries.sort_by_cached_key(std::fs::DirEntry::file_name);
        entries.iter().fold(self, |print, entry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            match entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                true if !name.starts_with('.') && !skipped.contains(&name.as_str()) => {
                    print.tree(&entry.path(), skipped, counts)
                }
                false if counts(&name) => print.file(&entry.path()),
                _ => print,
            }
        })
    }

    pub fn finish(self) -> String {
        func_files::hex(self.0.finish().as_ref())
    }
}

/// A note about one project, kept in the workload's data folder. Losing it only repeats a step.
pub struct Stamp(PathBuf);

impl Stamp {
    pub fn new(data_directory: &Path, project: &Path, step: &str) -> Self {
        let project = Fingerprint::default().text(project.as_os_str().as_encoded_bytes()).finish();
        Self(data_directory.join("stamps").join(format!("{}-{step}.json", &project[..16])))
    }

    pub fn read<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(&std::fs::read(&self.0).ok()?).ok()
    }

    pub fn write(&self, value: &impl Serialize) {
        let _ = self.0.parent().map(std::fs::create_dir_all);
        let _ = serde_json::to_vec(value).map(|content| std::fs::write(&self.0, content));
    }
}
