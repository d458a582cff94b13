//! One file for each change to a home. A record is written before the registry and counts only once the
//! registry's `revision` reaches its number, so the two cannot disagree.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::write_atomically;
use func_nuget::{PackageId, Version};
use serde::{Deserialize, Serialize};

use crate::{
    Entry, Home, Registry,
    home::{children, file_name},
    sets,
};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub number: u64,
    /// RFC 3339, in UTC.
    pub time: String,
    pub command: String,
    pub before: Snapshot,
    pub after: Snapshot,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Snapshot {
    /// The set that the active versions belong to, or their fingerprint.
    pub set: String,
    pub workloads: Vec<Recorded>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Recorded {
    pub package_id: PackageId,
    pub version: Version,
    pub active: bool,
    pub name: String,
    pub source: String,
    #[serde(default)]
    pub sha512: Option<String>,
}

/// The committed records, oldest first. One that cannot be read is left out.
pub fn read(home: &Home) -> Result<Vec<Record>> {
    let revision = Registry::read(home)?.revision;
    Ok(read_all(home).into_iter().filter(|record| record.number <= revision).collect())
}

pub(crate) fn read_all(home: &Home) -> Vec<Record> {
    let mut records: Vec<Record> = files(home).filter_map(|file| read_file(&file)).collect();
    records.sort_by_key(|record| record.number);
    records
}

/// The files that [`read`] leaves out.
pub fn unreadable(home: &Home) -> impl Iterator<Item = PathBuf> {
    files(home).filter(|file| read_file(file).is_none())
}

fn files(home: &Home) -> impl Iterator<Item = PathBuf> {
    children(&home.history()).into_iter().filter(|file| file_name(file).ends_with(".json"))
}

fn read_file(file: &Path) -> Option<Record> {
    serde_json::from_slice(&std::fs::read(file).ok()?).ok()
}

/// The number for the next record. It passes over what a lost registry had committed.
pub(crate) fn next_number(home: &Home, registry: &Registry) -> u64 {
    let is_taken = |number: u64| file(home, number).exists();
    let next = registry.revision.saturating_add(1);
    // A lone file past the revision is from an interrupted change, and is overwritten.
    if !is_taken(next.saturating_add(1)) {
        return next;
    }
    (next..u64::MAX).find(|&number| !is_taken(number)).unwrap_or(next)
}

pub(crate) fn write(home: &Home, command: &str, before: Snapshot, after: &Registry) -> Result<()> {
    let time = jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
    let record =
        Record { number: after.revision, time, command: command.into(), before, after: Snapshot::of(home, after) };
    fs_err::create_dir_all(home.history())?;
    Ok(write_atomically(&file(home, record.number), &serde_json::to_vec(&record)?)?)
}

fn file(home: &Home, number: u64) -> PathBuf {
    home.history().join(format!("{number}.json"))
}

impl Snapshot {
    pub(crate) fn of(home: &Home, registry: &Registry) -> Self {
        let recorded = |entry: &Entry| Recorded {
            package_id: entry.package_id.clone(),
            version: entry.package_version.clone(),
            active: entry.active,
            name: entry.short_name().to_owned(),
            source: entry.source.clone(),
            sha512: entry.sha512.clone(),
        };
        Self {
            set: sets::of_home(home, registry).to_string(),
            workloads: registry.entries.iter().map(recorded).collect(),
        }
    }

    pub(crate) fn active(&self, id: &PackageId) -> Option<&Recorded> {
        self.workloads.iter().find(|recorded| recorded.active && recorded.package_id == *id)
    }

    fn has(&self, other: &Recorded) -> bool {
        self.workloads.iter().any(|own| own.package_id == other.package_id && own.version == other.version)
    }
}

impl Record {
    /// The change in words: one line for each pointer that moved and each other version that came or went.
    pub fn changes(&self) -> Vec<String> {
        let (before, after) = (&self.before, &self.after);
        let ids: BTreeSet<&PackageId> =
            before.workloads.iter().chain(&after.workloads).map(|one| &one.package_id).collect();
        let mut lines = Vec::new();
        for id in ids {
            let moved = before.active(id).zip(after.active(id)).filter(|(old, new)| old.version != new.version);
            lines.extend(moved.map(|(old, new)| format!("{} {} -> {}", new.name, old.version, new.version)));
            for (sign, from, to) in [("+", before, after), ("-", after, before)] {
                let changed = to.workloads.iter().filter(|one| one.package_id == *id && !from.has(one));
                let unsaid = changed.filter(|one| !(sign == "+" && one.active && moved.is_some()));
                lines.extend(unsaid.map(|one| format!("{sign} {} {}", one.name, one.version)));
            }
        }
        lines
    }
}
