use std::path::PathBuf;

use func_protocol::{EntryPoint, PackageInfo, UserError};

use crate::{Entry, manifest};

/// All that it takes to start a workload, installed or not.
#[derive(Debug, Clone)]
pub struct Launch {
    /// What to call it until its handshake gives its name.
    pub name: String,
    pub package: PackageInfo,
    pub entry_point: EntryPoint,
    /// The entry point's file, which exists.
    pub program: PathBuf,
    pub data_directory: PathBuf,
    /// What to suggest if it cannot be started.
    pub remedy: Option<String>,
}

impl Launch {
    pub(crate) fn new(entry: &Entry, payload: PathBuf, data_directory: PathBuf) -> Result<Self, UserError> {
        let entry_point = entry.entry_point.clone().ok_or_else(|| UserError::new("it has no entry point"))?;
        // The registry spells a payload with `/`, which a batch file on Windows would take for a switch.
        let payload: PathBuf = payload.components().collect();
        Ok(Self {
            name: entry.handshake.as_ref().map_or(entry.short_name(), |handshake| &handshake.name).to_owned(),
            program: manifest::locate_entry_point(&entry_point, &payload)?,
            package: PackageInfo {
                id: entry.package_id.to_string(),
                version: entry.package_version.to_string(),
                directory: payload,
            },
            entry_point,
            data_directory,
            remedy: None,
        })
    }
}
