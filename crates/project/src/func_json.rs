//! `func.json`: the workload versions and homes that a project asks for.

use std::{
    collections::BTreeMap,
    fmt,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::{
    closest,
    jsonc::{self, Document},
    platform, write_atomically,
};
use func_nuget::{PackageId, Version};
use func_protocol::UserError;
use serde_json::{Map, Value, json};

pub const FUNC_JSON: &str = "func.json";
const USER_HOME: &str = "$host$";
const KEYS: [&str; 6] = ["$schema", "workloadSet", "workloads", "paths", "errorMessage", "host"];
const PIN_KEYS: [&str; 4] = ["version", "rollForward", "allowPrerelease", "sha512"];

#[derive(Debug)]
pub struct FuncJson {
    pub path: PathBuf,
    pub workload_set: Option<Version>,
    pub pins: Vec<Pin>,
    /// The homes to search, in order; only the user's when the file names none.
    pub paths: Vec<HomePath>,
    pub error_message: Option<String>,
    pub host: Option<String>,
    pub warnings: Vec<String>,
    document: Document,
}

#[derive(Debug, Clone, PartialEq)]
pub enum HomePath {
    User,
    Folder { path: PathBuf, is_relative: bool },
}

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

impl FuncJson {
    /// Reads the nearest `func.json`, from `start` upward.
    pub fn find(start: &Path) -> Result<Option<Self>> {
        let path = start.ancestors().map(|folder| folder.join(FUNC_JSON)).find(|path| path.is_file());
        path.map(Self::read).transpose()
    }

    /// Reads the file at `path`, which may not exist yet.
    pub fn read(path: PathBuf) -> Result<Self> {
        let document = Document::read_or_empty(&path)?;
        if let Some(keys) = document.repeated_key() {
            let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
            return Err(document
                .error_at(&keys, format!("`{}` stands twice", keys.join(".")))
                .hint("Keep one, or merge them")
                .into());
        }
        let mut reader = Reader { document: &document, warnings: Vec::new() };
        let root = &document.root;
        reader.warn_of_unknown_keys(root, &[], &KEYS);
        let workload_set = reader.version(root, &["workloadSet"])?;
        let mut pins = Vec::new();
        for (name, value) in reader.field(root, &["workloads"], "an object", Value::as_object)?.into_iter().flatten() {
            pins.extend(reader.pin(name, value)?);
        }
        let paths = reader.paths(root, &path)?;
        let error_message = reader.field(root, &["errorMessage"], "a string", Value::as_str)?;
        let error_message = error_message.filter(|message| !message.trim().is_empty()).map(str::to_owned);
        let host = reader.field(root, &["host"], "a string", Value::as_str)?.map(str::to_owned);
        let warnings = reader.warnings;
        Ok(Self { path, workload_set, pins, paths, error_message, host, warnings, document })
    }

    /// The error for two pins that turn out to name one package, and ask for different things.
    pub fn contradiction(&self, first: &Pin, second: &Pin) -> Option<UserError> {
        let problem =
            format!("`{}` and `{}` are one workload, pinned to both {first} and {second}", first.name, second.name);
        let differ = first.to_string() != second.to_string() || first.sha512 != second.sha512;
        differ.then(|| self.document.error_at(&["workloads", second.name.as_str()], problem).hint("Keep one of them"))
    }

    /// Pins `name`, keeping what an existing pin says besides. A hash goes when it no longer applies.
    pub fn pin(&mut self, name: &PackageId, version: &Version, policy: Option<RollForward>) -> Result<()> {
        let keys = |field| ["workloads", name.as_str(), field];
        let existing =
            jsonc::get(&self.document.root, "workloads").and_then(|pins| jsonc::get(pins.as_object()?, name.as_str()));
        if !existing.is_some_and(Value::is_object) {
            let value = match policy {
                Some(policy) => json!({ "version": version, "rollForward": policy.name() }),
                None => json!(version),
            };
            return self.document.set(&["workloads", name.as_str()], &value);
        }
        let same_version = self.pins.iter().any(|pin| pin.name == *name && pin.version.as_ref() == Some(version));
        if !same_version || policy.is_some_and(|policy| policy != RollForward::Disable) {
            self.document.remove(&keys("sha512"))?;
        }
        self.document.set(&keys("version"), &json!(version))?;
        policy.map_or(Ok(()), |policy| self.document.set(&keys("rollForward"), &policy.name().into()))
    }

    pub fn unpin(&mut self, name: &PackageId) -> Result<bool> {
        self.document.remove(&["workloads", name.as_str()])
    }

    pub fn pin_set(&mut self, version: &Version) -> Result<()> {
        self.document.set(&["workloadSet"], &json!(version))
    }

    pub fn unpin_set(&mut self) -> Result<bool> {
        self.document.remove(&["workloadSet"])
    }

    pub fn save(&self) -> Result<()> {
        Ok(write_atomically(&self.path, &self.document.to_bytes())?)
    }

    /// The file's JSON Schema.
    pub fn schema() -> schemars::Schema {
        let version =
            json!({ "type": ["string", "null"], "pattern": r"^\d+(\.\d+){0,3}(-[0-9A-Za-z.-]+)?(\+[0-9A-Za-z.-]+)?$" });
        let policies: Vec<Value> = RollForward::ALL.iter().map(|(name, _)| json!(name)).chain([Value::Null]).collect();
        schemars::json_schema!({
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "title": FUNC_JSON,
            "description": "The workload versions and homes that a project asks for.",
            "type": "object",
            "allowComments": true,
            "allowTrailingCommas": true,
            "properties": {
                "workloadSet": { "description": "One version for every workload in a set.", "$ref": "#/$defs/version" },
                "workloads": {
                    "description": "Pins by alias or package id. They win over the set.",
                    "type": ["object", "null"],
                    "additionalProperties": { "anyOf": [{ "$ref": "#/$defs/version" }, { "$ref": "#/$defs/pin" }] }
                },
                "paths": {
                    "description": format!("Homes to search in order, absolute or relative to this file; `{USER_HOME}` is the user's."),
                    "type": ["array", "null"],
                    "items": { "type": "string" }
                },
                "errorMessage": { "description": "Shown when no installed version fits.", "type": ["string", "null"] },
                "host": { "description": "The launcher that `func start` uses.", "type": ["string", "null"] }
            },
            "$defs": {
                "version": version,
                "pin": {
                    "type": "object",
                    "properties": {
                        "version": { "$ref": "#/$defs/version" },
                        "rollForward": { "description": "Which other versions will do.", "enum": policies },
                        "allowPrerelease": { "type": ["boolean", "null"], "default": true },
                        "sha512": {
                            "description": "Package hashes by runtime identifier or `any`. Needs `rollForward: disable`.",
                            "type": ["object", "null"],
                            "additionalProperties": { "type": "string" }
                        }
                    }
                }
            }
        })
    }
}

struct Reader<'a> {
    document: &'a Document,
    warnings: Vec<String>,
}

impl Reader<'_> {
    /// The last of `keys` in `object`, as a `T`. `null` means absent.
    fn field<'v, T>(
        &self,
        object: &'v Map<String, Value>,
        keys: &[&str],
        expected: &str,
        read: impl FnOnce(&'v Value) -> Option<T>,
    ) -> Result<Option<T>, UserError> {
        let key = keys.last().copied().unwrap_or_default();
        let value = jsonc::get(object, key).filter(|value| !value.is_null());
        let wrong = || self.document.error_at(keys, format!("`{key}` must be {expected}"));
        value.map(|value| read(value).ok_or_else(wrong)).transpose()
    }

    fn version(&self, object: &Map<String, Value>, keys: &[&str]) -> Result<Option<Version>, UserError> {
        let text = self.field(object, keys, "a version in quotes, such as \"1.2.0\"", Value::as_str)?;
        text.map(|text| self.parse_version(text, keys)).transpose()
    }

    fn parse_version(&self, text: &str, keys: &[&str]) -> Result<Version, UserError> {
        text.parse().map_err(|error| {
            self.document.error_at(keys, error).hint(
                "Write one exact version, such as \"1.2.0\"; to allow newer ones, use `rollForward`, not a range or wildcard",
            )
        })
    }

    fn pin(&mut self, key: &str, value: &Value) -> Result<Option<Pin>, UserError> {
        let at = ["workloads", key];
        let under = |field| ["workloads", key, field];
        let name =
            key.parse().map_err(|_| self.document.error_at(&at, format!("`{key}` is not an alias or package id")))?;
        let object = match value {
            Value::Null => return Ok(None),
            Value::String(text) => {
                return Ok(Some(Pin {
                    roll_forward: RollForward::Patch,
                    ..Pin::exact(name, self.parse_version(text, &at)?)
                }));
            }
            Value::Object(object) => object,
            _ => return Err(self.document.error_at(&at, format!("`{key}` must be a version in quotes, or an object"))),
        };
        self.warn_of_unknown_keys(object, &at, &PIN_KEYS);
        let version = self.version(object, &under("version"))?;
        let policies = format!("one of {}", RollForward::ALL.map(|(name, _)| name).join(", "));
        let policy =
            self.field(object, &under("rollForward"), &policies, |value| RollForward::parse(value.as_str()?))?;
        let roll_forward =
            policy.unwrap_or(if version.is_some() { RollForward::Patch } else { RollForward::LatestMajor });
        if version.is_none() && roll_forward != RollForward::LatestMajor {
            let problem = format!("`{}` needs a `version`; only `latestMajor` works without one", roll_forward.name());
            return Err(self.document.error_at(&under("rollForward"), problem));
        }
        let allow_prerelease = self.field(object, &under("allowPrerelease"), "true or false", Value::as_bool)?;
        let hashes = |value: &Value| {
            let entries = value.as_object()?.iter();
            entries.map(|(rid, hash)| Some((rid.to_lowercase(), hash.as_str()?.trim().to_owned()))).collect()
        };
        let expected = "an object from runtime identifier, or `any`, to hash";
        let sha512: Option<BTreeMap<_, _>> = self.field(object, &under("sha512"), expected, hashes)?;
        if sha512.is_some() && roll_forward != RollForward::Disable {
            return Err(self.document.error_at(&under("sha512"), "`sha512` needs `\"rollForward\": \"disable\"`"));
        }
        let (allow_prerelease, has_hashes) = (allow_prerelease.unwrap_or(true), sha512.is_some());
        let pin = Pin { name, version, roll_forward, allow_prerelease, sha512: sha512.unwrap_or_default() };
        if has_hashes && pin.expected_sha512().is_none() {
            let (place, rid) = (self.document.locate(&under("sha512")), func_nuget::rid::current());
            self.warnings
                .push(format!("{place}: there is no hash for `{rid}` or `any`, so none is checked on this machine"));
        }
        Ok(Some(pin))
    }

    fn paths(&self, root: &Map<String, Value>, file: &Path) -> Result<Vec<HomePath>> {
        let expected = format!("a list of one or more folders, where `{USER_HOME}` is the user's home");
        let texts = self.field(root, &["paths"], &expected, |value| {
            let texts: Option<Vec<&str>> = value.as_array()?.iter().map(Value::as_str).collect();
            texts.filter(|texts| !texts.is_empty() && texts.iter().all(|text| !text.trim().is_empty()))
        })?;
        let home = |text: &str| {
            if text.eq_ignore_ascii_case(USER_HOME) {
                return Ok(HomePath::User);
            }
            let written = PathBuf::from(text.replace('\\', "/"));
            Ok(HomePath::Folder {
                path: platform::absolute(&file.with_file_name("").join(&written))?,
                is_relative: written.is_relative(),
            })
        };
        texts.unwrap_or(vec![USER_HOME]).into_iter().map(home).collect()
    }

    fn warn_of_unknown_keys(&mut self, object: &Map<String, Value>, parents: &[&str], known: &[&str]) {
        for key in object.keys().filter(|key| !known.iter().any(|name| name.eq_ignore_ascii_case(key))) {
            let place = self.document.locate(&[parents, &[key]].concat());
            let advice = match closest(key, known.iter().copied()).first() {
                Some(name) => format!("did you mean `{name}`?"),
                None => format!("the keys here are {}", known.join(", ")),
            };
            self.warnings.push(format!("{place}: unknown key `{key}`; {advice}"));
        }
    }
}
