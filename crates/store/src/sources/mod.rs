//! The sources in effect, in order, and how a name and a wish become one version on one of them.

mod bundled;
mod lookup;
mod source;
mod wish;

use std::{cell::OnceCell, path::PathBuf, rc::Rc, time::Duration};

use anyhow::Result;
use func_nuget::{
    Allowance, Nuspec, PackageId, Version,
    config::Config,
    feed::{Client, Feed, PUBLIC_FEED},
    rid,
};
use serde::Serialize;
pub(crate) use source::{Offer, Source};
pub(crate) use wish::{NoFit, Wish};

use crate::{BUNDLED_SOURCE, SET_PACKAGE_ID, WorkloadSet, is_default_source};

#[derive(Clone)]
pub struct SourceSettings {
    /// From `--source`. These replace every other source.
    pub explicit: Vec<String>,
    /// From the environment. These replace the sources of `nuget.config`.
    pub configured: Vec<String>,
    /// Where the search for a project's `nuget.config` starts. Without it only the user's and the machine's count.
    pub folder: Option<PathBuf>,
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

    /// The sources for what the user did not ask for: those that the user chose, with no project's, nor the default feed.
    #[must_use]
    pub fn without_project(&self) -> Self {
        let settings = SourceSettings { folder: None, ..self.settings.clone() };
        Self { settings, bundled: Rc::clone(&self.bundled), feeds: OnceCell::new() }
    }

    /// Whether a source is in effect only because a project's `nuget.config` says so.
    pub(crate) fn is_from_project(&self, location: &str) -> bool {
        let is_it = |source: &Rc<Source>| source.is_from_project() && source.location() == location;
        location != BUNDLED_SOURCE && self.feeds().is_ok_and(|feeds| feeds.in_effect.iter().any(is_it))
    }

    /// The very version that was installed from `recorded`. A project's sources count only if it came from one.
    pub(crate) async fn offer_again(&self, id: &PackageId, version: &Version, recorded: &str) -> Result<Offer> {
        let own = self.without_project();
        // A project that only sets a proxy for the user's own feed has not supplied anything.
        let is_own = || {
            is_default_source(recorded) || own.all().is_ok_and(|all| all.iter().any(|one| one.location() == recorded))
        };
        let sources = if self.is_explicit() || (self.is_from_project(recorded) && !is_own()) { self } else { &own };
        sources.offer(id, Wish::Exact(version), &sources.origin(recorded)?).await
    }

    /// The workloads that ship beside this `func`, and their set.
    pub(crate) async fn bundled(&self) -> (Vec<Nuspec>, Option<WorkloadSet>) {
        (self.bundled.listing().await.unwrap_or_default(), self.bundled.bundled_set())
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
        let config = if needs_config { Config::load(settings.folder.as_deref())? } else { Config::default() };
        let mut locations = if self.is_explicit() { settings.explicit.clone() } else { settings.configured.clone() };
        let is_default = locations.is_empty() && !config.declares_sources;
        let are_from_files = locations.is_empty();
        if is_default {
            locations.extend(settings.folder.is_some().then(|| PUBLIC_FEED.to_owned()));
        } else if are_from_files {
            locations.extend(config.enabled_sources().map(|source| source.location.clone()));
        }
        let client = Client::new(settings.stall_timeout, &config);
        let open = |location: &String| match location.as_str() {
            BUNDLED_SOURCE => Ok(Rc::clone(&self.bundled)),
            location => Feed::new(location, &config, &client).map(|mut feed| {
                if self.is_explicit() {
                    feed.allowance = Allowance::default();
                }
                let is_from_project = config.find(location).is_some_and(|named| named.is_from_project);
                Source::of_configured_feed(feed, are_from_files && is_from_project)
            }),
        };
        let in_effect = locations.iter().map(open).collect::<Result<_>>()?;
        Ok(self.feeds.get_or_init(|| Feeds { config, client, in_effect, is_default, recorded: Default::default() }))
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

/// Ends a message about the sources that were asked.
fn mapping_note(ruled_out: &[Rc<Source>]) -> String {
    if ruled_out.is_empty() {
        return String::new();
    }
    format!("; `packageSourceMapping` in nuget.config rules out {}", list(ruled_out))
}
