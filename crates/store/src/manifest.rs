//! The rules for `workload.json` and the payload that it points into.

use std::path::{Path, PathBuf};

use func_files::{
    jsonc::{self, Document},
    platform,
};
use func_nuget::rid;
use func_protocol::{EntryPoint, Manifest, PackageKind, UserError};
use serde_json::{Map, Value};

use crate::CLI_VERSION;

pub const MANIFEST_FILE: &str = "workload.json";

const KEYS: [&str; 12] = [
    "kind",
    "entryPoint",
    "minCliVersion",
    "displayName",
    "description",
    "workloads",
    "packages",
    "runtimeIdentifier",
    "build",
    "path",
    "interpreter",
    "args",
];

/// Parses and checks a manifest. Keys are read in any letter case.
pub fn parse(bytes: &[u8]) -> Result<Manifest, UserError> {
    let document = Document::from_bytes(bytes, MANIFEST_FILE)?;
    let mut fields = known_fields(&document.root);
    if let Some(Value::Object(entry_point)) = fields.get_mut("entryPoint") {
        if jsonc::get(entry_point, "assemblyPath").is_some() {
            return Err(UserError::new("it is an in-process .NET workload, which only Microsoft's CLI can load")
                .hint("Run `func workload search` to see the workloads that this `func` can run"));
        }
        *entry_point = known_fields(entry_point);
    }
    // Read one key at a time first, so that a wrong value is reported at its own line.
    for (key, value) in &fields {
        serde_json::from_value::<Manifest>([(key.clone(), value.clone())].into_iter().collect())
            .map_err(|error| document.error_at(&[key], format!("`{key}` is invalid: {error}")))?;
    }
    let mut manifest: Manifest =
        serde_json::from_value(fields.into()).map_err(|error| document.error_at(&[], error))?;
    match (manifest.kind, &mut manifest.entry_point) {
        (PackageKind::Workload, None) => return Err(document.error_at(&[], "`entryPoint` is missing")),
        (PackageKind::Workload, Some(entry_point)) => {
            entry_point.path = platform::confined(&entry_point.path).map_err(|problem| {
                document.error_at(&["entryPoint", "path"], format!("the entry point `{}` {problem}", entry_point.path))
            })?;
        }
        (_, entry_point) => *entry_point = None,
    }
    check_cli_version(manifest.min_cli_version.as_deref())?;
    Ok(manifest)
}

fn known_fields(object: &Map<String, Value>) -> Map<String, Value> {
    KEYS.iter().filter_map(|&key| Some((key.to_owned(), jsonc::get(object, key)?.clone()))).collect()
}

pub fn check_cli_version(minimum: Option<&str>) -> Result<(), UserError> {
    let Some(minimum) = minimum else { return Ok(()) };
    let parse = |text: &str| {
        semver::Version::parse(text.trim())
            .map_err(|_| UserError::new(format!("`minCliVersion` must be a version such as 5.0.0, not `{text}`")))
    };
    if parse(minimum)?.cmp_precedence(&parse(CLI_VERSION)?).is_gt() {
        let problem = format!("Func CLI too old, please update: it is {CLI_VERSION} and this workload needs {minimum}");
        return Err(UserError::new(problem));
    }
    Ok(())
}

/// The best folder under `tools/` for this machine, given the names of a package's files.
pub fn choose_payload<'a>(names: impl Iterator<Item = &'a str>) -> Result<String, UserError> {
    let offered: std::collections::BTreeSet<String> = names
        .filter_map(|name| {
            let (tools, rest) = name.split_once('/')?;
            tools.eq_ignore_ascii_case("tools").then_some(rest.split_once('/')?.0.to_ascii_lowercase())
        })
        .collect();
    let best = rid::compatible().into_iter().find(|rid| offered.contains(rid));
    best.map(|rid| format!("tools/{rid}")).ok_or_else(|| {
        let others: Vec<String> = offered.into_iter().collect();
        let others = if others.is_empty() { String::new() } else { format!(", only for {}", others.join(", ")) };
        UserError::new(format!("it has no payload for this machine ({}){others}", rid::current()))
            .hint(format!("A package keeps its files in `tools/{}/` or `tools/any/`", rid::current()))
    })
}

/// The file that an entry point names inside a payload.
pub fn locate_entry_point(entry_point: &EntryPoint, payload: &Path) -> Result<PathBuf, UserError> {
    let invalid = |problem| UserError::new(format!("the entry point `{}` {problem}", entry_point.path));
    let path = payload.join(platform::confined(&entry_point.path).map_err(invalid)?);
    let with_suffix = cfg!(windows).then(|| path.with_added_extension("exe"));
    with_suffix.into_iter().chain([path]).find(|path| path.is_file()).ok_or_else(|| invalid("is missing"))
}
