//! The NuGet V3 protocol, as public and private servers really speak it.

use std::{collections::HashSet, path::Path};

use anyhow::Result;
use futures::{StreamExt, TryStreamExt, stream};
use serde_json::Value;
use tokio::sync::OnceCell;
use url::Url;

use super::{
    Fetched, OnProgress, Origin, Release,
    http::{Session, under},
    latest_of_each,
};
use crate::{Nuspec, PackageId, Version, WORKLOAD_PACKAGE_TYPE};

const PAGE_SIZE: usize = 100;
/// nuget.org serves nothing past 3,000 hits.
const MAX_SEARCH_PAGES: usize = 30;
const MAX_REGISTRATION_PAGES: usize = 500;

const SEARCH_VERSIONS: &[&str] = &["/3.5.0", "/3.0.0-rc", "/3.0.0-beta", "", "/3.4.0", "/Versioned"];
const REGISTRATION_VERSIONS: &[&str] = &["/3.6.0", "/Versioned", "/3.4.0", "/3.0.0-rc", "/3.0.0-beta", ""];

pub(super) struct V3 {
    session: Session,
    /// A failure is kept too, so that a feed that is down is waited for once per command.
    services: OnceCell<Result<Services, func_protocol::UserError>>,
}

struct Services {
    search: Option<Url>,
    registration: Option<Url>,
    flat_container: Option<Url>,
}

impl V3 {
    pub(super) fn new(session: Session) -> Self {
        Self { session, services: OnceCell::new() }
    }

    pub(super) async fn search(&self, query: &str, prerelease: bool) -> Result<Vec<Nuspec>> {
        let Some(service) = &self.services().await?.search else { return Ok(Vec::new()) };
        let (mut hits, mut seen, mut skip) = (Vec::new(), HashSet::new(), 0);
        // `totalHits` is wrong on many servers and some ignore paging, so a page with nothing new ends it.
        for _ in 0..MAX_SEARCH_PAGES {
            let mut url = service.clone();
            url.query_pairs_mut().extend_pairs([
                ("q", query),
                ("skip", &skip.to_string()),
                ("take", &PAGE_SIZE.to_string()),
                ("prerelease", &prerelease.to_string()),
                ("semVerLevel", "2.0.0"),
                ("packageType", WORKLOAD_PACKAGE_TYPE),
            ]);
            let page = self.session.json(&url).await?.unwrap_or_default();
            let page = items(&page["data"]);
            let known = seen.len();
            skip += page.len();
            hits.extend(
                page.iter()
                    .filter(|hit| seen.insert(hit["id"].to_string()))
                    .filter_map(|hit| read_hit(hit, prerelease)),
            );
            if seen.len() == known {
                break;
            }
        }
        Ok(latest_of_each(hits))
    }

    /// Registration knows what is listed and deprecated but may hide SemVer 2 versions; the flat container
    /// has every version but may be missing. So both are asked.
    pub(super) async fn releases(&self, id: &PackageId) -> Result<Vec<Release>> {
        let services = self.services().await?;
        let (mut releases, flat) =
            futures::future::try_join(self.registered(services, id), self.flat(services, id)).await?;
        let registered: std::collections::BTreeSet<Version> =
            releases.iter().map(|found| found.version.clone()).collect();
        releases.extend(flat.into_iter().filter(|found| !registered.contains(&found.version)));
        Ok(releases)
    }

    pub(super) async fn download(
        &self,
        content: &Url,
        catalog_entry: Option<&Url>,
        path: &Path,
        progress: OnProgress<'_>,
    ) -> Result<Fetched> {
        let from_header = self.session.download(content, path, progress).await?;
        // The catalog is optional, and many feeds put an address here that leads nowhere.
        let entry = match catalog_entry {
            Some(url) => self.session.json(url).await.unwrap_or_else(|error| {
                if from_header.is_none() {
                    tracing::warn!(
                        "the package's hash is not checked, since its catalog entry cannot be read: {error:#}"
                    );
                }
                None
            }),
            None => None,
        };
        let entry = entry.unwrap_or_default();
        let is_sha512 = entry["packageHashAlgorithm"].as_str().is_some_and(|name| name.eq_ignore_ascii_case("SHA512"));
        let from_catalog = entry["packageHash"].as_str().filter(|_| is_sha512).map(str::to_owned);
        Ok(Fetched { path: path.to_owned(), published_sha512: from_catalog.or(from_header) })
    }

    async fn services(&self) -> Result<&Services> {
        let load = async || {
            self.load_services().await.map_err(|error| match error.downcast() {
                Ok(user_error) => user_error,
                Err(other) => func_protocol::UserError::new(format!("{other:#}")),
            })
        };
        Ok(self.services.get_or_init(load).await.as_ref().map_err(Clone::clone)?)
    }

    async fn load_services(&self) -> Result<Services> {
        let index = self.session.json(&self.session.index).await?.unwrap_or_default();
        let find = |name: &str, versions: &[&str]| {
            versions.iter().find_map(|version| {
                let wanted = format!("{name}{version}");
                let mut offers =
                    items(&index["resources"]).iter().filter(|resource| texts(&resource["@type"]).contains(&&*wanted));
                offers.find_map(|resource| self.link(&resource["@id"]))
            })
        };
        let services = Services {
            search: find("SearchQueryService", SEARCH_VERSIONS),
            registration: find("RegistrationsBaseUrl", REGISTRATION_VERSIONS),
            flat_container: find("PackageBaseAddress", &["/3.0.0"]),
        };
        let is_v3 = index["version"].as_str().is_some_and(|version| version.split('.').next() == Some("3"));
        if !is_v3 || (services.registration.is_none() && services.flat_container.is_none()) {
            return Err(self.session.not_v3(&self.session.index));
        }
        Ok(services)
    }

    async fn registered(&self, services: &Services, id: &PackageId) -> Result<Vec<Release>> {
        let Some(base) = &services.registration else { return Ok(Vec::new()) };
        let index = self.session.json(&under(base, &[id.as_str(), "index.json"])?).await?.unwrap_or_default();
        let read_page = async |page: &Value| {
            let linked = match self.link(&page["@id"]) {
                Some(url) if !page["items"].is_array() => self.session.json(&url).await?,
                _ => None,
            };
            let leaves = items(&linked.as_ref().unwrap_or(page)["items"]);
            anyhow::Ok(leaves.iter().filter_map(|leaf| self.read_leaf(services, id, leaf)).collect::<Vec<_>>())
        };
        let pages = items(&index["items"]).iter().rev().take(MAX_REGISTRATION_PAGES);
        stream::iter(pages.map(&read_page)).buffered(4).try_concat().await
    }

    fn read_leaf(&self, services: &Services, id: &PackageId, leaf: &Value) -> Option<Release> {
        let entry = &leaf["catalogEntry"];
        let version: Version = entry["version"].as_str()?.parse().ok()?;
        let content = (self.link(&leaf["packageContent"]).or_else(|| self.link(&entry["packageContent"])))
            .or_else(|| flat_content(services.flat_container.as_ref()?, id, &version))?;
        let dated_1900 = entry["published"].as_str().is_some_and(|date| date.starts_with("1900"));
        Some(Release {
            version,
            listed: entry["listed"].as_bool().unwrap_or(!dated_1900),
            deprecation: entry["deprecation"].is_object().then(|| read_deprecation(&entry["deprecation"])),
            origin: Origin::Remote { content, catalog_entry: self.link(&entry["@id"]) },
        })
    }

    async fn flat(&self, services: &Services, id: &PackageId) -> Result<Vec<Release>> {
        let Some(base) = &services.flat_container else { return Ok(Vec::new()) };
        let index = self.session.json(&under(base, &[id.as_str(), "index.json"])?).await?.unwrap_or_default();
        let release = |text: &str| {
            let version = text.parse().ok()?;
            let origin = Origin::Remote { content: flat_content(base, id, &version)?, catalog_entry: None };
            Some(Release { version, listed: true, deprecation: None, origin })
        };
        Ok(texts(&index["versions"]).into_iter().filter_map(release).collect())
    }

    /// Only HTTP addresses are followed, so a feed cannot point at a local file.
    fn link(&self, value: &Value) -> Option<Url> {
        self.session.index.join(value.as_str()?).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
    }
}

fn flat_content(base: &Url, id: &PackageId, version: &Version) -> Option<Url> {
    let version = version.to_lowercase();
    under(base, &[id.as_str(), &version, &format!("{id}.{version}.nupkg")]).ok()
}

fn read_hit(hit: &Value, prerelease: bool) -> Option<Nuspec> {
    let text = |key: &str| hit[key].as_str().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned);
    let mut nuspec = Nuspec {
        title: text("title"),
        description: text("description"),
        tags: Nuspec::split_tags(&texts(&hit["tags"]).join(" ")),
        ..Nuspec::new(hit["id"].as_str()?, hit["version"].as_str()?).ok()?
    };
    // A hit that does not say its types may be a workload; its nuspec has the last word.
    let types: Vec<String> =
        items(&hit["packageTypes"]).iter().filter_map(|kind| Some(kind["name"].as_str()?.trim().into())).collect();
    if !types.is_empty() {
        nuspec.package_types = types;
    }
    if nuspec.version.is_prerelease() && !prerelease {
        let versions = items(&hit["versions"]).iter().filter_map(|entry| entry["version"].as_str()?.parse().ok());
        nuspec.version = versions.filter(|version: &Version| !version.is_prerelease()).max()?;
    }
    nuspec.is_workload().then_some(nuspec)
}

fn read_deprecation(deprecation: &Value) -> String {
    let reasons = texts(&deprecation["reasons"]).join(", ");
    let message = deprecation["message"].as_str().unwrap_or(&reasons).trim_end_matches('.');
    match deprecation["alternatePackage"]["id"].as_str() {
        Some(alternative) => format!("{message}; use `{alternative}` instead"),
        None => message.to_owned(),
    }
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Several fields are a string on one server and an array on another.
fn texts(value: &Value) -> Vec<&str> {
    value.as_str().into_iter().chain(items(value).iter().filter_map(Value::as_str)).collect()
}
