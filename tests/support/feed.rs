//! A NuGet V3 feed with the habits of the servers that teams run.

use std::io::Write;

use super::{Message, Package, Server, Value, json};

#[derive(Clone, Default)]
pub(crate) struct Habits {
    /// Search is one fixed page that ignores every parameter and states no package types.
    pub(crate) has_static_search: bool,
    /// The most hits on a page, whatever was asked for; and `totalHits` is the text "0".
    pub(crate) page_size: Option<usize>,
    pub(crate) lacks_flat_container: bool,
    /// Registration has an old type, and so hides SemVer 2 versions.
    pub(crate) has_old_registration: bool,
    pub(crate) links_registration_pages: bool,
    pub(crate) gzips: bool,
    pub(crate) unlisted: &'static [&'static str],
    pub(crate) deprecated: &'static [&'static str],
}

pub(crate) struct Feed {
    pub(crate) packages: Vec<Package>,
    pub(crate) habits: Habits,
}

impl Feed {
    pub(crate) fn of(packages: impl IntoIterator<Item = Package>) -> Self {
        Self { packages: packages.into_iter().collect(), habits: Habits::default() }
    }

    /// Its index is at `/index.json`.
    pub(crate) fn serve(self) -> Server {
        Server::start(move |request| self.answer(request))
    }

    pub(crate) fn answer(&self, request: &Message) -> Message {
        let base = format!("http://{}", request.header("host"));
        let target = request.target().trim_start_matches(&base);
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let versions =
            |id: &str| self.packages.iter().filter(|package| package.id.to_lowercase() == id).collect::<Vec<_>>();
        let document = match path.split('/').skip(1).collect::<Vec<_>>()[..] {
            ["index.json"] => self.index(&base),
            ["search"] => self.search(query),
            ["flat" | "registration", id, ..] if versions(id).is_empty() => {
                return Message::response(404, "<html>Not found");
            }
            // No order is promised.
            ["flat", id, "index.json"] => {
                json!({ "versions": versions(id).into_iter().rev().map(in_url).collect::<Vec<_>>() })
            }
            ["flat", id, version, file] if file == format!("{id}.{version}.nupkg") || file == "package.nupkg" => {
                let package = versions(id).into_iter().find(|package| in_url(package) == version);
                return package.map_or(Message::response(404, ""), |package| {
                    Message::response(200, package.bytes()).with("x-ms-meta-SHA512", package.sha512())
                });
            }
            ["registration", id, "index.json"] if self.habits.links_registration_pages => {
                json!({ "items": (0..versions(id).len()).map(|page| json!({ "@id": format!("{base}/registration/{id}/page/{page}") })).collect::<Vec<_>>() })
            }
            ["registration", id, "index.json"] => json!({ "items": [self.page(&base, &versions(id))] }),
            ["registration", id, "page", page] => self.page(&base, &[versions(id)[page.parse::<usize>().unwrap()]]),
            _ => return Message::response(404, ""),
        };
        if !self.habits.gzips {
            return Message::response(200, document.to_string());
        }
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(document.to_string().as_bytes()).unwrap();
        Message::response(200, encoder.finish().unwrap()).with("Content-Encoding", "gzip")
    }

    fn index(&self, base: &str) -> Value {
        let registration =
            if self.habits.has_old_registration { "RegistrationsBaseUrl" } else { "RegistrationsBaseUrl/3.6.0" };
        let flat = if self.habits.lacks_flat_container { "Unknown/1.0.0" } else { "PackageBaseAddress/3.0.0" };
        json!({ "version": "3.0.0-beta", "resources": [
            { "@id": "urn:uuid:1", "@type": "Other" },
            { "@id": format!("{base}/search"), "@type": ["SearchQueryService/3.0.0-beta"] },
            { "@id": format!("{base}/registration"), "@type": registration },
            { "@id": format!("{base}/flat/"), "@type": flat },
        ] })
    }

    fn search(&self, query: &str) -> Value {
        let is_static = self.habits.has_static_search;
        let parameter = |name: &str| {
            query
                .split('&')
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
                .filter(|_| !is_static)
                .unwrap_or_default()
        };
        let is_shown = |package: &&Package| {
            !self.habits.unlisted.contains(&package.version.as_str())
                && (parameter("prerelease") != "false" || !package.version.contains('-'))
                && (is_static || parameter("semVerLevel") == "2.0.0" || !is_semver_2(package))
                && package.id.to_lowercase().contains(&parameter("q").to_lowercase())
        };
        let shown: Vec<&Package> = self.packages.iter().filter(is_shown).collect();
        let hit = |versions: &[&Package]| {
            let latest = versions.last().unwrap();
            let types = (!is_static).then(|| json!([{ "name": latest.package_type }]));
            let versions: Vec<Value> = versions.iter().map(|package| json!({ "version": package.version })).collect();
            json!({ "id": latest.id, "version": latest.version, "description": format!("About {}", latest.id), "tags": latest.tags, "packageTypes": types, "versions": versions })
        };
        // nuget.org takes too large a number for none.
        let asked_for = parameter("take").parse().ok().filter(|&take| take <= 1000).unwrap_or(20);
        let hits = shown
            .chunk_by(|one, other| one.id == other.id)
            .skip(parameter("skip").parse().unwrap_or(0))
            .take(self.habits.page_size.unwrap_or(if is_static { usize::MAX } else { asked_for }));
        json!({ "totalHits": "0", "data": hits.map(hit).collect::<Vec<_>>() })
    }

    fn page(&self, base: &str, packages: &[&Package]) -> Value {
        let is_hidden = |package: &Package| self.habits.has_old_registration && is_semver_2(package);
        let leaf = |package: &&Package| {
            let (id, version) = (package.id.to_lowercase(), package.version.as_str());
            let deprecation = self
                .habits
                .deprecated
                .contains(&version)
                .then(|| json!({ "reasons": ["Legacy"], "message": "It leaks" }));
            let entry = json!({ "@id": format!("{base}/catalog/{id}/{version}"), "id": package.id, "version": version, "listed": !self.habits.unlisted.contains(&version), "deprecation": deprecation });
            json!({ "packageContent": format!("{base}/flat/{id}/{}/package.nupkg", in_url(package)), "catalogEntry": entry })
        };
        json!({ "items": packages.iter().filter(|package| !is_hidden(package)).map(leaf).collect::<Vec<_>>() })
    }
}

/// A version as the flat container spells it.
fn in_url(package: &Package) -> String {
    package.version.split('+').next().unwrap().to_lowercase()
}

fn is_semver_2(package: &Package) -> bool {
    package.version.contains('+') || package.version.split_once('-').is_some_and(|(_, label)| label.contains('.'))
}
