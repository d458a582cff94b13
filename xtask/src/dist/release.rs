//! What every package is made of.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use zip::{ZipWriter, write::SimpleFileOptions};

use super::platform::Platform;

/// The name on PyPI and npm. It must not pass for one of Microsoft's.
pub(super) const PACKAGE: &str = "func-local";
pub(super) const SUMMARY: &str = "A fast local tool for Azure Functions. An independent project, not Microsoft's.";

/// A file in a package.
#[derive(Clone)]
pub(super) struct Member {
    pub(super) name: String,
    pub(super) content: Vec<u8>,
    pub(super) is_executable: bool,
}

pub(super) struct Release {
    pub(super) version: String,
    pub(super) platform: Platform,
    /// `func` first. It finds its bundled workloads beside itself, so every package keeps them in one folder.
    pub(super) executables: Vec<Member>,
}

/// The names of the executables that ship, `func` first.
pub(super) fn executable_names() -> Result<Vec<String>> {
    let sources = fs::read_dir("crates/func/src/bin")?.flatten();
    let mut names: Vec<String> = sources.filter_map(|own| Some(own.path().file_stem()?.to_str()?.into())).collect();
    names.sort();
    Ok(names)
}

impl Release {
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let suffix = if folder.join("func.exe").is_file() { ".exe" } else { "" };
        let (mut executables, mut platforms) = (Vec::new(), Vec::new());
        for name in executable_names()?.into_iter().map(|name| name + suffix) {
            let cannot_use = || format!("cannot use {}", folder.join(&name).display());
            let content = fs::read(folder.join(&name)).with_context(cannot_use)?;
            platforms.push(Platform::of(&content).with_context(cannot_use)?);
            executables.push(Member { name, content, is_executable: true });
        }
        platforms.dedup();
        ensure!(platforms.len() == 1, "the executables in {} are for different systems", folder.display());
        let manifest = fs::read_to_string("crates/func/Cargo.toml")?;
        let version =
            manifest.lines().find_map(|line| line.strip_prefix("version = ")).context("func has no version")?;
        Ok(Self { version: version.trim_matches('"').to_owned(), platform: platforms[0], executables })
    }

    pub(super) fn executables_in(&self, folder: &str) -> Vec<Member> {
        self.executables.iter().map(|own| Member { name: format!("{folder}/{}", own.name), ..own.clone() }).collect()
    }
}

impl Member {
    pub(super) fn plain(name: impl Into<String>, content: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), content: content.into(), is_executable: false }
    }

    fn mode(&self) -> u32 {
        if self.is_executable { 0o755 } else { 0o644 }
    }
}

pub(super) fn write_folder(folder: &Path, members: &[Member]) -> Result<()> {
    for member in members {
        let path = folder.join(&member.name);
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(&path, &member.content)?;
        #[cfg(unix)]
        fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(member.mode()))?;
    }
    Ok(())
}

pub(super) fn write_zip(path: PathBuf, members: &[Member]) -> Result<PathBuf> {
    let mut zip = ZipWriter::new(File::create(&path)?);
    for member in members {
        zip.start_file(&member.name, SimpleFileOptions::default().unix_permissions(member.mode()))?;
        zip.write_all(&member.content)?;
    }
    zip.finish()?;
    Ok(path)
}

pub(super) fn sha256(content: &[u8]) -> ring::digest::Digest {
    ring::digest::digest(&ring::digest::SHA256, content)
}
