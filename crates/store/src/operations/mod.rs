//! What the `func workload` commands do to a home. Each gathers its changes in a [`crate::Store`]; the caller commits.

mod consent;
mod health;
mod install;
mod link;
mod outgrown;
mod remove;
mod restore;
mod switch;
mod update;
mod update_plan;
mod update_set;

use func_nuget::{PackageId, Version};
use func_protocol::{PackageKind, UserError};
pub use health::Finding;
pub use install::{InstallOptions, Wanted};
pub use link::WorkingFolder;
pub use remove::Removal;
use serde::Serialize;
pub use update_plan::{Available, Failure, UpdateOptions, UpdatePlan};

use crate::{Entry, Store, names, sources::Offer};

/// What happened to one version.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Outcome {
    pub package_id: PackageId,
    pub version: Version,
    pub action: Action,
    /// The version that was active before, if another is now.
    pub previous_version: Option<Version>,
    /// The version that is active now, if any is left.
    pub active_version: Option<Version>,
    pub source: String,
    #[serde(skip)]
    pub name: String,
    #[serde(skip)]
    pub detail: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Action {
    Installed,
    Updated,
    Activated,
    Removed,
    Linked,
    Unchanged,
}

impl Store<'_> {
    fn outcome(&self, entry: &Entry, action: Action, previous: Option<Version>) -> Outcome {
        let active_version = self.active_version(&entry.package_id);
        let detail = match (&entry.entry_point, entry.kind) {
            (Some(entry_point), PackageKind::Workload) => format!("entry point {}", entry_point.path),
            (_, kind) => kind.as_str().to_owned(),
        };
        Outcome {
            package_id: entry.package_id.clone(),
            version: entry.package_version.clone(),
            action,
            previous_version: previous.filter(|previous| Some(previous) != active_version.as_ref()),
            active_version,
            source: entry.source.clone(),
            name: entry.short_name().to_owned(),
            detail,
        }
    }

    /// The outcome for a version that is in the registry.
    fn outcome_for(
        &self,
        id: &PackageId,
        version: &Version,
        action: Action,
        previous: Option<Version>,
    ) -> Option<Outcome> {
        Some(self.outcome(self.registry.find(id, version)?, action, previous))
    }

    fn active_version(&self, id: &PackageId) -> Option<Version> {
        self.registry.active(id).map(|entry| entry.package_version.clone())
    }

    fn find_installed(&self, name: &str, exact: bool) -> Result<Option<PackageId>, UserError> {
        Ok(names::resolve(self.registry.entries.iter(), name, exact)?.cloned())
    }

    fn require_installed(&self, name: &str, exact: bool) -> Result<PackageId, UserError> {
        self.find_installed(name, exact)?.ok_or_else(|| names::not_installed(self.registry.entries.iter(), name))
    }

    /// Whether an offer need not be fetched. A version that is not active and came from elsewhere does not count: a
    /// project's `restore` may have put it there.
    fn has(&self, offer: &Offer) -> bool {
        let is_same =
            |entry: &Entry| entry.active || entry.source == offer.source.location() || offer.source.is_single_file();
        self.is_intact(&offer.id, offer.version())
            && self.registry.find(&offer.id, offer.version()).is_some_and(is_same)
    }

    /// Whether a version is in the registry with all its files.
    fn is_intact(&self, id: &PackageId, version: &Version) -> bool {
        let is_whole = |entry: &Entry| {
            crate::receipt::damage(entry, &entry.folder(&self.home), crate::receipt::Check::Sizes).is_none()
        };
        self.registry.find(id, version).is_some_and(is_whole)
    }
}
