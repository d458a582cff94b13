//! One source, and one version on it.

use std::{path::Path, rc::Rc};

use anyhow::Result;
use func_nuget::{
    Allowance, Nuspec, PackageId, Version,
    feed::{Feed, Fetched, OnProgress, Release},
};
use func_protocol::UserError;
use tokio::sync::OnceCell;

use super::bundled::Bundled;
use crate::{BUNDLED_SOURCE, WorkloadSet, hint::with_hint};

pub(crate) enum Source {
    Bundled(Bundled),
    Feed {
        feed: Feed,
        /// Every workload on the feed, prereleases included.
        listing: OnceCell<Vec<Nuspec>>,
        /// It is in effect only because a project's `nuget.config` says so.
        is_from_project: bool,
    },
}

/// A version that a source can supply.
#[derive(Clone)]
pub(crate) struct Offer {
    pub(crate) id: PackageId,
    pub(crate) release: Release,
    pub(crate) source: Rc<Source>,
    pub(crate) pinned_sha512: Option<String>,
}

impl Source {
    pub(crate) fn of_feed(feed: Feed) -> Rc<Self> {
        Self::of_configured_feed(feed, false)
    }

    pub(super) fn of_configured_feed(feed: Feed, is_from_project: bool) -> Rc<Self> {
        Rc::new(Self::Feed { feed, listing: OnceCell::new(), is_from_project })
    }

    pub(crate) fn is_from_project(&self) -> bool {
        matches!(self, Self::Feed { is_from_project: true, .. })
    }

    pub(super) fn allowance(&self) -> Option<&Allowance> {
        match self {
            Self::Bundled(_) => None,
            Self::Feed { feed, .. } => Some(&feed.allowance),
        }
    }

    /// Whether `packageSourceMapping` lets it supply a package.
    pub(crate) fn covers(&self, id: &PackageId) -> bool {
        self.allowance().is_none_or(|allowance| allowance.covers(id))
    }

    pub(crate) fn location(&self) -> &str {
        match self {
            Self::Bundled(_) => BUNDLED_SOURCE,
            Self::Feed { feed, .. } => feed.location(),
        }
    }

    /// A single file holds one version, so naming it is as good as asking for that version.
    pub(crate) fn is_single_file(&self) -> bool {
        !self.location().contains("://") && self.location().to_ascii_lowercase().ends_with(".nupkg")
    }

    pub(crate) fn bundled_set(&self) -> Option<WorkloadSet> {
        match self {
            Self::Bundled(bundled) => bundled.set(),
            Self::Feed { .. } => None,
        }
    }

    pub(crate) async fn search(&self, query: &str, prerelease: bool) -> Result<Vec<Nuspec>> {
        match self {
            Self::Bundled(bundled) => Ok(bundled.packages().await.iter().map(|(_, nuspec)| nuspec.clone()).collect()),
            Self::Feed { feed, .. } if feed.allowance.covers_nothing() => Ok(Vec::new()),
            Self::Feed { feed, .. } => {
                let found = feed.search(query, prerelease).await.map_err(with_way_around)?;
                Ok(found.into_iter().filter(|package| self.covers(&package.id)).collect())
            }
        }
    }

    /// Servers differ too much in query syntax to be asked for an alias, so all is listed and compared here.
    pub(crate) async fn listing(&self) -> Result<Vec<Nuspec>> {
        match self {
            Self::Bundled(_) => self.search("", true).await,
            Self::Feed { listing, .. } => listing.get_or_try_init(|| self.search("", true)).await.cloned(),
        }
    }

    /// Every version of a package, lowest first. A source that the mapping rules out is not asked.
    pub(crate) async fn offers(self: &Rc<Self>, id: &PackageId) -> Result<Vec<Offer>> {
        if self.covers(id) { self.unmapped_offers(id).await } else { Ok(Vec::new()) }
    }

    async fn unmapped_offers(self: &Rc<Self>, id: &PackageId) -> Result<Vec<Offer>> {
        let releases = match self.as_ref() {
            Self::Bundled(bundled) => bundled.releases(id).await,
            Self::Feed { feed, .. } => feed.releases(id).await.map_err(with_way_around)?,
        };
        let offer = |release| Offer { id: id.clone(), release, source: Rc::clone(self), pinned_sha512: None };
        Ok(releases.into_iter().map(offer).collect())
    }
}

fn with_way_around(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref::<UserError>().and_then(|error| error.data.hint.as_ref()) {
        Some(hint) if hint.contains("--source") => error,
        _ => with_hint(error, "To leave this source out, name another with `--source`"),
    }
}

impl Offer {
    pub(crate) fn version(&self) -> &Version {
        &self.release.version
    }

    /// How an error about this offer begins.
    pub(crate) fn refusal(&self) -> String {
        format!("cannot install {} {} from `{}`", self.id, self.version(), self.source.location())
    }

    pub(crate) async fn fetch(&self, scratch: &Path, progress: OnProgress<'_>) -> Result<Fetched> {
        match self.source.as_ref() {
            Source::Feed { feed, .. } => feed.fetch(&self.release, scratch, progress).await,
            Source::Bundled(bundled) => {
                bundled.write_package(&self.id, scratch).await?;
                Ok(Fetched { path: scratch.to_owned(), published_sha512: None })
            }
        }
    }

    /// Another package at this version, from the same source; for a single file, from its folder.
    pub(crate) async fn sibling(&self, id: PackageId) -> Result<Self> {
        let source = match self.release.local_path().filter(|_| self.source.is_single_file()) {
            Some(file) => Source::of_feed(Feed::folder(file.with_file_name(""))),
            None => Rc::clone(&self.source),
        };
        let found = source.unmapped_offers(&id).await?.into_iter().find(|offer| offer.version() == self.version());
        let missing =
            || UserError::new(format!("it points at {id} {}, which its source does not have", self.version()));
        Ok(Self { pinned_sha512: self.pinned_sha512.clone(), ..found.ok_or_else(missing)? })
    }
}
