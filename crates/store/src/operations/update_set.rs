//! Updating to a workload set, whose members move together or not at all.

use std::rc::Rc;

use anyhow::Result;
use func_nuget::{PackageId, Version};
use futures::future::join_all;

use super::{Action, Failure, Outcome, UpdateOptions, UpdatePlan};
use crate::{
    BUNDLED_SOURCE, Registry, SET_PACKAGE_ID, SetVersion, Sources, Store, WorkloadSet,
    sources::{Offer, Source, Wish},
    staging,
};

/// What an update of everything did about sets.
#[derive(Default)]
pub(super) struct SetUpdate {
    pub(super) outcomes: Vec<Outcome>,
    /// The workloads that a set speaks for, which must not be updated alone.
    pub(super) members: Vec<PackageId>,
    pub(super) failure: Option<Failure>,
}

/// Why a plain update does not take a set.
enum Objection {
    Older(String),
    NewMajor(String),
}

impl UpdatePlan {
    /// The newest workload set on the feeds that the installed workloads update from.
    pub async fn newest_set(registry: &Registry, options: UpdateOptions, sources: &Sources) -> Option<Version> {
        let offers = set_offers(registry, options, sources).await.ok()?;
        Some(offers.first()?.version().clone())
    }
}

/// The feeds that the user chose, then every other source that an installed workload updates from.
fn sources_in_use(registry: &Registry, sources: &Sources) -> Vec<Rc<Source>> {
    let mut in_use: Vec<Rc<Source>> = Vec::new();
    let recorded = registry.all_active().filter(|entry| entry.link.is_none()).map(|entry| entry.source.as_str());
    for recorded in [BUNDLED_SOURCE].into_iter().chain(recorded) {
        for source in sources.for_installed(recorded).unwrap_or_default() {
            if in_use.iter().all(|known| known.location() != source.location()) {
                in_use.push(source);
            }
        }
    }
    in_use
}

/// The sets of the first feed that has any, newest first: two publishers' numbers cannot be compared. The bundled
/// set is passed over: it would hold back workloads that a feed has newer, and updating each alone reaches it anyway.
async fn set_offers(registry: &Registry, options: UpdateOptions, sources: &Sources) -> Result<Vec<Offer>> {
    let id = SET_PACKAGE_ID.parse()?;
    let feeds = sources_in_use(registry, sources).into_iter().filter(|source| source.location() != BUNDLED_SOURCE);
    let mut failure = None;
    for answer in join_all(feeds.map(async |feed| feed.offers(&id).await)).await {
        let mut offers = answer.map_err(|error| failure.get_or_insert(error)).unwrap_or_default();
        let major = registry.workload_set.as_ref().filter(|_| !options.major).map(Version::major);
        let wish = Wish::Latest { prerelease: options.prerelease };
        offers
            .retain(|offer| wish.objection(offer).is_none() && major.is_none_or(|own| own == offer.version().major()));
        if !offers.is_empty() {
            return Ok(offers.into_iter().rev().collect());
        }
    }
    failure.map_or(Ok(Vec::new()), Err)
}

impl Store<'_> {
    /// Moves every installed member of a set up or down to it, all or nothing.
    pub async fn update_to_set(&mut self, version: &Version, sources: &Sources) -> Result<Vec<Outcome>> {
        let (set, origin) = self.load_set(version, sources, &sources_in_use(&self.registry, sources)).await?;
        self.move_members(set, sources, origin).await
    }

    pub(super) async fn update_to_newest_set(&mut self, options: UpdateOptions, sources: &Sources) -> SetUpdate {
        let failure = |error| Some(Failure { package_id: SET_PACKAGE_ID.parse().ok()?, error });
        match self.newest_usable_set(options, sources).await {
            Ok(None) => SetUpdate::default(),
            Ok(Some((set, source))) => {
                let members = set.workloads.keys().cloned().collect();
                match self.move_members(set, sources, vec![source]).await {
                    Ok(outcomes) => SetUpdate { outcomes, members, failure: None },
                    Err(error) => SetUpdate { outcomes: Vec::new(), members, failure: failure(error) },
                }
            }
            // An outage must not take a home off its set: no later update would bring it back.
            Err(error) => match self.applied_set() {
                Some(set) => SetUpdate {
                    outcomes: Vec::new(),
                    members: set.workloads.into_keys().collect(),
                    failure: failure(error),
                },
                None => {
                    tracing::warn!("cannot look for a workload set: {error:#}");
                    SetUpdate::default()
                }
            },
        }
    }

    /// The set that the home was moved to, if it is still on it.
    fn applied_set(&self) -> Option<WorkloadSet> {
        let version = self.registry.workload_set.as_ref()?;
        WorkloadSet::read(&self.home, version).filter(|_| self.set_version() == SetVersion::Set(version.clone()))
    }

    async fn newest_usable_set(
        &self,
        options: UpdateOptions,
        sources: &Sources,
    ) -> Result<Option<(WorkloadSet, Rc<Source>)>> {
        for offer in set_offers(&self.registry, options, sources).await? {
            let set = staging::read_set(&offer, &self.scratch()?, self.services).await?;
            let Some(objection) = self.objection(&set, options) else { return Ok(Some((set, offer.source))) };
            let (Objection::Older(reason) | Objection::NewMajor(reason)) = &objection;
            tracing::info!("Not moving to workload set {}: {reason}", set.version);
            // Earlier sets would only be older still.
            if matches!(objection, Objection::Older(_)) {
                break;
            }
        }
        Ok(None)
    }

    /// A plain update never moves a workload down, nor to another major version unless asked to.
    fn objection(&self, set: &WorkloadSet, options: UpdateOptions) -> Option<Objection> {
        self.registry.all_active().filter(|entry| entry.link.is_none()).find_map(|entry| {
            let (name, installed) = (entry.short_name(), &entry.package_version);
            match set.workloads.get(&entry.package_id)? {
                version if version < installed => Some(Objection::Older(format!("it has an older {name}, {version}"))),
                version if version.major() != installed.major() && !options.major => {
                    Some(Objection::NewMajor(format!("{name} {version} needs `--major`")))
                }
                _ => None,
            }
        })
    }

    async fn move_members(
        &mut self,
        set: WorkloadSet,
        sources: &Sources,
        origin: Vec<Rc<Source>>,
    ) -> Result<Vec<Outcome>> {
        let mut steps = Vec::new();
        for entry in self.registry.all_active().filter(|entry| entry.link.is_none()) {
            if let Some(version) = set.workloads.get(&entry.package_id) {
                let preferred = [origin.clone(), sources.origin(&entry.source)?].concat();
                let step = self.plan_member(&set, &entry.package_id, version, sources, &preferred).await?;
                self.require_consent(&step, sources).await?;
                steps.push(step);
            }
        }
        let mut outcomes = self.take_steps(&steps, |_, _| true).await?;
        for outcome in outcomes.iter_mut().filter(|outcome| outcome.previous_version.is_some()) {
            outcome.action = Action::Updated;
        }
        self.changed |= self.registry.workload_set.replace(set.version.clone()).as_ref() != Some(&set.version);
        self.remember_set(set);
        Ok(outcomes)
    }
}
