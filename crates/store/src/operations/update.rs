use anyhow::Result;
use func_nuget::{PackageId, Version};
use futures::future::join_all;
use serde::Serialize;

use super::{Action, Outcome, install::Step, update_set::SetUpdate};
use crate::{
    Entry, Sources, Store,
    sources::{Offer, Wish},
};

#[derive(Clone, Copy, Default)]
pub struct UpdateOptions {
    pub major: bool,
    pub prerelease: bool,
}

/// What the sources have for one installed workload.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Available {
    pub package_id: PackageId,
    #[serde(skip)]
    pub name: String,
    /// The active version.
    pub version: Version,
    /// What `update` would move to, if that is another version.
    pub update: Option<Version>,
    /// The highest version, of any major.
    pub latest: Version,
    pub deprecated: Option<String>,
    #[serde(skip)]
    offer: Option<Offer>,
}

/// A workload that could not be checked or updated.
pub struct Failure {
    pub package_id: PackageId,
    pub error: anyhow::Error,
}

/// The result of asking about several workloads, where one failure does not stop the rest.
#[derive(Default)]
pub struct UpdatePlan {
    pub available: Vec<Available>,
    pub failures: Vec<Failure>,
}

impl UpdatePlan {
    /// Asks each entry's sources. Links are the author's business and are left out.
    pub async fn check<'a>(
        entries: impl Iterator<Item = &'a Entry>,
        options: UpdateOptions,
        sources: &Sources,
    ) -> Self {
        let entries: Vec<&Entry> = entries.filter(|entry| entry.link.is_none()).collect();
        let mut plan = Self::default();
        for (entry, result) in
            entries.iter().zip(join_all(entries.iter().map(|entry| check(entry, options, sources))).await)
        {
            match result {
                Ok(available) => plan.available.push(available),
                Err(error) => plan.failures.push(Failure { package_id: entry.package_id.clone(), error }),
            }
        }
        plan
    }
}

async fn check(entry: &Entry, options: UpdateOptions, sources: &Sources) -> Result<Available> {
    let mut offers = Vec::new();
    for source in sources.for_installed(&entry.source)? {
        offers.extend(source.offers(&entry.package_id).await?);
    }
    let version = entry.package_version.clone();
    if entry.source.to_lowercase().ends_with(".nupkg") && offers.iter().all(|offer| offer.source.is_single_file()) {
        tracing::info!("{} came from one package file; name a feed or folder with `--source`", entry.short_name());
    }
    let deprecated =
        offers.iter().find(|offer| *offer.version() == version).and_then(|offer| offer.release.deprecation.clone());
    let wish = Wish::Latest { prerelease: options.prerelease };
    offers.retain(|offer| *offer.version() > version);
    let latest = wish.choose(&offers).map_or(&version, Offer::version).clone();
    offers.retain(|offer| options.major || offer.version().major() == version.major());
    let offer = wish.choose(&offers).cloned();
    let (package_id, name) = (entry.package_id.clone(), entry.short_name().to_owned());
    Ok(Available {
        package_id,
        name,
        version,
        update: offer.as_ref().map(|offer| offer.version().clone()),
        latest,
        deprecated,
        offer,
    })
}

impl Store<'_> {
    pub async fn update(
        &mut self,
        name: &str,
        exact: bool,
        options: UpdateOptions,
        sources: &Sources,
    ) -> Result<Vec<Outcome>> {
        let id = self.require_installed(name, exact)?;
        if self.registry.active(&id).is_some_and(|entry| entry.link.is_some()) {
            tracing::info!("`{name}` is a link to a working folder, so it is not updated");
        }
        let plan = UpdatePlan::check(self.registry.active(&id).into_iter(), options, sources).await;
        let (outcomes, mut failures) = self.apply(plan).await;
        failures.pop().map_or(Ok(outcomes), |failure| Err(failure.error))
    }

    /// Moves the members of the newest set to it together, and updates each other workload alone.
    pub async fn update_all(&mut self, options: UpdateOptions, sources: &Sources) -> (Vec<Outcome>, Vec<Failure>) {
        let SetUpdate { mut outcomes, members, failure } = self.update_to_newest_set(options, sources).await;
        let others: Vec<Entry> =
            self.registry.all_active().filter(|entry| !members.contains(&entry.package_id)).cloned().collect();
        let (updated, failed) = self.apply(UpdatePlan::check(others.iter(), options, sources).await).await;
        outcomes.extend(updated);
        (outcomes, failure.into_iter().chain(failed).collect())
    }

    async fn apply(&mut self, plan: UpdatePlan) -> (Vec<Outcome>, Vec<Failure>) {
        let UpdatePlan { available, mut failures } = plan;
        let mut outcomes = Vec::new();
        let mut steps = Vec::new();
        for Available { package_id: id, name, version, latest, offer, .. } in available {
            if latest > *offer.as_ref().map_or(&version, Offer::version) {
                tracing::info!("{name} {latest} is a new major version; pass `--major` to take it");
            }
            match offer {
                Some(offer) => {
                    let version = offer.version().clone();
                    steps.push(Step { offer: (!self.is_intact(&id, &version)).then_some(offer), id, version });
                }
                None => outcomes.extend(self.outcome_for(&id, &version, Action::Unchanged, None)),
            }
        }
        let offers: Vec<&Offer> = steps.iter().filter_map(|step| step.offer.as_ref()).collect();
        for (staged, offer) in self.stage_each(&offers).await.into_iter().zip(offers) {
            match staged {
                Ok(staged) => self.add(staged, offer),
                Err(error) => failures.push(Failure { package_id: offer.id.clone(), error }),
            }
        }
        for step in steps.iter().filter(|step| failures.iter().all(|failure| failure.package_id != step.id)) {
            let previous = self.active_version(&step.id);
            self.activate(&step.id, &step.version);
            outcomes.extend(self.outcome_for(&step.id, &step.version, Action::Updated, previous));
        }
        (outcomes, failures)
    }
}
