//! Finding and mending damage in a home.

use std::path::PathBuf;

use anyhow::Result;
use func_files::FileLock;
use func_protocol::{PackageKind, UserError};
use serde::Serialize;

use crate::{
    BUNDLED_SOURCE, Entry, Home, Installed, Registry, Services, Sources, Store, history,
    home::children,
    receipt::{self, Check, Receipt},
    recovery,
    registry::Unreadable,
    sources::Offer,
    transaction,
};

/// Something wrong, and what to do about it.
#[derive(Debug, Serialize)]
pub struct Finding {
    pub subject: String,
    pub problem: String,
    pub remedy: String,
    /// Something does not work. Otherwise it is only untidy or doubtful.
    pub damage: bool,
}

const RUN_FIX: &str = "Run `func doctor --fix`";

impl Finding {
    pub fn from_error(subject: &str, error: &anyhow::Error, default_remedy: &str) -> Self {
        let hint = error.downcast_ref::<UserError>().and_then(|error| error.data.hint.clone());
        Self {
            subject: subject.into(),
            problem: format!("{error:#}"),
            remedy: hint.unwrap_or(default_remedy.into()),
            damage: true,
        }
    }

    /// Checks the registry, every installed file's hash, every handshake, and for leftovers. It changes nothing,
    /// and without `services` it starts nothing.
    pub async fn in_home(home: &Home, services: Option<&Services>) -> Vec<Self> {
        let finding = |subject: &str, problem, remedy: &str, damage| Self {
            subject: subject.into(),
            problem,
            remedy: remedy.into(),
            damage,
        };
        let registry = match Registry::read(home) {
            Ok(registry) => registry,
            Err(error) => return vec![Self::from_error("registry", &error, "Check the file's permissions")],
        };
        let mut findings = Vec::new();
        for entry in &registry.damaged {
            let name = entry.id.as_ref().map_or("a workload", |id| id.as_str());
            findings.push(finding(
                "registry",
                format!("the entry of {name} is unreadable: {}", entry.reason),
                RUN_FIX,
                true,
            ));
        }
        for entry in &registry.entries {
            let subject = format!("{} {}", entry.short_name(), entry.package_version);
            let uninstall = format!("`func workload uninstall {} -v {}`", entry.short_name(), entry.package_version);
            let remedy = match entry.link {
                Some(_) => format!("Link its folder again, or run `func workload unlink {}`", entry.short_name()),
                None => format!("{RUN_FIX} to install it again, or {uninstall}"),
            };
            if let Some(problem) = receipt::damage(entry, &entry.folder(home), Check::Hashes) {
                findings.push(finding(&subject, problem, &remedy, true));
            } else if let Some(services) = services
                && let Err(error) = greet(Installed { home, entry }, services).await
            {
                findings.push(Self::from_error(
                    &subject,
                    &error,
                    &format!("Install any program that it lacks. {remedy}"),
                ));
            }
        }
        for file in history::unreadable(home) {
            let problem = format!("`{}` is unreadable, so no rollback can return to it", file.display());
            findings.push(finding("history", problem, "Restore the file from a backup, or delete it", false));
        }
        // While someone holds the lock, what looks left over is their work in progress.
        if home.lock_file().exists() && matches!(FileLock::try_exclusive(&home.lock_file()), Ok(None)) {
            return findings;
        }
        for entry in unregistered(home, &registry) {
            let problem =
                format!("{} {} is on disk but not in the registry", entry.short_name(), entry.package_version);
            findings.push(finding("registry", problem, RUN_FIX, true));
        }
        for path in recovery::leftovers(home) {
            findings.push(finding(
                "leftovers",
                format!("an interrupted change left `{}`", path.display()),
                RUN_FIX,
                false,
            ));
        }
        findings
    }
}

async fn greet(installed: Installed<'_>, services: &Services) -> Result<()> {
    if installed.entry.kind == PackageKind::Workload {
        let _lease = installed.lease()?;
        (services.handshake)(installed.launch()?).await?;
    }
    Ok(())
}

/// The versions that have a folder and a receipt, but no readable entry, and are not on their way out.
fn unregistered(home: &Home, registry: &Registry) -> Vec<Entry> {
    let folders = children(&home.workloads()).into_iter().flat_map(|package| children(&package));
    let entries =
        folders.filter_map(|folder| Receipt::read(&folder)?.entry().filter(|entry| entry.folder(home) == folder));
    let is_leaving = |entry: &Entry| {
        home.pending().join(crate::home::version_key(&entry.package_id, &entry.package_version)).exists()
    };
    entries
        .filter(|entry| registry.find(&entry.package_id, &entry.package_version).is_none() && !is_leaving(entry))
        .collect()
}

impl<'a> Store<'a> {
    /// Rebuilds the registry where it must, sweeps leftovers, and installs damaged versions again.
    pub async fn repair(home: &Home, services: &'a Services, sources: &Sources) -> Result<()> {
        if !home.path().exists() || Registry::read(home).is_err_and(|error| !error.is::<Unreadable>()) {
            return Ok(());
        }
        let lock = transaction::lock(home, &services.command).await?;
        recovery::settle(home);
        let read = Registry::read(home);
        let must_rewrite = read.as_ref().map_or(true, Registry::has_damaged_entries);
        if must_rewrite {
            tracing::info!(
                "Kept the old registry as {}; working folders must be linked again",
                keep_copy(home)?.display()
            );
        }
        let records = history::read_all(home);
        let mut registry = read.unwrap_or_default();
        if registry.revision == 0 {
            registry.revision = records.last().map_or(0, |record| record.number);
        }
        let mut store = Self::with_registry(home, services, registry, Ok(lock));
        store.changed = must_rewrite;
        store.registry.damaged.clear();
        for entry in unregistered(home, &store.registry) {
            let (id, version) = (entry.package_id.clone(), entry.package_version.clone());
            tracing::info!("Registered {} {version} again", entry.short_name());
            store.record(entry);
            if records.last().and_then(|record| record.after.active(&id)).is_some_and(|last| last.version == version) {
                store.activate(&id, &version);
            }
        }
        for entry in store.registry.entries.clone() {
            let is_damaged = async || {
                receipt::damage(&entry, &entry.folder(home), Check::Hashes).is_some()
                    || greet(Installed { home, entry: &entry }, services).await.is_err()
            };
            if entry.link.is_none() && is_damaged().await {
                match store.reinstall(&entry, sources).await {
                    Ok(()) => tracing::info!("Installed {} {} again", entry.short_name(), entry.package_version),
                    Err(error) => tracing::warn!("{error:#}"),
                }
            }
        }
        store.commit()
    }

    async fn reinstall(&mut self, entry: &Entry, sources: &Sources) -> Result<()> {
        let offer = sources.offer_again(&entry.package_id, &entry.package_version, &entry.source).await?;
        let pinned_sha512 = entry.sha512.clone().filter(|_| entry.source != BUNDLED_SOURCE);
        self.add_all(&[&Offer { pinned_sha512, ..offer }]).await
    }
}

fn keep_copy(home: &Home) -> Result<PathBuf> {
    let file = home.registry_file();
    let mut names = (1..).map(|number| file.with_added_extension(format!("broken-{number}")));
    let copy = names.find(|name| !name.exists()).unwrap_or_default();
    fs_err::copy(&file, &copy)?;
    Ok(copy)
}
