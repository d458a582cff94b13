//! What was installed in a version's folder, kept in that folder. The registry can be rebuilt from these.

use std::path::Path;

use anyhow::Result;
use func_nuget::{ExtractedFile, sha256_of};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::Entry;

const RECEIPT_FILE: &str = ".receipt.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct Receipt {
    entry: Box<RawValue>,
    /// Relative to the payload.
    files: Vec<ExtractedFile>,
}

/// How closely to compare files with their receipt.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Check {
    Sizes,
    Hashes,
}

impl Receipt {
    pub(crate) fn write(folder: &Path, entry: &Entry, files: Vec<ExtractedFile>) -> Result<()> {
        let receipt = Self { entry: entry.to_stored()?, files };
        Ok(fs_err::write(folder.join(RECEIPT_FILE), serde_json::to_vec(&receipt)?)?)
    }

    pub(crate) fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(folder.join(RECEIPT_FILE)).ok()?).ok()
    }

    pub(crate) fn entry(&self) -> Option<Entry> {
        Entry::parse(&self.entry).ok()
    }

    /// The hash of the package that filled `folder`.
    pub(crate) fn sha512_in(folder: &Path) -> Option<String> {
        Self::read(folder)?.entry()?.sha512
    }

    /// The files that are missing from `payload` or have changed.
    pub(crate) fn damaged_files(&self, payload: &Path, check: Check) -> Vec<&str> {
        let is_intact = |file: &ExtractedFile| {
            let path = payload.join(&file.path);
            std::fs::metadata(&path).is_ok_and(|metadata| metadata.len() == file.size)
                && (check == Check::Sizes || sha256_of(&path).is_ok_and(|hash| hash == file.sha256))
        };
        self.files.iter().filter(|file| !is_intact(file)).map(|file| file.path.as_str()).collect()
    }
}

/// What is wrong with an installed version's files, if anything is.
pub(crate) fn damage(entry: &Entry, folder: &Path, check: Check) -> Option<String> {
    if !folder.is_dir() {
        return Some(format!("its folder `{}` is missing", folder.display()));
    }
    // Neither a link nor an entry from before hashes were recorded has a receipt.
    entry.sha512.as_ref()?;
    let Some(receipt) = Receipt::read(folder) else {
        return Some("the record of its files is missing or unreadable".to_owned());
    };
    match receipt.damaged_files(&folder.join(&entry.payload), check)[..] {
        [] => None,
        [file] => Some(format!("`{file}` is missing or changed")),
        [first, ref rest @ ..] => Some(format!("`{first}` and {} more are missing or changed", rest.len())),
    }
}
