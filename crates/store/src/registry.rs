//! `workloads.json`: the one file that says what is installed.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use func_files::{if_found, text, write_atomically};
use func_nuget::{PackageId, Version};
use func_protocol::UserError;
use serde::Deserialize;
use serde_json::{
    Value,
    value::{RawValue, to_raw_value},
};

use crate::{Entry, Home};

const SCHEMA_REFERENCE: &str = "./schemas/v1/workloads.schema.json";
const SCHEMA: &str = include_str!("../../../protocol/schemas/workloads.schema.json");
const MICROSOFT_SCHEMA_PREFIX: &str = "https://aka.ms/func";

/// The workloads installed in a home. Only `func` writes this file.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(title = "workloads.json")]
struct RegistryFile<'a> {
    /// Absent means version 1.
    #[serde(rename = "$schema")]
    schema: Option<String>,
    /// The number of the last change in `history/`.
    #[serde(default)]
    revision: u64,
    /// The workload set that was last applied.
    #[schemars(with = "Option<String>")]
    workload_set: Option<Version>,
    #[serde(default, borrow)]
    #[schemars(with = "Vec<Entry>")]
    workloads: Vec<&'a RawValue>,
}

#[derive(Default, Clone)]
pub struct Registry {
    pub entries: Vec<Entry>,
    /// Entries that cannot be read. Each spoils only itself, and is written back as it was.
    pub(crate) damaged: Vec<DamagedEntry>,
    pub(crate) revision: u64,
    pub(crate) workload_set: Option<Version>,
    /// The file as read, for the top-level fields of a later release.
    text: String,
}

#[derive(Clone)]
pub(crate) struct DamagedEntry {
    stored: Box<RawValue>,
    pub(crate) id: Option<PackageId>,
    pub(crate) version: Option<Version>,
    pub(crate) aliases: Vec<String>,
    pub(crate) reason: String,
}

/// Marks an error about a registry that is ours but damaged, which may be rebuilt.
#[derive(Debug)]
pub(crate) struct Unreadable(String);

impl std::fmt::Display for Unreadable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "the workload registry `{}` is unreadable", self.0)
    }
}

impl Registry {
    pub fn read(home: &Home) -> Result<Self> {
        let path = home.registry_file();
        let Some(bytes) = if_found(fs_err::read(&path))? else { return Ok(Self::default()) };
        let name = path.display().to_string();
        let unreadable = |reason: &dyn std::fmt::Display| {
            let error = UserError::new(reason.to_string())
                .hint("Run `func doctor --fix` to rebuild it from the installed workloads; the old file is kept");
            anyhow::Error::new(error).context(Unreadable(name.clone()))
        };
        let text = text::decode(&bytes, &name).map_err(|error| unreadable(&error))?.content;
        let file = serde_json::from_str::<RegistryFile<'_>>(&text);
        // Another version of the format may not parse at all, and must still be recognised.
        let schema = match &file {
            Ok(file) => file.schema.clone(),
            Err(_) => serde_json::from_str::<Value>(&text).ok().and_then(|all| Some(all["$schema"].as_str()?.into())),
        };
        check_schema(schema.as_deref(), &name)?;
        let file = file.map_err(|error| unreadable(&error))?;
        if !text.trim_start().starts_with('{') {
            return Err(unreadable(&"it is not a JSON object"));
        }
        let mut registry = Self { revision: file.revision, workload_set: file.workload_set, ..Self::default() };
        registry.entries.reserve(file.workloads.len());
        for stored in file.workloads {
            match Entry::parse(stored) {
                Ok(entry) => registry.entries.push(entry),
                Err(reason) => registry.damaged.push(DamagedEntry::new(stored, reason)),
            }
        }
        registry.settle_active();
        Ok(Self { text, ..registry })
    }

    /// The file's JSON Schema.
    pub fn schema() -> schemars::Schema {
        schemars::schema_for!(RegistryFile<'_>)
    }

    pub fn find(&self, id: &PackageId, version: &Version) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.is(id, version))
    }

    pub fn active(&self, id: &PackageId) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.active && entry.package_id == *id)
    }

    pub fn all_active(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.active)
    }

    /// The installed versions of a package, lowest first.
    pub fn versions(&self, id: &PackageId) -> Vec<&Entry> {
        let mut versions: Vec<&Entry> = self.entries.iter().filter(|entry| entry.package_id == *id).collect();
        versions.sort_by(|a, b| a.package_version.cmp(&b.package_version));
        versions
    }

    pub fn last_applied_set(&self) -> Option<&Version> {
        self.workload_set.as_ref()
    }

    pub fn has_damaged_entries(&self) -> bool {
        !self.damaged.is_empty()
    }

    /// Whether any entry, readable or not, claims this version's folder.
    pub(crate) fn claims(&self, id: &PackageId, version: &Version) -> bool {
        self.find(id, version).is_some() || self.damaged.iter().any(|entry| entry.is(id, version))
    }

    /// Leaves each package exactly one active version: the marked one, else the highest.
    pub(crate) fn settle_active(&mut self) {
        let mut best: HashMap<&PackageId, usize> = HashMap::with_capacity(self.entries.len());
        let rank = |index: usize| (self.entries[index].active, &self.entries[index].package_version);
        for (index, entry) in self.entries.iter().enumerate() {
            let chosen = best.entry(&entry.package_id).or_insert(index);
            if rank(index) > rank(*chosen) {
                *chosen = index;
            }
        }
        let chosen: Vec<usize> = best.into_values().collect();
        self.entries.iter_mut().for_each(|entry| entry.active = false);
        chosen.into_iter().for_each(|index| self.entries[index].active = true);
    }

    pub(crate) fn schema_file(home: &Home) -> std::path::PathBuf {
        home.path().join(SCHEMA_REFERENCE)
    }

    pub(crate) fn write_schema(home: &Home) -> Result<()> {
        let schema_file = Self::schema_file(home);
        if if_found(fs_err::read(&schema_file))?.as_deref() != Some(SCHEMA.as_bytes()) {
            fs_err::create_dir_all(schema_file.with_file_name(""))?;
            write_atomically(&schema_file, SCHEMA.as_bytes())?;
        }
        Ok(())
    }

    /// Writes one entry a line, which keeps the file quick to read and its changes easy to diff.
    pub(crate) fn write(&self, home: &Home) -> Result<()> {
        let mut lines = self.entries.iter().map(Entry::to_stored).collect::<Result<Vec<_>, _>>()?;
        lines.extend(self.damaged.iter().map(|entry| entry.stored.clone()));
        let mut fields: BTreeMap<String, Box<RawValue>> = serde_json::from_str(&self.text).unwrap_or_default();
        fields.insert("$schema".into(), to_raw_value(SCHEMA_REFERENCE)?);
        fields.insert("revision".into(), to_raw_value(&self.revision)?);
        if let Some(version) = &self.workload_set {
            fields.insert("workloadSet".into(), to_raw_value(version)?);
        }
        fields.insert(
            "workloads".into(),
            RawValue::from_string(
                serde_json::to_string_pretty(&lines)?.replace("\n  {", "\n    {").replace("\n]", "\n  ]"),
            )?,
        );
        Ok(write_atomically(&home.registry_file(), (serde_json::to_string_pretty(&fields)? + "\n").as_bytes())?)
    }
}

impl DamagedEntry {
    fn new(stored: &RawValue, reason: String) -> Self {
        let fields: BTreeMap<String, &RawValue> = serde_json::from_str(stored.get()).unwrap_or_default();
        let field = |name: &str| fields.get(name).map_or("null", |value| value.get());
        Self {
            stored: stored.to_owned(),
            id: serde_json::from_str(field("packageId")).ok(),
            version: serde_json::from_str(field("packageVersion")).ok(),
            aliases: serde_json::from_str(field("aliases")).unwrap_or_default(),
            reason,
        }
    }

    pub(crate) fn is(&self, id: &PackageId, version: &Version) -> bool {
        self.id.as_ref() == Some(id) && self.version.as_ref() == Some(version)
    }
}

fn check_schema(schema: Option<&str>, name: &str) -> Result<(), UserError> {
    match schema {
        None | Some("" | SCHEMA_REFERENCE) => Ok(()),
        Some(other) if other.starts_with(MICROSOFT_SCHEMA_PREFIX) => Err(UserError::new(format!(
            "`{name}` belongs to Microsoft's Azure Functions CLI, so it was left untouched"
        ))
        .hint("Point `FUNC_CLI_Workloads__Home` at another folder; the two tools cannot share a registry")),
        Some(other) => Err(UserError::new(format!("the workload registry `{name}` has an unknown $schema, `{other}`"))
            .hint("A newer `func` may have written it: update the CLI. The file was left untouched")),
    }
}
