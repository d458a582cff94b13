use anyhow::Result;
use func_nuget::{PackageId, Version};

use super::{Action, Outcome};
use crate::{Catalog, Entry, Store, names, registry::DamagedEntry};

/// Which versions to uninstall.
pub enum Removal {
    Active,
    Version(Version),
    All,
}

impl Store<'_> {
    /// Works whatever state the files or the entry are in. Removing what is not there is no error.
    pub fn uninstall(&mut self, name: &str, exact: bool, removal: &Removal) -> Result<Vec<Outcome>> {
        let id = self.find_installed(name, exact)?;
        let is_doomed = |entry: &&Entry| match removal {
            Removal::Active => entry.active,
            Removal::Version(version) => entry.package_version == *version,
            Removal::All => true,
        };
        let doomed: Vec<Entry> =
            id.iter().flat_map(|id| self.registry.versions(id)).filter(is_doomed).cloned().collect();
        let dropped_damaged = self.drop_damaged(name, removal);
        if doomed.is_empty() && !dropped_damaged {
            let version = if let Removal::Version(version) = removal { format!(" {version}") } else { String::new() };
            let close = names::similar(self.registry.entries.iter(), name).filter(|_| id.is_none());
            let close = close.map(|close| format!("; did you mean `{close}`?")).unwrap_or_default();
            tracing::info!("`{name}`{version} is not installed{close}");
        }
        Ok(self.remove_all(&doomed))
    }

    /// Removes the versions that are neither active nor selected by `func.json`: of one workload, or of all.
    pub fn prune(&mut self, name: Option<&str>, catalog: &Catalog) -> Result<Vec<Outcome>> {
        let only: Option<PackageId> = name.map(|name| self.require_installed(name, false)).transpose()?;
        catalog.doubt().map_or(Ok(()), Err)?;
        Ok(self.prune_where(catalog, |entry, _| only.as_ref().is_none_or(|id| entry.package_id == *id)))
    }

    /// Prunes the versions of one package that are older than its active one.
    pub fn prune_superseded(&mut self, id: &PackageId, catalog: &Catalog) -> Vec<Outcome> {
        self.prune_where(catalog, |entry, active| {
            entry.package_id == *id && entry.package_version < active.package_version
        })
    }

    /// `applies` gets a version and the active one. Nothing is pruned behind a link, which is only temporary.
    fn prune_where(&mut self, catalog: &Catalog, applies: impl Fn(&Entry, &Entry) -> bool) -> Vec<Outcome> {
        let selected: Vec<_> = catalog.candidates().iter().filter_map(|candidate| candidate.select().ok()).collect();
        let is_pinned = |entry: &Entry| {
            catalog.is_pinned(&entry.package_id)
                && selected
                    .iter()
                    .any(|found| *found.home == self.home && found.entry.is(&entry.package_id, &entry.package_version))
        };
        let doomed: Vec<Entry> = (self.registry.entries.iter())
            .filter(|entry| !entry.active && entry.link.is_none() && !is_pinned(entry))
            .filter(|entry| {
                self.registry
                    .active(&entry.package_id)
                    .is_some_and(|active| active.link.is_none() && applies(entry, active))
            })
            .cloned()
            .collect();
        self.remove_all(&doomed)
    }

    pub(super) fn remove_all(&mut self, doomed: &[Entry]) -> Vec<Outcome> {
        doomed.iter().for_each(|entry| self.remove(&entry.package_id, &entry.package_version));
        let previous = |entry: &Entry| entry.active.then(|| entry.package_version.clone());
        doomed.iter().map(|entry| self.outcome(entry, Action::Removed, previous(entry))).collect()
    }

    fn drop_damaged(&mut self, name: &str, removal: &Removal) -> bool {
        let name = name.to_ascii_lowercase();
        let is_named = |entry: &mut DamagedEntry| {
            (entry.aliases.contains(&name) || entry.id.as_ref().is_some_and(|id| id.as_str() == name))
                && !matches!(removal, Removal::Version(version) if entry.version.as_ref() != Some(version))
        };
        let dropped: Vec<DamagedEntry> = self.registry.damaged.extract_if(.., is_named).collect();
        for entry in &dropped {
            tracing::info!("Removed an unreadable entry of `{name}`");
            self.changed = true;
            if let (Some(id), Some(version)) = (&entry.id, &entry.version) {
                self.remove(id, version);
            }
        }
        !dropped.is_empty()
    }
}
