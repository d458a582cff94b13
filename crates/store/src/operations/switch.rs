//! Moving active pointers: by hand, one step back, or to a point in the history.

use anyhow::Result;
use func_nuget::{PackageId, Version};
use func_protocol::UserError;

use super::{Action, Outcome, install::Step};
use crate::{
    BUNDLED_SOURCE, Entry, Sources, Store,
    history::{self, Recorded},
    sources::Offer,
};

impl Store<'_> {
    pub fn use_version(&mut self, name: &str, version: &Version) -> Result<Vec<Outcome>> {
        let id = self.require_installed(name, false)?;
        if self.registry.find(&id, version).is_none() {
            let versions: Vec<String> =
                self.registry.versions(&id).iter().map(|entry| entry.package_version.to_string()).collect();
            let error =
                UserError::new(format!("`{name}` {version} is not installed; these are: {}", versions.join(", ")));
            return Err(error.hint(format!("Run `func workload install {name} --version {version}`")).into());
        }
        Ok(self.switch(&id, version))
    }

    /// Activates the older version that was active last, or else the next lower one. It never moves up, so
    /// running it twice cannot bring a bad version back.
    pub fn rollback(&mut self, name: &str) -> Result<Vec<Outcome>> {
        let id = self.require_installed(name, false)?;
        let versions = self.registry.versions(&id);
        let older: Vec<&Version> =
            versions.iter().take_while(|entry| !entry.active).map(|entry| &entry.package_version).collect();
        let records = history::read(&self.home)?;
        let mut once_active = records.iter().rev().filter_map(|record| Some(&record.before.active(&id)?.version));
        if let Some(version) = once_active.find(|version| older.contains(version)).or(older.last().copied()).cloned() {
            return Ok(self.switch(&id, &version));
        }
        let last_change = records.iter().rfind(|record| {
            record.before.active(&id).map(|one| &one.version) != record.after.active(&id).map(|one| &one.version)
        });
        let active = self.active_version(&id);
        if let Some(active) = active.filter(|_| last_change.is_some_and(|record| record.command.contains(" rollback ")))
        {
            return Ok(self.switch(&id, &active));
        }
        Err(UserError::new(format!("no older version of `{name}` is installed"))
            .hint("See `func workload history`; `func workload rollback --to <n>` fetches what was pruned")
            .into())
    }

    /// Brings back the versions after change `number`, and makes the same ones active. Workloads that came later go.
    pub async fn rollback_to(&mut self, number: u64, sources: &Sources) -> Result<Vec<Outcome>> {
        let record =
            history::read(&self.home)?.into_iter().find(|record| record.number == number).ok_or_else(|| {
                UserError::new(format!("the history has no change {number}"))
                    .hint("Run `func workload history` to see the numbers")
            })?;
        let mut steps = Vec::new();
        for wanted in &record.after.workloads {
            match self.plan_return(wanted, sources).await {
                Ok(step) => steps.extend(step.filter(|step| wanted.active || step.offer.is_some())),
                Err(error) if wanted.active => return Err(error),
                Err(error) => {
                    tracing::warn!("{} {} was not active, and stays away: {error:#}", wanted.name, wanted.version)
                }
            }
        }
        let was_active = |step: &Step| record.after.active(&step.id).is_some_and(|one| one.version == step.version);
        let mut outcomes = self.take_steps(&steps, |step, _| was_active(step)).await?;
        let came_later = |entry: &&Entry| record.after.active(&entry.package_id).is_none();
        outcomes.extend(self.remove_all(&self.registry.entries.iter().filter(came_later).cloned().collect::<Vec<_>>()));
        self.registry.workload_set = record.after.set.parse().ok().or(self.registry.workload_set.take());
        Ok(outcomes)
    }

    async fn plan_return(&self, wanted: &Recorded, sources: &Sources) -> Result<Option<Step>> {
        let (id, version) = (&wanted.package_id, &wanted.version);
        let installed = self.registry.find(id, version);
        if installed.is_none() && version.to_string() == super::link::LINK_VERSION {
            let (name, folder) = (&wanted.name, &wanted.source);
            tracing::warn!("`{name}` was a link to `{folder}`; run `func workload link` to have it back");
            return Ok(None);
        }
        // A bundled package is made from the executable at hand, so its bytes vary with the build.
        let pinned_sha512 = wanted.sha512.clone().filter(|_| wanted.source != BUNDLED_SOURCE);
        let was_replaced = pinned_sha512.is_some() && installed.is_some_and(|entry| entry.sha512 != pinned_sha512);
        let mut offer = None;
        if was_replaced || !self.is_intact(id, version) {
            let found = sources.offer_again(id, version, &wanted.source).await?;
            offer = Some(Offer { pinned_sha512, ..found });
        }
        Ok(Some(Step { id: id.clone(), version: version.clone(), offer }))
    }

    fn switch(&mut self, id: &PackageId, version: &Version) -> Vec<Outcome> {
        let previous = self.active_version(id);
        let action = if previous.as_ref() == Some(version) { Action::Unchanged } else { Action::Activated };
        self.activate(id, version);
        self.outcome_for(id, version, action, previous).into_iter().collect()
    }
}
