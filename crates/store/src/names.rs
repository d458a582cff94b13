//! From what the user typed to one installed package.

use std::collections::BTreeSet;

use func_files::closest;
use func_nuget::PackageId;
use func_protocol::{PackageKind, UserError};

use crate::Entry;

/// The package that `name` stands for: by alias unless `exact`, then by id. Among packages that share an
/// alias, a runnable workload wins.
pub(crate) fn resolve<'a>(
    entries: impl Iterator<Item = &'a Entry> + Clone,
    name: &str,
    exact: bool,
) -> Result<Option<&'a PackageId>, UserError> {
    let name = name.to_ascii_lowercase();
    let aliased = entries.clone().filter(|entry| !exact && entry.aliases.contains(&name));
    let has_runnable = aliased.clone().any(|entry| entry.kind == PackageKind::Workload);
    let ids: BTreeSet<&PackageId> = aliased
        .filter(|entry| !has_runnable || entry.kind == PackageKind::Workload)
        .map(|entry| &entry.package_id)
        .collect();
    if ids.len() > 1 {
        return Err(ambiguous(&name, ids.into_iter().map(PackageId::as_str)));
    }
    let by_id = |id_of: fn(&Entry) -> Option<&PackageId>| {
        entries.clone().find(|entry| id_of(entry).is_some_and(|id| id.as_str() == name)).map(|entry| &entry.package_id)
    };
    let by_alias = ids.first().copied();
    Ok(by_alias
        .or_else(|| by_id(|entry| Some(&entry.package_id)))
        .or_else(|| by_id(|entry| entry.rid_package_id.as_ref())))
}

pub(crate) fn ambiguous<'a>(alias: &str, ids: impl Iterator<Item = &'a str>) -> UserError {
    let list: String = ids.map(|id| format!("\n  {id}")).collect();
    UserError::new(format!("several packages have the alias `{alias}`:{list}"))
        .hint("Name one by its package id, with `--exact` where the command has it")
}

pub(crate) fn not_installed<'a>(entries: impl Iterator<Item = &'a Entry>, name: &str) -> UserError {
    let error = UserError::new(format!("`{name}` is not installed"));
    match similar(entries, name) {
        Some(close) => error.hint(format!("Did you mean `{close}`?")),
        None => error.hint(format!("Run `func workload install {name}`")),
    }
}

pub(crate) fn similar<'a>(entries: impl Iterator<Item = &'a Entry>, name: &str) -> Option<&'a str> {
    closest(name, entries.map(Entry::short_name).filter(|known| !known.eq_ignore_ascii_case(name))).first().copied()
}
