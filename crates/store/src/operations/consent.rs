//! A project's `nuget.config` may have come with a clone, and what is active in the user's home runs in every folder.
//! So moving a workload to such a source takes `--source`, or a yes.

use anyhow::Result;
use func_nuget::{PackageId, Version};
use func_protocol::UserError;

use crate::{Sources, Store};

impl Store<'_> {
    /// Why a version from `location` may not take the place of the installed workload, if it may not.
    pub(super) async fn objection_to_move(
        &self,
        id: &PackageId,
        version: &Version,
        location: &str,
        sources: &Sources,
    ) -> Result<Option<UserError>> {
        let Some(active) = self.registry.active(id) else { return Ok(None) };
        if active.source == location || !sources.is_from_project(location) {
            return Ok(None);
        }
        let name = active.short_name();
        let offer = format!("{name} {version} is from `{location}`, a source of this project's nuget.config");
        if (self.services.confirm)(format!("{offer}.\nUse it in every project?")).await? {
            return Ok(None);
        }
        let hint = format!("If you trust that source, pass `--source {location}`");
        Ok(Some(UserError::new(format!("{offer}, so it does not replace the installed one")).hint(hint)))
    }
}
