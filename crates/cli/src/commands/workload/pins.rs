//! The commands that follow `func.json` and workload sets.

use std::path::Path;

use anyhow::Result;
use func_nuget::Version;
use func_project::{FUNC_JSON, FuncJson};
use func_protocol::UserError;
use func_store::{Catalog, Outcome, SET_PACKAGE_ID, SetVersion, WorkloadSet};
use serde_json::json;

use super::{author::destination, change::Change};
use crate::{session::Session, ui};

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
    let mut outcomes = restore_pins(session, &catalog, file, local, explicit).await?;
    if !json {
        // The pin selects these, so which version is active is beside the point.
        outcomes.iter_mut().for_each(|outcome| outcome.active_version = None);
    }
    change.report(&outcomes)
}

pub(in crate::commands) async fn restore_pins(
    session: &Session,
    catalog: &Catalog,
    file: &FuncJson,
    local: bool,
    explicit: &[String],
) -> Result<Vec<Outcome>> {
    catalog.contradictions().next().map_or(Ok(()), Err)?;
    let (home, sources) = (catalog.restore_target(file, local)?, session.sources(explicit)?);
    let change = Change { session, home: &home, json: false };
    let restoring = change.commit_quietly(async |store| store.restore(catalog, file, local, &sources).await);
    session.trust.changing(&home, restoring).await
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
