use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::platform;
use func_nuget::{PackageId, Version};
use func_protocol::UserError;

const REGISTRY_FILE: &str = "workloads.json";

/// A folder that holds a registry and the workloads that it lists. It may not exist yet.
#[derive(Debug, Clone, PartialEq)]
pub struct Home(PathBuf);

impl Home {
    /// `configured` if there is one; else the executable's folder if it has a registry; else the default.
    pub fn of_user(configured: Option<PathBuf>) -> Result<Self> {
        if let Some(path) = configured {
            return Ok(Self(platform::absolute(&path)?));
        }
        if let Some(folder) = executable_folder().filter(|folder| folder.join(REGISTRY_FILE).is_file()) {
            return Ok(Self(folder));
        }
        // Not `.azure-functions` itself: Microsoft's CLI owns the registry there, and fails on our entries.
        let user = env::home_dir().ok_or_else(|| {
            UserError::new("cannot find your home directory").hint("Set `FUNC_CLI_Workloads__Home` to a folder")
        })?;
        Ok(Self(platform::absolute(&user.join(".azure-functions/rpc"))?))
    }

    pub fn at(path: PathBuf) -> Self {
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn registry_file(&self) -> PathBuf {
        self.0.join(REGISTRY_FILE)
    }

    pub(crate) fn workloads(&self) -> PathBuf {
        self.0.join("workloads")
    }

    pub(crate) fn version_folder(&self, id: &PackageId, version: &Version) -> PathBuf {
        self.workloads().join(id.as_str()).join(version.to_lowercase())
    }

    /// Work in progress. Whoever holds the lock may delete all of it.
    pub(crate) fn staging(&self) -> PathBuf {
        self.0.join(".staging")
    }

    /// One marker for each version whose folder may disagree with the registry.
    pub(crate) fn pending(&self) -> PathBuf {
        self.0.join(".pending")
    }

    pub(crate) fn lease_holders(&self) -> PathBuf {
        self.0.join(".leases")
    }

    pub(crate) fn lock_file(&self) -> PathBuf {
        self.0.join(".lock")
    }

    pub(crate) fn history(&self) -> PathBuf {
        self.0.join("history")
    }

    pub(crate) fn sets(&self) -> PathBuf {
        self.0.join("sets")
    }
}

/// Where the running `func` really lies, with links followed.
pub(crate) fn executable_folder() -> Option<PathBuf> {
    let path = env::current_exe().ok()?;
    let path = if path.is_symlink() { platform::real_path(path).ok()? } else { path };
    path.parent().map(Path::to_owned)
}

/// Names a version in a flat folder. Neither an id nor a version can hold `@`.
pub(crate) fn version_key(id: &PackageId, version: &Version) -> String {
    format!("{id}@{}", version.to_lowercase())
}

/// Names a path in a flat folder.
pub(crate) fn path_key(path: &Path) -> String {
    let hash = ring::digest::digest(&ring::digest::SHA256, path.as_os_str().as_encoded_bytes());
    func_files::hex(&hash.as_ref()[..16])
}

/// The paths in a folder whose content gets deleted. A home that came with a clone may have a link in its place.
pub(crate) fn own_children(folder: &Path) -> Vec<PathBuf> {
    let paths = if folder.is_symlink() { Vec::new() } else { children(folder) };
    paths.into_iter().filter(|path| !path.is_symlink()).collect()
}

/// The paths in a folder, sorted; none when it cannot be read.
pub(crate) fn children(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub(crate) fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}
