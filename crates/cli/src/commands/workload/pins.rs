//! The commands around `func.json` and workload sets.

use std::path::Path;

use anyhow::Result;
use func_nuget::{PackageId, Version};
use func_project::{FUNC_JSON, FuncJson};
use func_protocol::UserError;
use func_store::{Catalog, SET_PACKAGE_ID, SetVersion, WorkloadSet};
use serde_json::json;

use super::{author::destination, change::Change};
use crate::{args::workload::PinArgs, session::Session, ui};

/// The `func.json` in effect, or a new one at the project's root.
fn file_to_edit(session: &Session, catalog: &Catalog) -> Result<FuncJson> {
    FuncJson::read(
        catalog
            .func_json
            .as_ref()
            .map_or_else(|| func_project::find_root(&session.directory).join(FUNC_JSON), |file| file.path.clone()),
    )
}

/// The keys of the pins that already stand for the package that `name` does.
fn existing_keys(catalog: &Catalog, file: &FuncJson, id: &PackageId, name: &str) -> Vec<PackageId> {
    let is_same = |key: &PackageId| {
        key == id || key.as_str().eq_ignore_ascii_case(name) || catalog.resolve(key.as_str()).ok().flatten() == Some(id)
    };
    file.pins.iter().map(|pin| pin.name.clone()).filter(is_same).collect()
}

pub(super) fn pin(session: &Session, args: &PinArgs, as_json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    // A project that is isolated from the user's home still pins what the user has.
    let own = Catalog::with_pins(session.home.clone(), None)?;
    let mut file = file_to_edit(session, &catalog)?;
    let (subject, version) = match &args.id {
        Some(name) => {
            let known = if catalog.resolve(name)?.is_some() { &catalog } else { &own };
            let id = known.resolve(name)?.map_or_else(|| name.parse(), |id| Ok(id.clone()))?;
            let active = known
                .versions(&id)
                .into_iter()
                .find(|installed| installed.entry.active)
                .map(|installed| installed.entry);
            let version = match (&args.version, active) {
                (Some(version), _) => version.clone(),
                (None, Some(entry)) if entry.link.is_none() => entry.package_version.clone(),
                (None, _) => {
                    let error = UserError::new(format!("`{name}` has no installed version to pin"));
                    return Err(error
                        .hint(format!("Pass `--version`, or run `func workload install {name}` first"))
                        .into());
                }
            };
            let mut keys = existing_keys(known, &file, &id, name);
            let key = keys.pop().unwrap_or(id);
            keys.iter().try_for_each(|twin| file.unpin(twin).map(drop))?;
            file.pin(&key, &version, args.roll_forward)?;
            (key.to_string(), version)
        }
        None => {
            let version = match (args.set.clone().flatten().or(args.version.clone()), catalog.set_version()) {
                (Some(version), _) | (None, SetVersion::Set(version)) => version,
                (None, SetVersion::Fingerprint(_)) => {
                    let error = UserError::new("the versions in effect belong to no workload set");
                    return Err(error
                        .hint("Name one, as in `--set 5.0.0.1`, or make one with `func workload set create`")
                        .into());
                }
            };
            file.pin_set(&version)?;
            ("workloadSet".to_owned(), version)
        }
    };
    file.save()?;
    if as_json {
        ui::json(&json!({ "path": file.path, "pinned": subject, "version": version }))?;
    } else {
        ui::done("Pinned", format_args!("{subject} to {version} in {}", file.path.display()));
    }
    let after = Catalog::load(session.home.clone(), &session.directory)?;
    let is_unmet = |name: &String| after.named(name).and_then(|candidate| candidate.select()).is_err();
    if args.id.as_ref().map_or(after.missing_set().is_some(), is_unmet) {
        ui::hint("That version is not installed here; run `func workload restore`");
    }
    Ok(())
}

/// Removes the pin of a workload, or without a name, of the set.
pub(super) fn unpin(session: &Session, name: Option<&str>, as_json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    let mut file = file_to_edit(session, &catalog)?;
    let mut removed = name.is_none() && file.unpin_set()?;
    if let Some(name) = name {
        let own = Catalog::with_pins(session.home.clone(), None)?;
        let known = if catalog.resolve(name)?.is_some() { &catalog } else { &own };
        let id = known.resolve(name)?.map_or_else(|| name.parse(), |id| Ok(id.clone()))?;
        for key in existing_keys(known, &file, &id, name) {
            removed |= file.unpin(&key)?;
        }
    }
    let subject = name.unwrap_or("the workload set");
    if removed {
        file.save()?;
    }
    match (as_json, removed) {
        (true, _) => ui::json(&json!({ "path": file.path, "removed": removed }))?,
        (false, true) => ui::done("Unpinned", format_args!("{subject} in {}", file.path.display())),
        (false, false) => ui::status(format_args!("Nothing pins {subject} here")),
    }
    Ok(())
}

pub(super) async fn restore(session: &Session, local: bool, explicit: &[String], json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    let file = catalog.func_json.as_ref().ok_or_else(|| {
        UserError::new(format!("there is no {FUNC_JSON} in `{}` or above it", session.directory.display()))
            .hint("Run `func workload pin <id>` to make one")
    })?;
    catalog.contradictions().next().map_or(Ok(()), Err)?;
    let home = catalog.restore_target(file, local)?;
    let change = Change { session, home: &home, json };
    if catalog.is_restored(file, local.then_some(&home)) {
        ui::status(format_args!("All that {} asks for is installed", file.path.display()));
        return change.report(&[]);
    }
    let sources = session.sources(explicit)?;
    let mut outcomes =
        change.commit_quietly(async |store| store.restore(&catalog, file, local, &sources).await).await?;
    if !json {
        // The pin selects these, so which version is active is beside the point.
        outcomes.iter_mut().for_each(|outcome| outcome.active_version = None);
    }
    change.report(&outcomes)
}

pub(super) fn which(session: &Session, name: &str, as_json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    let chosen = catalog.named(name)?.select()?;
    let (entry, (reason, passed_over)) = (chosen.entry, catalog.explain(chosen));
    if as_json {
        return ui::json(&json!({
            "packageId": entry.package_id, "version": entry.package_version, "path": chosen.folder(), "reason": reason,
            "home": chosen.home.path(), "passedOver": passed_over,
        }));
    }
    ui::done(entry.short_name(), format_args!("{} ({})", entry.package_version, entry.package_id));
    ui::out(format_args!(
        "  path: {}\n  home: {}\n  why:  {reason}",
        chosen.folder().display(),
        chosen.home.path().display()
    ));
    for other in passed_over {
        ui::out(format_args!("  passed over {} in {}: {}", other.version, other.home.display(), other.reason));
    }
    Ok(())
}

pub(super) fn set_version(session: &Session, as_json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    catalog.missing_set().map_or(Ok(()), Err)?;
    let set = catalog.set_version();
    if as_json {
        return ui::json(
            &json!({ "workloadSet": set.to_string(), "isFingerprint": matches!(set, SetVersion::Fingerprint(_)) }),
        );
    }
    ui::out(set);
    Ok(())
}

pub(super) fn create_set(session: &Session, version: Version, output: Option<&Path>, as_json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    let mut set = WorkloadSet { version, workloads: Default::default() };
    for candidate in catalog.candidates() {
        let entry = candidate.select()?.entry;
        match entry.link {
            Some(_) => {
                ui::warn(format_args!("{} is a link to a working folder, so it is left out", entry.short_name()))
            }
            None => drop(set.workloads.insert(entry.package_id.clone(), entry.package_version.clone())),
        }
    }
    if set.workloads.is_empty() {
        return Err(UserError::new("no workload is installed, so the set would be empty")
            .hint("Run `func workload install <id>` first")
            .into());
    }
    let path = destination(session, output, &format!("{SET_PACKAGE_ID}.{}.nupkg", set.version))?;
    set.write_package(&path)?;
    if as_json {
        return ui::json(&json!({ "artifact": path, "version": set.version, "workloads": set.workloads }));
    }
    ui::done("Packed", path.display());
    set.workloads.iter().for_each(|(id, version)| ui::out(format_args!("  {id} {version}")));
    Ok(())
}
