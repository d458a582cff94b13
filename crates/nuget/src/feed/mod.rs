//! Places that packages come from: NuGet V3 feeds, folders and single files.

mod folder;
mod http;
mod v3;

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_protocol::UserError;
pub use http::Client;
use url::Url;

pub use crate::config::PUBLIC_FEED;
use crate::{Allowance, Nuspec, PackageId, Version, config::Config};

pub struct Feed {
    /// A URL without credentials or query, or an absolute path: safe to show and to record.
    location: String,
    kind: Kind,
    /// What `packageSourceMapping` lets it supply. It is the caller who keeps to that.
    pub allowance: Allowance,
}

enum Kind {
    Folder(folder::Folder),
    V3(Box<v3::V3>),
}

/// One version of a package on a feed.
#[derive(Debug, Clone)]
pub struct Release {
    pub version: Version,
    /// An unlisted version is installed only when it is asked for exactly.
    pub listed: bool,
    /// Why its author deprecated it.
    pub deprecation: Option<String>,
    pub(crate) origin: Origin,
}

#[derive(Debug, Clone)]
pub(crate) enum Origin {
    File(PathBuf),
    Remote { content: Url, catalog_entry: Option<Url> },
}

/// A package on the local disk.
pub struct Fetched {
    pub path: PathBuf,
    /// The SHA-512 that the feed says it has, in base64.
    pub published_sha512: Option<String>,
}

/// Hears how many bytes have arrived, and how many are expected.
pub type OnProgress<'a> = &'a dyn Fn(u64, Option<u64>);

impl Release {
    /// A version that is not fetched from a feed but made on this machine, from `path`.
    pub fn local(version: Version, path: PathBuf) -> Self {
        Self { version, listed: true, deprecation: None, origin: Origin::File(path) }
    }

    pub fn local_path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File(path) => Some(path),
            Origin::Remote { .. } => None,
        }
    }
}

impl Feed {
    /// `source` is a feed's URL, a folder, a `.nupkg`, or the name of a source in `nuget.config`.
    /// Nothing is read until the feed is asked something.
    pub fn new(source: &str, config: &Config, client: &Client) -> Result<Self> {
        let allowance = config.allowance(source);
        let named = config.find(source).filter(|_| !Path::new(source).exists());
        let source = named.map_or(source, |named| &named.location);
        let invalid = || UserError::new("a source is not a valid URL").hint("Use an http(s) URL, a folder or a .nupkg");
        let path = if source.contains("://") {
            let url = Url::parse(source).map_err(|_| invalid())?;
            if matches!(url.scheme(), "http" | "https") {
                let location = http::redacted(&url);
                let session = http::Session::new(client.clone(), &url, named, config);
                return Ok(Self { location, kind: Kind::V3(Box::new(v3::V3::new(session))), allowance });
            }
            url.to_file_path().map_err(|()| invalid())?
        } else {
            func_files::platform::absolute(Path::new(source))?
        };
        Ok(Self { allowance, ..Self::folder(path) })
    }

    pub fn folder(path: PathBuf) -> Self {
        let path: PathBuf = path.components().collect();
        Self {
            location: path.display().to_string(),
            kind: Kind::Folder(folder::Folder::new(path)),
            allowance: Allowance::default(),
        }
    }

    pub fn location(&self) -> &str {
        &self.location
    }

    /// The latest version of each workload package, filtered here whatever the server did. `query` is only
    /// a hint to the server: the caller must still match it.
    pub async fn search(&self, query: &str, prerelease: bool) -> Result<Vec<Nuspec>> {
        match &self.kind {
            Kind::Folder(folder) => folder.search(prerelease),
            Kind::V3(feed) => feed.search(query, prerelease).await,
        }
    }

    /// Every version of a package, lowest first; empty when the feed does not know it.
    pub async fn releases(&self, id: &PackageId) -> Result<Vec<Release>> {
        let mut releases = match &self.kind {
            Kind::Folder(folder) => folder.releases(id)?,
            Kind::V3(feed) => feed.releases(id).await?,
        };
        releases.sort_by(|a, b| a.version.cmp(&b.version));
        releases.dedup_by(|a, b| a.version == b.version);
        Ok(releases)
    }

    /// Makes a release available on disk, downloading it to `scratch` if it is not there already.
    pub async fn fetch(&self, release: &Release, scratch: &Path, progress: OnProgress<'_>) -> Result<Fetched> {
        match (&release.origin, &self.kind) {
            (Origin::File(path), _) => folder::fetch(path),
            (Origin::Remote { content, catalog_entry }, Kind::V3(feed)) => {
                feed.download(content, catalog_entry.as_ref(), scratch, progress).await
            }
            (Origin::Remote { .. }, Kind::Folder(_)) => anyhow::bail!("a folder was asked for a remote package"),
        }
    }
}

/// Keeps the highest version of each package, in the order that packages first appear.
fn latest_of_each(packages: impl IntoIterator<Item = Nuspec>) -> Vec<Nuspec> {
    let mut latest: Vec<Nuspec> = Vec::new();
    let mut positions = std::collections::HashMap::new();
    for package in packages {
        let position = *positions.entry(package.id.clone()).or_insert(latest.len());
        match latest.get_mut(position) {
            Some(known) if known.version < package.version => *known = package,
            Some(_) => {}
            None => latest.push(package),
        }
    }
    latest
}
