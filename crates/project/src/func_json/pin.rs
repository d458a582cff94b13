//! What a project asks of one workload.

use std::{collections::BTreeMap, fmt};

use func_nuget::{PackageId, Version};

#[derive(Debug, Clone)]
pub struct Pin {
    /// An alias or a package id.
    pub name: PackageId,
    pub version: Option<Version>,
    pub roll_forward: RollForward,
    pub allow_prerelease: bool,
    /// Package hashes by runtime identifier.
    pub sha512: BTreeMap<String, String>,
}

/// The policies of .NET's `global.json`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RollForward {
    Patch,
    Feature,
    Minor,
    Major,
    LatestPatch,
    LatestFeature,
    LatestMinor,
    LatestMajor,
    Disable,
}

impl RollForward {
    pub const ALL: [(&str, Self); 9] = [
        ("patch", Self::Patch),
        ("feature", Self::Feature),
        ("minor", Self::Minor),
        ("major", Self::Major),
        ("latestPatch", Self::LatestPatch),
        ("latestFeature", Self::LatestFeature),
        ("latestMinor", Self::LatestMinor),
        ("latestMajor", Self::LatestMajor),
        ("disable", Self::Disable),
    ];

    pub fn parse(text: &str) -> Option<Self> {
        Self::ALL.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, policy)| policy)
    }

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, policy)| *policy == self).map_or("", |(name, _)| name)
    }
}

impl Pin {
    pub fn exact(name: PackageId, version: Version) -> Self {
        Self {
            name,
            version: Some(version),
            roll_forward: RollForward::Disable,
            allow_prerelease: true,
            sha512: BTreeMap::new(),
        }
    }

    /// The hash that the package for this machine must have.
    pub fn expected_sha512(&self) -> Option<&str> {
        func_nuget::rid::compatible().iter().find_map(|rid| self.sha512.get(rid)).map(String::as_str)
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stable = if self.allow_prerelease { "" } else { ", no prereleases" };
        match &self.version {
            Some(version) if self.roll_forward == RollForward::Disable => write!(formatter, "exactly {version}"),
            Some(version) => write!(formatter, "{version} (rollForward: {}{stable})", self.roll_forward.name()),
            None => write!(formatter, "the highest version{stable}"),
        }
    }
}
