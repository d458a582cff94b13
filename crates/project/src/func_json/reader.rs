//! Reads `func.json`, naming the line of each mistake.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::{
    closest,
    jsonc::{self, Document},
    platform,
};
use func_nuget::Version;
use func_protocol::UserError;
use serde_json::{Map, Value};

use super::{FuncJson, HomePath, Pin, RollForward, USER_HOME};

const KEYS: [&str; 7] = ["$schema", "workloadSet", "workloads", "paths", "errorMessage", "host", "stack"];
const PIN_KEYS: [&str; 4] = ["version", "rollForward", "allowPrerelease", "sha512"];

impl FuncJson {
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
        let stack = reader.field(root, &["stack"], "a string", Value::as_str)?;
        let stack = stack.map(str::trim).filter(|stack| !stack.is_empty()).map(str::to_owned);
        let warnings = reader.warnings;
        Ok(Self { path, workload_set, pins, paths, error_message, host, stack, warnings, document })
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

    fn paths(&mut self, root: &Map<String, Value>, file: &Path) -> Result<Vec<HomePath>> {
        let expected = format!("a list of one or more folders, where `{USER_HOME}` is the user's home");
        let texts = self.field(root, &["paths"], &expected, |value| {
            let texts: Option<Vec<&str>> = value.as_array()?.iter().map(Value::as_str).collect();
            texts.filter(|texts| !texts.is_empty() && texts.iter().all(|text| !text.trim().is_empty()))
        })?;
        let looks_expanded = |text: &&&str| text.starts_with(['$', '~', '%']) && !text.eq_ignore_ascii_case(USER_HOME);
        for text in texts.iter().flatten().filter(looks_expanded) {
            let place = self.document.locate(&["paths"]);
            self.warnings
                .push(format!("{place}: `{text}` is taken as a folder's name; the user's home is `{USER_HOME}`"));
        }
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
