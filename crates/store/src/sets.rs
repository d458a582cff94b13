//! Workload sets: one version number for a group of workload versions.

use std::{collections::BTreeMap, fmt, path::Path};

use anyhow::Result;
use func_files::{StagedFile, hex, platform::Mode, write_atomically};
use func_nuget::{Nuspec, PackageId, PackageWriter, Version};
use func_protocol::{Manifest, PackageKind, UserError};
use serde::{Deserialize, Serialize};

use crate::{Entry, Home, Registry, home::children, manifest::MANIFEST_FILE};

pub const SET_PACKAGE_ID: &str = "Azure.Functions.Cli.WorkloadSet";
/// The bundled set. It rises with any release in which a bundled workload's version does.
pub(crate) const SET_VERSION: &str = "5.1.0.1";
/// The sets that earlier releases bundled, which this `func` cannot supply.
const EARLIER_SET_VERSIONS: [&str; 1] = ["5.0.0.1"];

/// A set as a home remembers it, in `sets/<version>.json`. Sets have no files, so they are not in the registry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WorkloadSet {
    pub version: Version,
    pub workloads: BTreeMap<PackageId, Version>,
}

/// What a group of versions is called.
#[derive(Debug, Clone, PartialEq)]
pub enum SetVersion {
    Set(Version),
    /// A hash of the ids and versions, the same on every machine.
    Fingerprint(String),
}

impl fmt::Display for SetVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(version) => version.fmt(formatter),
            Self::Fingerprint(hash) => write!(formatter, "custom-{hash}"),
        }
    }
}

impl WorkloadSet {
    pub(crate) fn from_manifest(version: Version, manifest: &Manifest) -> Result<Self, UserError> {
        let members = manifest.workloads.iter().map(|(id, version)| Ok((id.parse()?, version.parse()?)));
        let set = Self { version, workloads: members.collect::<Result<_, UserError>>()? };
        if manifest.kind != PackageKind::Set || set.workloads.is_empty() {
            return Err(UserError::new("it is not a set with at least one workload"));
        }
        Ok(set)
    }

    /// Writes the set as a package, for a feed.
    pub fn write_package(&self, path: &Path) -> Result<()> {
        let nuspec = Nuspec {
            description: Some("Versions of func workloads that belong together.".into()),
            tags: vec!["kind:set".into()],
            ..Nuspec::new(SET_PACKAGE_ID, &self.version.to_string())?
        };
        let workloads = self.workloads.iter().map(|(id, version)| (id.to_string(), version.to_string())).collect();
        let manifest = Manifest { kind: PackageKind::Set, workloads, ..Manifest::default() };
        let staged = StagedFile::new(path, Mode::Plain)?;
        let mut writer = PackageWriter::new(staged.file(), &nuspec, nuspec.to_xml().as_bytes())?;
        writer.add(MANIFEST_FILE, serde_json::to_vec_pretty(&manifest)?.as_slice())?;
        writer.finish()?;
        Ok(staged.commit()?)
    }

    pub(crate) fn read(home: &Home, version: &Version) -> Option<Self> {
        read_file(&file(home, version))
    }

    pub(crate) fn remember(&self, home: &Home) -> Result<()> {
        fs_err::create_dir_all(home.sets())?;
        Ok(write_atomically(&file(home, &self.version), &serde_json::to_vec_pretty(self)?)?)
    }
}

/// The bundled set's version, if it may stand in for `pinned`, so that a pipeline outlives its release of `func`.
pub(crate) fn stand_in_for(pinned: &Version) -> Option<Version> {
    let is_earlier = EARLIER_SET_VERSIONS.iter().any(|earlier| earlier.parse().ok().as_ref() == Some(pinned));
    SET_VERSION.parse().ok().filter(|_| is_earlier)
}

pub(crate) fn stand_in_warning(pinned: &Version) -> String {
    format!(
        "func.json pins workload set {pinned}, which came with an earlier func and is not here, so set {SET_VERSION} \
         stands in for it. Move the pin with `func workload pin --set {SET_VERSION}`"
    )
}

fn file(home: &Home, version: &Version) -> std::path::PathBuf {
    home.sets().join(format!("{}.json", version.to_lowercase()))
}

fn read_file(path: &Path) -> Option<WorkloadSet> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

pub(crate) fn known(home: &Home) -> Vec<WorkloadSet> {
    children(&home.sets()).iter().filter_map(|path| read_file(path)).collect()
}

pub(crate) fn of_home(home: &Home, registry: &Registry) -> SetVersion {
    identify(&registry.all_active().collect::<Vec<_>>(), known(home), registry.workload_set.as_ref())
}

/// The set that `entries` belong to: one that has some of them, and gives each of those its version.
pub(crate) fn identify(entries: &[&Entry], sets: Vec<WorkloadSet>, preferred: Option<&Version>) -> SetVersion {
    let ranked = sets.into_iter().filter_map(|set| {
        let members = entries.iter().filter_map(|entry| Some((set.workloads.get(&entry.package_id)?, entry)));
        let covered = members.clone().count();
        let fits = covered > 0 && members.clone().all(|(version, entry)| entry.package_version == *version);
        fits.then(|| (Some(&set.version) == preferred, covered, set.version.clone()))
    });
    ranked.max().map_or_else(|| fingerprint(entries), |(_, _, version)| SetVersion::Set(version))
}

fn fingerprint(entries: &[&Entry]) -> SetVersion {
    let mut lines: Vec<String> =
        entries.iter().map(|entry| crate::home::version_key(&entry.package_id, &entry.package_version)).collect();
    lines.sort();
    let hash = ring::digest::digest(&ring::digest::SHA256, lines.join("\n").as_bytes());
    SetVersion::Fingerprint(hex(&hash.as_ref()[..6]))
}
