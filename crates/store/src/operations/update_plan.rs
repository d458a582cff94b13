//! What the sources have that is newer than what is installed.

use anyhow::Result;
use func_nuget::{PackageId, Version};
use futures::future::join_all;
use serde::Serialize;

use crate::{
    Entry, Sources,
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
    /// Where `update`, or else `latest`, is from.
    pub source: Option<String>,
    #[serde(skip)]
    pub(super) offer: Option<Offer>,
    /// What to take if the user does not want `offer` from a project's source.
    #[serde(skip)]
    pub(super) second_choice: Option<Offer>,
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
        if source.location() == entry.source && !source.covers(&entry.package_id) {
            let (name, location) = (entry.short_name(), source.location());
            tracing::warn!(
                "{name} came from `{location}`, which `packageSourceMapping` rules out; name a source with `--source`"
            );
        }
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
    let highest = wish.choose(&offers).cloned();
    let latest = highest.as_ref().map_or(&version, Offer::version).clone();
    offers.retain(|offer| options.major || offer.version().major() == version.major());
    let offer = wish.choose(&offers).cloned();
    let source = offer.as_ref().or(highest.as_ref()).map(|offer| offer.source.location().to_owned());
    offers.retain(|offer| !offer.source.is_from_project());
    let (package_id, name) = (entry.package_id.clone(), entry.short_name().to_owned());
    Ok(Available {
        package_id,
        name,
        version,
        update: offer.as_ref().map(|offer| offer.version().clone()),
        latest,
        deprecated,
        source,
        offer,
        second_choice: wish.choose(&offers).cloned(),
    })
}
