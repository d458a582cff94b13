//! Pins on the bundled workloads of an earlier `func`. This one cannot supply those. Its own set stands in for an
//! earlier one; a pin on one workload is never bent, so the user is told how to move on.

use anyhow::Result;
use func_nuget::{Nuspec, Version};
use func_project::{FuncJson, Pin};

use crate::{
    CLI_VERSION, Catalog, SET_PACKAGE_ID, Sources, WorkloadSet, hint::with_hint, roll_forward, sets, sources::Wish,
};

/// The bundled set, when `pinned` is that of an earlier `func` and no source supplies it.
pub(super) async fn stand_in(catalog: &Catalog, pinned: &Version, sources: &Sources) -> Result<Option<WorkloadSet>> {
    // That release restored its own set with every feed down, so an outage counts as not having it.
    if sets::stand_in_for(pinned).is_none()
        || sources.offer(&SET_PACKAGE_ID.parse()?, Wish::Exact(pinned), &[]).await.is_ok()
    {
        return Ok(None);
    }
    let (_, bundled) = sources.bundled().await;
    // A catalog that has the stand-in has warned already.
    if bundled.is_some() && catalog.set.is_none() {
        tracing::warn!("{}", sets::stand_in_warning(pinned));
    }
    Ok(bundled)
}

/// Adds the commands that move such pins to the error of a restore.
pub(super) async fn explain(
    error: anyhow::Error,
    catalog: &Catalog,
    file: &FuncJson,
    sources: &Sources,
) -> anyhow::Error {
    let (bundled, own_set) = sources.bundled().await;
    let move_pin = |pin: &Pin| {
        let is_named = |package: &&Nuspec| {
            package.id == pin.name || package.aliases().iter().any(|alias| alias == pin.name.as_str())
        };
        let version = &bundled.iter().find(is_named)?.version;
        let is_met = catalog.named(pin.name.as_str()).is_ok_and(|candidate| candidate.select().is_ok());
        (!is_met && pin.version.as_ref()? < version && roll_forward::objection(pin, version).is_some())
            .then(|| format!("func workload pin {} --version {version}", pin.name))
    };
    let move_set = own_set.zip(file.workload_set.as_ref()).and_then(|(own, pinned)| {
        (*pinned < own.version && pinned.major() == own.version.major())
            .then(|| format!("func workload pin --set {}", own.version))
    });
    let commands: Vec<String> = move_set.into_iter().chain(file.pins.iter().filter_map(move_pin)).collect();
    if commands.is_empty() {
        return error;
    }
    let hint = format!(
        "func.json pins what came with an earlier func. Restore with that release, or move to what func {CLI_VERSION} \
         brings:\n  {}\n  func workload restore",
        commands.join("\n  ")
    );
    with_hint(error, &hint)
}
