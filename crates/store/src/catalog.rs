//! The one resolver: which version of each workload runs in a folder, from which home, and why.

use std::{
    collections::{BTreeMap, HashMap},
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_nuget::{PackageId, Version};
use func_project::{FuncJson, HomePath, Pin};
use func_protocol::UserError;
use serde::Serialize;

use crate::{
    Entry, Home, Launch, Lease, Registry, SetVersion, WorkloadSet, names, roll_forward, sets, staging::same_hash,
};

/// The homes and pins in effect in a folder. Loading reads one file for each home and starts nothing.
pub struct Catalog {
    pub user_home: Home,
    pub func_json: Option<FuncJson>,
    pub homes: Vec<(Home, Registry)>,
    pins: HashMap<PackageId, Pin>,
    /// The set that `func.json` names, or the one that stands in for it, if a home knows it.
    pub(crate) set: Option<WorkloadSet>,
}

/// A version in a home.
#[derive(Clone, Copy)]
pub struct Installed<'a> {
    pub home: &'a Home,
    pub entry: &'a Entry,
}

/// An installed workload as this folder sees it.
#[derive(Clone)]
pub struct Candidate<'a> {
    /// The version selected. When a pin is unmet it is any installed one, good only for telling whether a
    /// command needs this workload.
    pub installed: Installed<'a>,
    pub unmet: Option<UserError>,
}

#[derive(Serialize)]
pub struct PassedOver {
    pub version: Version,
    pub home: PathBuf,
    pub reason: &'static str,
}

impl Catalog {
    pub fn load(user_home: Home, folder: &Path) -> Result<Self> {
        Self::with_pins(user_home, FuncJson::find(folder)?)
    }

    pub fn with_pins(user_home: Home, func_json: Option<FuncJson>) -> Result<Self> {
        Self::reading(user_home, func_json, Registry::read, &[])
    }

    pub(crate) fn reading(
        user_home: Home,
        mut func_json: Option<FuncJson>,
        read: impl Fn(&Home) -> Result<Registry>,
        unsaved_sets: &[WorkloadSet],
    ) -> Result<Self> {
        let mut homes: Vec<(Home, Registry)> = Vec::new();
        for path in func_json.as_ref().map_or(&[HomePath::User][..], |file| &file.paths) {
            let home = match path {
                HomePath::User => user_home.clone(),
                HomePath::Folder { path, .. } => Home::at(path.clone()),
            };
            if homes.iter().all(|(known, _)| *known != home) {
                let registry = read(&home)?;
                homes.push((home, registry));
            }
        }
        let known_set = |version: &Version| {
            let saved = homes.iter().find_map(|(home, _)| WorkloadSet::read(home, version));
            saved.or_else(|| unsaved_sets.iter().find(|set| set.version == *version).cloned())
        };
        let set = func_json.as_mut().and_then(|file| {
            let pinned = file.workload_set.as_ref()?;
            known_set(pinned).or_else(|| {
                let stand_in = known_set(&sets::stand_in_for(pinned)?)?;
                file.warnings.push(sets::stand_in_warning(pinned));
                Some(stand_in)
            })
        });
        let mut catalog = Self { user_home, func_json, homes, pins: HashMap::new(), set };
        catalog.pins = catalog.index_pins();
        Ok(catalog)
    }

    /// Every version in every home.
    pub fn all(&self) -> impl Iterator<Item = Installed<'_>> + Clone {
        self.homes
            .iter()
            .flat_map(|(home, registry)| registry.entries.iter().map(move |entry| Installed { home, entry }))
    }

    /// One candidate for each installed package, by id.
    pub fn candidates(&self) -> Vec<Candidate<'_>> {
        let mut versions: BTreeMap<&PackageId, Vec<Installed<'_>>> = BTreeMap::new();
        self.all().for_each(|installed| versions.entry(&installed.entry.package_id).or_default().push(installed));
        versions.values().filter_map(|versions| self.choose(versions)).collect()
    }

    /// The workload that an alias or id names.
    pub fn named(&self, name: &str) -> Result<Candidate<'_>, UserError> {
        let candidate = self.resolve(name)?.and_then(|id| self.choose(&self.versions(id)));
        candidate.ok_or_else(|| {
            self.unrestored(name).unwrap_or_else(|| names::not_installed(self.all().map(|found| found.entry), name))
        })
    }

    /// The package that an alias or id names, if it is installed.
    pub fn resolve(&self, name: &str) -> Result<Option<&PackageId>, UserError> {
        names::resolve(self.all().map(|installed| installed.entry), name, false)
    }

    pub fn versions(&self, id: &PackageId) -> Vec<Installed<'_>> {
        self.all().filter(|installed| installed.entry.package_id == *id).collect()
    }

    pub fn is_pinned(&self, id: &PackageId) -> bool {
        self.pins.contains_key(id)
    }

    /// The error for a workload that is not installed at all, when `func.json` is what should bring it.
    pub fn unrestored(&self, name: &str) -> Option<UserError> {
        let file = self.func_json.as_ref()?;
        let name = name.to_ascii_lowercase();
        // With nothing installed, an alias can only be guessed from the end of an id.
        let looks_like =
            |id: &PackageId| id.as_str() == name || id.as_str().replace('.', "-").ends_with(&format!("-{name}"));
        let mut pins = file.pins.iter().chain(self.pins.values());
        if let Some(pin) = pins.find(|pin| looks_like(&pin.name) && matches!(self.resolve(pin.name.as_str()), Ok(None)))
        {
            return Some(self.unmet(&name, &pin.to_string(), &[]));
        }
        self.missing_set().or_else(|| {
            let error = UserError::new(format!("`{name}` is in none of the homes that {} lists", file.path.display()));
            let error = error.hint(format!("Run `func workload pin {name}`, then `func workload restore`"));
            (!file.paths.contains(&HomePath::User)).then(|| file.error_message.as_ref().map_or(error, UserError::new))
        })
    }

    /// Why this version is the one that runs, and why each other is not.
    pub fn explain(&self, chosen: Installed<'_>) -> (String, Vec<PassedOver>) {
        let id = &chosen.entry.package_id;
        let pin = self.pins.get(id);
        let reason = match (pin, &self.func_json) {
            (Some(pin), Some(file)) => format!("{} asks for {}", file.path.display(), self.demand(pin)),
            _ => "it is the active version, and nothing pins it".to_owned(),
        };
        let position = |home| self.homes.iter().position(|(known, _)| known == home);
        let others = self.versions(id).into_iter().filter(|other| !std::ptr::eq(other.entry, chosen.entry));
        let passed_over = others.map(|other| PassedOver {
            version: other.entry.package_version.clone(),
            home: other.home.path().to_owned(),
            reason: pin.and_then(|pin| objection(pin, other.entry)).unwrap_or(match pin {
                _ if position(other.home) > position(chosen.home) => "in a later home",
                Some(_) => "allowed, but the policy prefers the chosen one",
                None => "not active",
            }),
        });
        (reason, passed_over.collect())
    }

    /// The set that the versions in effect belong to.
    pub fn set_version(&self) -> SetVersion {
        let candidates = self.candidates();
        let entries: Vec<&Entry> = candidates.iter().filter_map(|found| Some(found.select().ok()?.entry)).collect();
        let known = self.homes.iter().flat_map(|(home, _)| sets::known(home)).collect();
        let last_applied = self.homes.iter().find_map(|(_, registry)| registry.workload_set.as_ref());
        sets::identify(&entries, known, self.set.as_ref().map(|set| &set.version).or(last_applied))
    }

    /// The error for a `workloadSet` that no home knows.
    pub fn missing_set(&self) -> Option<UserError> {
        let version = self.func_json.as_ref()?.workload_set.as_ref().filter(|_| self.set.is_none())?;
        Some(self.unmet("the workload set", &version.to_string(), &[]))
    }

    /// An error for each workload that `func.json` pins in two ways.
    pub fn contradictions(&self) -> impl Iterator<Item = UserError> {
        self.pins.keys().filter_map(|id| self.contradiction(id))
    }

    /// Why it cannot be known which versions `func.json` selects, if it cannot.
    pub fn doubt(&self) -> Option<UserError> {
        self.missing_set().or_else(|| self.contradictions().next())
    }

    fn index_pins(&self) -> HashMap<PackageId, Pin> {
        let members = self.set.iter().flat_map(|set| &set.workloads);
        let mut pins: HashMap<_, _> =
            members.map(|(id, version)| (id.clone(), Pin::exact(id.clone(), version.clone()))).collect();
        for pin in self.func_json.iter().flat_map(|file| &file.pins) {
            match self.resolve(pin.name.as_str()) {
                Ok(id) => pins.extend(id.map(|id| (id.clone(), pin.clone()))),
                // An alias that several packages share binds them all, so that none escapes the pin.
                Err(_) => {
                    let sharing =
                        self.all().filter(|found| found.entry.aliases.iter().any(|alias| alias == pin.name.as_str()));
                    pins.extend(sharing.map(|found| (found.entry.package_id.clone(), pin.clone())));
                }
            }
        }
        pins
    }

    fn choose<'a>(&self, versions: &[Installed<'a>]) -> Option<Candidate<'a>> {
        let active = *versions.iter().find(|installed| installed.entry.active)?;
        let Some(pin) = self.pins.get(&active.entry.package_id) else {
            return Some(Candidate { installed: active, unmet: self.missing_set() });
        };
        if let Some(error) = self.contradiction(&active.entry.package_id) {
            return Some(Candidate { installed: active, unmet: Some(error) });
        }
        let mut homes = versions.chunk_by(|a, b| std::ptr::eq(a.home, b.home));
        let chosen = homes.find_map(|in_home| {
            let entry = select_pinned(pin, in_home.iter().map(|installed| installed.entry))?;
            Some(Installed { home: in_home.first()?.home, entry })
        });
        let unmet = chosen.is_none().then(|| self.unmet(active.entry.short_name(), &self.demand(pin), versions));
        Some(Candidate { installed: chosen.unwrap_or(active), unmet })
    }

    /// A workload can be pinned by its id and by each alias, which only the installed package reveals.
    fn contradiction(&self, id: &PackageId) -> Option<UserError> {
        let (file, in_effect) = (self.func_json.as_ref()?, self.pins.get(id)?);
        let is_twin = |pin: &&Pin| pin.name != in_effect.name && self.resolve(pin.name.as_str()).ok() == Some(Some(id));
        file.pins.iter().filter(is_twin).find_map(|twin| file.contradiction(twin, in_effect))
    }

    fn demand(&self, pin: &Pin) -> String {
        let is_own = self.func_json.iter().flat_map(|file| &file.pins).any(|own| own.name == pin.name);
        match &self.set {
            Some(set) if !is_own => format!("{pin}, through workload set {}", set.version),
            _ => pin.to_string(),
        }
    }

    fn unmet(&self, name: &str, demand: &str, versions: &[Installed<'_>]) -> UserError {
        let Some(file) = &self.func_json else { return names::not_installed(std::iter::empty(), name) };
        if let Some(message) = &file.error_message {
            return UserError::new(message);
        }
        let mut message = format!("{} asks for {name} {demand}, which is not installed", file.path.display());
        for (home, _) in &self.homes {
            let describe = |found: &Installed<'_>| {
                let why = self.pins.get(&found.entry.package_id).and_then(|pin| objection(pin, found.entry));
                format!("{} ({})", found.entry.package_version, why.unwrap_or("not chosen"))
            };
            let held: Vec<String> = versions.iter().filter(|found| found.home == home).map(describe).collect();
            let held = if held.is_empty() { "no version of it".to_owned() } else { held.join(", ") };
            message += &format!("\n  {} has {held}", home.path().display());
        }
        UserError::new(message).hint("Run `func workload restore`")
    }
}

fn objection(pin: &Pin, entry: &Entry) -> Option<&'static str> {
    let has_other_hash = |expected| !entry.sha512.as_ref().is_some_and(|actual| same_hash(actual, expected));
    roll_forward::objection(pin, &entry.package_version)
        .or_else(|| pin.expected_sha512().is_some_and(has_other_hash).then_some("its SHA-512 is not the pinned one"))
}

/// The version that a pin selects among those of one home.
pub(crate) fn select_pinned<'a>(pin: &Pin, entries: impl Iterator<Item = &'a Entry> + Clone) -> Option<&'a Entry> {
    let mut allowed = entries.filter(|entry| objection(pin, entry).is_none());
    let version = roll_forward::select(pin, allowed.clone().map(|entry| &entry.package_version))?;
    allowed.find(|entry| entry.package_version == *version)
}

impl<'a> Candidate<'a> {
    pub fn entry(&self) -> &'a Entry {
        self.installed.entry
    }

    /// The version to run, or why there is none.
    pub fn select(&self) -> Result<Installed<'a>, UserError> {
        self.unmet.clone().map_or(Ok(self.installed), Err)
    }
}

impl Installed<'_> {
    pub fn folder(&self) -> PathBuf {
        self.entry.folder(self.home)
    }

    pub fn payload(&self) -> PathBuf {
        self.folder().join(&self.entry.payload)
    }

    /// Keeps this version's files in place until the lease is dropped.
    pub fn lease(&self) -> Result<Lease> {
        Lease::acquire(self.home, self.entry)
    }

    /// How to start this version. Take a lease first.
    pub fn launch(&self) -> Result<Launch, UserError> {
        let entry = self.entry;
        crate::manifest::check_cli_version(entry.min_cli_version.as_deref())?;
        let (name, version) = (entry.short_name(), &entry.package_version);
        let remedy = match &entry.link {
            Some(folder) => {
                format!("Run `func workload link {}` again, or `func workload unlink {name}`", folder.display())
            }
            None => format!(
                "Run `func doctor --fix`, or `func workload uninstall {name} -v {version} && func workload install {name}`"
            ),
        };
        match Launch::new(
            entry,
            self.payload(),
            self.home.state_folder(Path::new("data").join(entry.package_id.as_str())),
        ) {
            Ok(launch) => Ok(Launch { remedy: Some(remedy), ..launch }),
            Err(error) => Err(UserError::new(format!("{error} in `{}`", self.payload().display())).hint(remedy)),
        }
    }
}
