//! The files by which a workload's commands find the app that `func start` is running.

use std::path::{Path, PathBuf};

use func_files::{FileLock, platform::Mode};
use func_protocol::{OptionSpec, RunCommand, UserError};
use serde::{Deserialize, Serialize};

use crate::{HOST_JSON, find_root};

const FOLDER: &str = "running";

/// Marks an app as running for as long as its lock is held, so a process that was killed leaves no false entry.
pub struct Listing {
    path: PathBuf,
    _lock: Option<FileLock>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RunningApp {
    #[serde(rename = "scriptRoot")]
    pub project: PathBuf,
    pub url: String,
    pub port: u16,
    /// What opens the routes that the commands use, if the host asks for keys.
    #[serde(rename = "masterKey")]
    pub key: Option<String>,
}

impl Listing {
    pub fn new(data_directory: &Path, port: u16) -> Self {
        let path = data_directory.join(FOLDER).join(format!("{port}.json"));
        let _ = std::fs::create_dir_all(data_directory.join(FOLDER));
        Self { _lock: FileLock::try_exclusive(&path.with_extension("lock")).ok().flatten(), path }
    }

    /// The app serves whether or not it can be listed.
    pub fn publish(&self, app: &RunningApp) {
        let _ = func_files::write_unsynced(&self.path, &serde_json::to_vec(app).unwrap_or_default(), Mode::Private);
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
        let _ = std::fs::remove_file(self.path.with_extension("lock"));
    }
}

impl RunningApp {
    /// The option that [`Self::find`] reads.
    pub fn port_option() -> OptionSpec {
        OptionSpec::integer("port", "The host's port, when several are running").short('p')
    }

    /// The app on `--port`, else that of the project around the working directory, else the only one.
    pub fn find(data_directory: &Path, request: &RunCommand) -> Result<Option<Self>, UserError> {
        let is_running = |path: &PathBuf| matches!(FileLock::try_exclusive(&path.with_extension("lock")), Ok(None));
        let files =
            std::fs::read_dir(data_directory.join(FOLDER)).into_iter().flatten().flatten().map(|file| file.path());
        let listed =
            files.filter(|path| path.extension().is_some_and(|extension| extension == "json")).filter(is_running);
        let mut apps: Vec<Self> =
            listed.filter_map(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok()).collect();
        let project = Some(find_root(&request.directory)).filter(|root| root.join(HOST_JSON).is_file());
        match (request.options.integer("port"), project) {
            (Some(port), _) => apps.retain(|app| i64::from(app.port) == port),
            (None, Some(project)) => apps.retain(|app| app.project.starts_with(&project)),
            (None, None) => {}
        }
        if apps.len() > 1 {
            let lines: String = apps.iter().map(|app| format!("\n  {}  {}", app.port, app.project.display())).collect();
            return Err(UserError::new(format!("several hosts are running:{lines}")).hint("Choose one with `--port`"));
        }
        Ok(apps.pop())
    }
}
