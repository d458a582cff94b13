use std::{path::PathBuf, rc::Rc};

use anyhow::{Context, Result};
use func_nuget::{Package, PackageId, Version, feed::Feed};
use func_project::Pin;
use func_protocol::UserError;

use super::{Action, Outcome};
use crate::{
    SET_PACKAGE_ID, Sources, Store, WorkloadSet,
    sources::{NoFit, Offer, Source, Wish},
    staging,
};

pub enum Wanted {
    /// An alias or a package id.
    Name(String),
    File(PathBuf),
}

#[derive(Default)]
pub struct InstallOptions {
    pub version: Option<Version>,
    pub exact: bool,
    pub prerelease: bool,
    /// Fetch the package even if its version is installed.
    pub force: bool,
    /// The project's pins, whose hashes a package must match.
    pub pins: Vec<Pin>,
}

/// A version to end up with, and where to get it if it is not here already.
pub(super) struct Step {
    pub(super) id: PackageId,
    pub(super) version: Version,
    pub(super) offer: Option<Offer>,
}

impl Store<'_> {
    /// Installs all the packages or none. A version newer than the active one becomes active.
    pub async fn install(
        &mut self,
        wanted: &[Wanted],
        options: &InstallOptions,
        sources: &Sources,
    ) -> Result<Vec<Outcome>> {
        let mut steps: Vec<Step> = Vec::new();
        for wanted in wanted {
            let step = self.plan_install(wanted, options, sources).await?;
            let active = self.active_version(&step.id);
            if active.is_some_and(|active| step.version > active || (step.version == active && step.offer.is_some())) {
                self.require_consent(&step, sources).await?;
            }
            if steps.iter().all(|other| (&other.id, &other.version) != (&step.id, &step.version)) {
                steps.push(step);
            }
        }
        self.take_steps(&steps, |step, active| step.version > *active).await
    }

    /// Installs a set's members beside what is there, without moving any active version.
    /// With `force`, the set is fetched again even if this home knows it.
    pub async fn install_set(&mut self, version: &Version, force: bool, sources: &Sources) -> Result<Vec<Outcome>> {
        let (set, origin) = if force {
            self.fetch_set(version, sources, &[]).await
        } else {
            self.load_set(version, sources, &[]).await
        }?;
        let mut steps = Vec::new();
        for (id, version) in &set.workloads {
            let step = self.plan_member(&set, id, version, sources, &origin).await?;
            if step.offer.is_some() && self.active_version(id).as_ref() == Some(version) {
                self.require_consent(&step, sources).await?;
            }
            steps.push(step);
        }
        let outcomes = self.take_steps(&steps, |_, _| false).await?;
        self.remember_set(set);
        Ok(outcomes)
    }

    /// Fetches what the steps lack, all or nothing, then activates each that `should_activate` accepts
    /// over the active version.
    pub(super) async fn take_steps(
        &mut self,
        steps: &[Step],
        should_activate: impl Fn(&Step, &Version) -> bool,
    ) -> Result<Vec<Outcome>> {
        let before: Vec<Option<Version>> = steps.iter().map(|step| self.active_version(&step.id)).collect();
        self.add_all(&steps.iter().filter_map(|step| step.offer.as_ref()).collect::<Vec<_>>()).await?;
        let mut outcomes = Vec::new();
        for (step, previous) in steps.iter().zip(before) {
            let moves = self
                .active_version(&step.id)
                .is_some_and(|active| active != step.version && should_activate(step, &active));
            if moves {
                self.activate(&step.id, &step.version);
            }
            let action = match (&step.offer, moves) {
                (Some(_), _) => Action::Installed,
                (None, true) => Action::Activated,
                (None, false) => Action::Unchanged,
            };
            outcomes.extend(self.outcome_for(&step.id, &step.version, action, previous));
        }
        Ok(outcomes)
    }

    /// For a step that is to change what is active.
    pub(super) async fn require_consent(&self, step: &Step, sources: &Sources) -> Result<()> {
        let installed = self.registry.find(&step.id, &step.version).map(|entry| entry.source.as_str());
        let location = step.offer.as_ref().map(|offer| offer.source.location()).or(installed).unwrap_or_default();
        Ok(self.objection_to_move(&step.id, &step.version, location, sources).await?.map_or(Ok(()), Err)?)
    }

    /// The step for an exact version, which asks no source when it is here.
    pub(super) async fn plan_exact(
        &self,
        id: &PackageId,
        version: &Version,
        sources: &Sources,
        preferred: &[Rc<Source>],
    ) -> Result<Step> {
        let offer = match self.is_intact(id, version) {
            true => None,
            false => Some(sources.offer(id, Wish::Exact(version), preferred).await?),
        };
        Ok(Step { id: id.clone(), version: version.clone(), offer })
    }

    pub(super) async fn plan_member(
        &self,
        set: &WorkloadSet,
        id: &PackageId,
        version: &Version,
        sources: &Sources,
        preferred: &[Rc<Source>],
    ) -> Result<Step> {
        let step = self.plan_exact(id, version, sources, preferred).await;
        step.with_context(|| format!("workload set {} is incomplete, so nothing was changed", set.version))
    }

    /// A set from this home if it knows it, else from a source, with the source that supplied it.
    pub(super) async fn load_set(
        &self,
        version: &Version,
        sources: &Sources,
        preferred: &[Rc<Source>],
    ) -> Result<(WorkloadSet, Vec<Rc<Source>>)> {
        match WorkloadSet::read(&self.home, version) {
            Some(set) => Ok((set, Vec::new())),
            None => self.fetch_set(version, sources, preferred).await,
        }
    }

    async fn fetch_set(
        &self,
        version: &Version,
        sources: &Sources,
        preferred: &[Rc<Source>],
    ) -> Result<(WorkloadSet, Vec<Rc<Source>>)> {
        let offer = sources.offer(&SET_PACKAGE_ID.parse()?, Wish::Exact(version), preferred).await?;
        Ok((staging::read_set(&offer, &self.scratch()?, self.services).await?, vec![offer.source]))
    }

    async fn plan_install(&self, wanted: &Wanted, options: &InstallOptions, sources: &Sources) -> Result<Step> {
        let mut offer = match wanted {
            Wanted::File(path) => offer_of_file(path, options.version.as_ref()).await?,
            Wanted::Name(name) => {
                let installed = self.find_installed(name, options.exact).ok().flatten().filter(|_| !options.force);
                let here = |version: Option<Version>| {
                    let (id, version) = installed.clone().zip(version)?;
                    self.is_intact(&id, &version).then_some(Step { id, version, offer: None })
                };
                if let Some(step) = here(options.version.clone()) {
                    return Ok(step);
                }
                let wish =
                    options.version.as_ref().map_or(Wish::Latest { prerelease: options.prerelease }, Wish::Exact);
                let found = async { sources.offer(&sources.resolve(name, options.exact).await?, wish, &[]).await };
                let fallback =
                    installed.as_ref().filter(|_| options.version.is_none()).and_then(|id| self.active_version(id));
                match (found.await, here(fallback)) {
                    (Ok(offer), _) => offer,
                    // What was asked for is here, so a script that runs offline goes on.
                    (Err(error), Some(step)) => {
                        tracing::warn!("cannot look for a newer `{name}`: {error:#}");
                        return Ok(step);
                    }
                    (Err(error), None) => return Err(suggest_bundled(error, name, sources).await),
                }
            }
        };
        let (id, version) = (offer.id.clone(), offer.version().clone());
        let is_named = |pin: &Pin| {
            pin.name == id || matches!(wanted, Wanted::Name(name) if name.eq_ignore_ascii_case(pin.name.as_str()))
        };
        let pin = options.pins.iter().find(|pin| is_named(pin) && pin.version.as_ref() == Some(&version));
        offer.pinned_sha512 = pin.and_then(Pin::expected_sha512).map(str::to_owned);
        let is_needed = options.force || !self.has(&offer);
        if let (Wanted::File(path), Some(installed), false) = (wanted, self.registry.find(&id, &version), is_needed)
            && installed.sha512 != Some(func_nuget::sha512_of(path)?)
        {
            tracing::warn!("`{}` differs from the installed {version}; pass `--force` to replace it", path.display());
        }
        Ok(Step { id, version, offer: is_needed.then_some(offer) })
    }
}

async fn offer_of_file(path: &std::path::Path, version: Option<&Version>) -> Result<Offer> {
    let nuspec = Package::peek(path).with_context(|| format!("cannot install `{}`", path.display()))?;
    if let Some(version) = version.filter(|&version| *version != nuspec.version) {
        return Err(UserError::new(format!("`{}` is version {}, not {version}", path.display(), nuspec.version)).into());
    }
    let source = Source::of_feed(Feed::folder(func_files::platform::absolute(path)?));
    source.offers(&nuspec.id).await?.pop().context("the package changed while it was being read")
}

/// A typing slip is the likelier cause when a feed cannot be reached and a bundled name is close.
async fn suggest_bundled(mut error: anyhow::Error, name: &str, sources: &Sources) -> anyhow::Error {
    if !error.is::<NoFit>()
        && let Some(alias) = sources.similar_bundled(name).await
        && let Some(hint) = error.downcast_mut::<UserError>().and_then(|error| error.data.hint.as_mut())
        && !hint.starts_with("Did you mean")
    {
        *hint = format!("Did you mean `{alias}`?\n{hint}");
    }
    error
}
