//! Which other homes the user has filled or agreed to. The record is kept in the user's own home, out of a project's
//! reach, and names the registry's hash, so that it does not cover another clone in the same place.

use std::path::PathBuf;

use func_files::write_atomically;

use crate::{Home, home::path_key};

const FOLDER: &str = "trusted-homes";

impl Home {
    /// Whether all the code in `other` is code that the user of this home has chosen.
    pub fn trusts(&self, other: &Self) -> bool {
        let is_empty = [other.registry_file(), other.workloads()].iter().all(|path| path.symlink_metadata().is_err());
        let is_recorded = |hash| std::fs::read_to_string(self.record_of(other)).is_ok_and(|known| known == hash);
        self == other || is_empty || registry_hash(other).is_some_and(is_recorded)
    }

    /// Records `other` as it is now. If that fails, the user is only asked again.
    pub fn trust(&self, other: &Self) {
        if let Some(hash) = registry_hash(other).filter(|_| self != other) {
            let _ = write_atomically(&self.record_of(other), hash.as_bytes());
        }
    }

    fn record_of(&self, other: &Self) -> PathBuf {
        self.state_folder(FOLDER).join(path_key(other.path()))
    }
}

fn registry_hash(home: &Home) -> Option<String> {
    Some(home.registry_file()).filter(|file| file.is_file()).and_then(|file| func_nuget::sha256_of(&file).ok())
}
