//! Installing what a `func.json` needs.

use anyhow::{Context, Result};
use func_nuget::PackageId;
use func_project::{FuncJson, HomePath, Pin, RollForward};
use func_protocol::UserError;

use super::{Outcome, install::Step, outgrown};
use crate::{
    BUNDLED_SOURCE, Catalog, Entry, Home, Sources, Store, WorkloadSet,
    catalog::select_pinned,
    receipt::{self, Check},
    sources::{NoFit, Offer, Wish},
};

impl Catalog {
    /// The home that `restore` fills: with `local`, the first relative path; else the user's if the file
    /// lists it; else the first.
    pub fn restore_target(&self, file: &FuncJson, local: bool) -> Result<Home, UserError> {
        let is_target = |path: &&HomePath| match path {
            HomePath::User => !local,
            HomePath::Folder { is_relative, .. } => {
                if local {
                    *is_relative
                } else {
                    !file.paths.contains(&HomePath::User)
                }
            }
        };
        match file.paths.iter().find(is_target) {
            Some(HomePath::User) => Ok(self.user_home.clone()),
            Some(HomePath::Folder { path, .. }) => Ok(Home::at(path.clone())),
            None => {
                Err(UserError::new(format!("{} lists no relative path for `--local` to fill", file.path.display()))
                    .hint("Add `\"paths\": [\".func/home\", \"$host$\"]` to it"))
            }
        }
    }

    /// Whether `restore` has nothing to do. With `only`, other homes do not count.
    pub fn is_restored(&self, file: &FuncJson, only: Option<&Home>) -> bool {
        let has_set =
            |version| only.map_or(self.pinned_set(file).is_some(), |home| WorkloadSet::read(home, version).is_some());
        file.workload_set.as_ref().is_none_or(has_set)
            && self.needs(file, self.set.as_ref()).iter().all(|pin| self.satisfies(pin, only))
    }

    /// The set that the file names, and not a stand-in.
    fn pinned_set(&self, file: &FuncJson) -> Option<&WorkloadSet> {
        self.set.as_ref().filter(|set| file.workload_set.as_ref() == Some(&set.version))
    }

    /// The file's own pins, its host, and the members of its set that no pin overrides.
    fn needs(&self, file: &FuncJson, set: Option<&WorkloadSet>) -> Vec<Pin> {
        let mut pins = file.pins.clone();
        let members =
            set.iter().flat_map(|set| &set.workloads).map(|(id, version)| Pin::exact(id.clone(), version.clone()));
        let host = file.host.iter().filter_map(|name| name.parse().ok()).map(|name| Pin {
            name,
            version: None,
            roll_forward: RollForward::LatestMajor,
            allow_prerelease: true,
            sha512: Default::default(),
        });
        for implied in members.chain(host) {
            if pins.iter().all(|pin| self.id_of(pin) != self.id_of(&implied)) {
                pins.push(implied);
            }
        }
        pins
    }

    fn id_of<'a>(&'a self, pin: &'a Pin) -> &'a PackageId {
        self.resolve(pin.name.as_str()).ok().flatten().unwrap_or(&pin.name)
    }

    fn satisfies(&self, pin: &Pin, only: Option<&Home>) -> bool {
        let mut homes = self.homes.iter().filter(|(home, _)| only.is_none_or(|only| only == home));
        let selected = homes.find_map(|(home, registry)| {
            Some((home, select_pinned(pin, registry.versions(self.id_of(pin)).into_iter())?))
        });
        selected.is_some_and(|(home, entry): (&Home, &Entry)| {
            receipt::damage(entry, &entry.folder(home), Check::Sizes).is_none()
        })
    }
}

impl Store<'_> {
    /// Installs what `file` needs and lacks, all or nothing, without moving any active version.
    pub async fn restore(
        &mut self,
        catalog: &Catalog,
        file: &FuncJson,
        local: bool,
        sources: &Sources,
    ) -> Result<Vec<Outcome>> {
        match self.restore_pins(catalog, file, local, sources).await {
            Err(error) => Err(outgrown::explain(error, catalog, file, sources).await),
            restored => restored,
        }
    }

    async fn restore_pins(
        &mut self,
        catalog: &Catalog,
        file: &FuncJson,
        local: bool,
        sources: &Sources,
    ) -> Result<Vec<Outcome>> {
        let (set, origin) = match (catalog.pinned_set(file), &file.workload_set) {
            (None, Some(version)) => match outgrown::stand_in(catalog, version, sources).await? {
                Some(bundled) => (Some(bundled), sources.origin(BUNDLED_SOURCE)?),
                None => self.load_set(version, sources, &[]).await.map(|(set, origin)| (Some(set), origin))?,
            },
            (known, _) => (known.cloned(), Vec::new()),
        };
        let (mut steps, mut planned_for): (Vec<Step>, Vec<Pin>) = Default::default();
        for pin in catalog.needs(file, set.as_ref()) {
            if catalog.satisfies(&pin, local.then_some(&self.home)) {
                continue;
            }
            let planned = async {
                let is_member = set.as_ref().is_some_and(|set| set.workloads.contains_key(&pin.name));
                let id = match catalog.resolve(pin.name.as_str())? {
                    Some(id) => id.clone(),
                    None if is_member => pin.name.clone(),
                    None => sources.resolve(pin.name.as_str(), false).await?,
                };
                // An alias that was not installed turns out only now to override a member of the set.
                if let Some(position) = steps.iter().position(|step| step.id == id) {
                    let is_own = file.pins.iter().any(|own| own.name == pin.name);
                    let contradiction = file.contradiction(&planned_for[position], &pin).filter(|_| is_own);
                    return contradiction.map_or(Ok(None), |error| Err(error.into()));
                }
                let offer = best_offer(&id, &pin, sources, if is_member { &origin } else { &[] }).await?;
                let offer = Offer { pinned_sha512: pin.expected_sha512().map(str::to_owned), ..offer };
                anyhow::Ok(Some(Step { id, version: offer.version().clone(), offer: Some(offer) }))
            };
            let step = planned.await.with_context(|| format!("{} asks for {} {pin}", file.path.display(), pin.name))?;
            let Some(step) = step else { continue };
            if self.home == catalog.user_home && self.active_version(&step.id).as_ref() == Some(&step.version) {
                self.require_consent(&step, sources).await?;
            }
            if self.is_intact(&step.id, &step.version) && pin.expected_sha512().is_some() {
                let (name, version) = (&pin.name, &step.version);
                tracing::warn!(
                    "the installed {name} {version} lacks the pinned SHA-512, so it is replaced for every project"
                );
            }
            steps.push(step);
            planned_for.push(pin);
        }
        let outcomes = self.take_steps(&steps, |_, _| false).await?;
        set.into_iter().for_each(|set| self.remember_set(set));
        Ok(outcomes)
    }
}

/// The exact pinned version if any source has it, else the best stable one that the pin allows.
async fn best_offer(
    id: &PackageId,
    pin: &Pin,
    sources: &Sources,
    preferred: &[std::rc::Rc<crate::sources::Source>],
) -> Result<Offer> {
    if let Some(version) = pin.version.as_ref().filter(|version| crate::roll_forward::objection(pin, version).is_none())
    {
        match sources.offer(id, Wish::Exact(version), preferred).await {
            Err(error) if error.is::<NoFit>() && pin.roll_forward != RollForward::Disable => {}
            exact => return exact,
        }
    }
    sources.offer(id, Wish::Allowed(pin), preferred).await
}
