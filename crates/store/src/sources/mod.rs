//! The sources in effect, in order, and how a name and a wish become one version on one of them.

mod bundled;
mod source;
mod wish;

use std::{cell::OnceCell, path::PathBuf, rc::Rc, time::Duration};

use anyhow::Result;
use func_files::closest;
use func_nuget::{
    Nuspec, PackageId, Version,
    config::Config,
    feed::{Client, Feed, PUBLIC_FEED},
    rid,
};
use func_protocol::UserError;
use serde::Serialize;
pub(crate) use source::{Offer, Source};
pub(crate) use wish::{NoFit, Wish};

use crate::{BUNDLED_SOURCE, SET_PACKAGE_ID, names};

pub struct SourceSettings {
    /// From `--source`. These replace every other source.
    pub explicit: Vec<String>,
    /// From the environment. These replace the sources of `nuget.config`.
    pub configured: Vec<String>,
    /// Where the search for `nuget.config` starts.
    pub folder: PathBuf,
    pub stall_timeout: Duration,
}

/// Nothing is read, not even `nuget.config`, until a question gets past the bundled source.
pub struct Sources {
    settings: SourceSettings,
    bundled: Rc<Source>,
    feeds: OnceCell<Feeds>,
}

struct Feeds {
    config: Config,
    client: Client,
    in_effect: Vec<Rc<Source>>,
    /// No one chose these; the public feed is only the default.
    is_default: bool,
    /// Sources that are not in effect, but that something was installed from.
    recorded: std::cell::RefCell<Vec<Rc<Source>>>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Hit {
    pub package_id: PackageId,
    pub version: Version,
    pub aliases: Vec<String>,
    pub title: Option<String>,
    pub description: Option<String>,
    pub source: String,
}

impl Sources {
    pub fn new(settings: SourceSettings) -> Self {
        Self { settings, bundled: Rc::new(Source::Bundled(bundled::Bundled::default())), feeds: OnceCell::new() }
    }

    /// The workloads that match `query`, each from the first source that has it, and the sources that failed.
    pub async fn search(&self, query: &str, prerelease: bool) -> Result<(Vec<Hit>, Vec<anyhow::Error>)> {
        let words: Vec<String> = query.split_whitespace().map(str::to_lowercase).collect();
        let (mut hits, mut failures): (Vec<Hit>, _) = (Vec::new(), Vec::new());
        let sources = self.all()?;
        // Some servers match ids only and none matches inside a tag, so the full listing is searched too.
        let ask = async |source: &Rc<Source>| {
            let mut found = source.search("", prerelease).await?;
            if !words.is_empty() {
                found.extend(source.search(query, prerelease).await?);
            }
            anyhow::Ok(found)
        };
        for (source, found) in sources.iter().zip(futures::future::join_all(sources.iter().map(ask)).await) {
            let mut found = found.map_err(|error| failures.push(error)).unwrap_or_default();
            found.sort_by(|a, b| a.id.cmp(&b.id));
            for package in found.into_iter().filter(|package| is_for_this_machine(package) && matches(package, &words))
            {
                if hits.iter().all(|hit| hit.package_id != package.id) {
                    hits.push(Hit::new(package, source));
                }
            }
        }
        Ok((hits, failures))
    }

    /// The package that a name stands for. Each source is asked for the alias, then the id.
    pub async fn resolve(&self, name: &str, exact: bool) -> Result<PackageId> {
        let id: PackageId = name.parse()?;
        let mut position = 0;
        while let Some(source) = self.nth(position)? {
            let listing = if exact { Ok(Vec::new()) } else { source.listing().await };
            if let Some(found) = by_alias(listing.as_deref().unwrap_or_default(), id.as_str())? {
                return Ok(found);
            }
            // A feed whose search is broken can still supply a package by id.
            if !source.offers(&id).await?.is_empty() {
                return Ok(id);
            }
            listing?;
            position += 1;
        }
        Err(self.not_found(name).await?.into())
    }

    /// The latest version of a package that need not be installed.
    pub async fn describe(&self, name: &str, prerelease: bool) -> Result<Hit> {
        let id = self.resolve(name, false).await?;
        let offer = self.offer(&id, Wish::Latest { prerelease }, &[]).await?;
        let listed = offer.source.listing().await.unwrap_or_default().into_iter().find(|package| package.id == id);
        let package = listed.map_or_else(|| Nuspec::new(id.as_str(), "0"), Ok)?;
        Ok(Hit { version: offer.version().clone(), ..Hit::new(package, &offer.source) })
    }

    /// The first source's answer that fits the wish. `preferred` are asked before those in effect.
    pub(crate) async fn offer(&self, id: &PackageId, wish: Wish<'_>, preferred: &[Rc<Source>]) -> Result<Offer> {
        let mut passed_over = Vec::new();
        let mut asked: Vec<Rc<Source>> = Vec::new();
        for position in 0.. {
            let source = match preferred.get(position) {
                Some(source) => Rc::clone(source),
                None => match self.nth(position - preferred.len())? {
                    Some(source) => source,
                    None => break,
                },
            };
            if asked.iter().all(|known| known.location() != source.location()) {
                let offers = source.offers(id).await?;
                if let Some(offer) = wish.choose(&offers) {
                    return Ok(offer.clone());
                }
                passed_over.extend(offers);
                asked.push(source);
            }
        }
        Err(anyhow::Error::new(wish.disappointment(id, &passed_over, &asked)).context(NoFit(id.clone())))
    }

    /// The sources to ask about something that was installed from `recorded`: that one, and for a bundled
    /// workload also the feeds that the user chose. A package file that is gone has nothing to say.
    pub(crate) fn for_installed(&self, recorded: &str) -> Result<Vec<Rc<Source>>> {
        let feeds = self.feeds()?;
        if self.is_explicit() || recorded.is_empty() {
            return self.all();
        }
        if recorded == BUNDLED_SOURCE {
            let chosen = feeds.in_effect.iter().filter(|_| !feeds.is_default);
            return Ok([&self.bundled].into_iter().chain(chosen).cloned().collect());
        }
        // One that is in effect may carry credentials in its URL, which the record never does.
        let mut known = feeds.recorded.borrow_mut();
        let source = match feeds.in_effect.iter().chain(known.iter()).find(|source| source.location() == recorded) {
            Some(source) => Rc::clone(source),
            None => Rc::clone(known.push_mut(Source::of_feed(Feed::new(recorded, &feeds.config, &feeds.client)?))),
        };
        let is_gone = source.is_single_file() && !std::path::Path::new(recorded).exists();
        Ok(if is_gone { Vec::new() } else { vec![source] })
    }

    /// The source that something was installed from, to fetch the very same version again.
    pub(crate) fn origin(&self, recorded: &str) -> Result<Vec<Rc<Source>>> {
        if recorded == BUNDLED_SOURCE && !self.is_explicit() {
            return Ok(vec![Rc::clone(&self.bundled)]);
        }
        let mut sources = self.for_installed(recorded)?;
        sources.retain(|source| source.location().contains("://") || std::path::Path::new(source.location()).exists());
        Ok(sources)
    }

    fn is_explicit(&self) -> bool {
        !self.settings.explicit.is_empty()
    }

    fn nth(&self, position: usize) -> Result<Option<Rc<Source>>> {
        match position.checked_sub(usize::from(!self.is_explicit())) {
            None => Ok(Some(Rc::clone(&self.bundled))),
            Some(position) => Ok(self.feeds()?.in_effect.get(position).cloned()),
        }
    }

    fn all(&self) -> Result<Vec<Rc<Source>>> {
        (0..).map_while(|position| self.nth(position).transpose()).collect()
    }

    fn feeds(&self) -> Result<&Feeds> {
        if let Some(feeds) = self.feeds.get() {
            return Ok(feeds);
        }
        let settings = &self.settings;
        let is_local = |source: &String| source == BUNDLED_SOURCE || std::path::Path::new(source).exists();
        let needs_config = !self.is_explicit() || !settings.explicit.iter().all(is_local);
        let config = if needs_config { Config::load(&settings.folder)? } else { Config::default() };
        let mut locations = if self.is_explicit() { settings.explicit.clone() } else { settings.configured.clone() };
        let is_default = locations.is_empty() && !config.declares_sources;
        if is_default {
            locations.push(PUBLIC_FEED.to_owned());
        } else if locations.is_empty() {
            locations.extend(config.enabled_sources().map(|source| source.location.clone()));
        }
        let client = Client::new(settings.stall_timeout, &config);
        let open = |location: &String| match location.as_str() {
            BUNDLED_SOURCE => Ok(Rc::clone(&self.bundled)),
            location => Feed::new(location, &config, &client).map(Source::of_feed),
        };
        let in_effect = locations.iter().map(open).collect::<Result<_>>()?;
        Ok(self.feeds.get_or_init(|| Feeds { config, client, in_effect, is_default, recorded: Default::default() }))
    }

    async fn not_found(&self, name: &str) -> Result<UserError> {
        let sources = self.all()?;
        let mut known = Vec::new();
        for source in &sources {
            for package in source.listing().await.unwrap_or_default() {
                known.extend(package.aliases().into_iter().chain([package.written_id]));
            }
        }
        let close = closest(name, known.iter().map(String::as_str));
        let hint = match close.first() {
            Some(best) if best.eq_ignore_ascii_case(name) => format!("`{name}` is an alias; leave out `--exact`"),
            Some(_) => format!("Did you mean `{}`?", close.join("`, `")),
            None => "Run `func workload search` to see what there is".to_owned(),
        };
        Ok(UserError::new(format!("no workload matches `{name}` in {}", list(&sources))).hint(hint))
    }

    /// The bundled workload that a mistyped name may have meant, for when no feed could be asked.
    pub async fn similar_bundled(&self, name: &str) -> Option<String> {
        let listing = self.bundled.listing().await.ok().filter(|_| !self.is_explicit())?;
        let aliases: Vec<String> = listing.iter().flat_map(Nuspec::aliases).collect();
        closest(name, aliases.iter().map(String::as_str))
            .first()
            .map(|&alias| alias.to_owned())
            .filter(|alias| alias != name)
    }
}

impl Hit {
    fn new(package: Nuspec, source: &Source) -> Self {
        Self {
            aliases: package.aliases(),
            package_id: package.id,
            version: package.version,
            title: package.title,
            description: package.description,
            source: source.location().to_owned(),
        }
    }
}

fn by_alias(listing: &[Nuspec], alias: &str) -> Result<Option<PackageId>, UserError> {
    let has_alias =
        |package: &&Nuspec| is_for_this_machine(package) && package.aliases().iter().any(|own| own == alias);
    let found: Vec<&Nuspec> = listing.iter().filter(has_alias).collect();
    let pointers: Vec<_> = found.iter().filter(|package| package.tagged("kind") == ["rid-pointer"]).collect();
    match (&found[..], &pointers[..]) {
        ([], _) => Ok(None),
        (&[only], _) | (_, &[&only]) => Ok(Some(only.id.clone())),
        _ => Err(names::ambiguous(alias, found.iter().map(|package| package.written_id.as_str()))),
    }
}

/// Some publishers give every machine type's package the same alias, and tell them apart by tag.
fn is_for_this_machine(package: &Nuspec) -> bool {
    let intended = package.tagged("rid");
    intended.is_empty() || rid::compatible().iter().any(|rid| intended.contains(rid))
}

fn matches(package: &Nuspec, words: &[String]) -> bool {
    let fields = [&package.title, &package.description].into_iter().flatten().chain(&package.tags);
    let text = fields.fold(package.id.to_string(), |text, field| text + " " + field).to_lowercase();
    !package.id.as_str().eq_ignore_ascii_case(SET_PACKAGE_ID) && words.iter().all(|word| text.contains(word))
}

fn list(sources: &[Rc<Source>]) -> String {
    let name = |source: &Rc<Source>| match source.location() {
        BUNDLED_SOURCE => "the bundled source".to_owned(),
        location => format!("`{location}`"),
    };
    sources.iter().map(name).collect::<Vec<_>>().join(" or ")
}
