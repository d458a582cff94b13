//! The only writer of a home: lock, stage, move into place, and record last.

use std::{
    cell::Cell,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_files::FileLock;
use func_nuget::{PackageId, Version};
use func_project::FuncJson;
use func_protocol::UserError;
use futures::{StreamExt, stream};

use crate::{
    Catalog, Entry, Home, Registry, Services, SetVersion, WorkloadSet, full_disk,
    history::{self, Snapshot},
    home::version_key,
    lease_locks,
    receipt::{Check, Receipt},
    recovery, sets,
    sources::Offer,
    staging::{self, Staged},
};

const PARALLEL_PACKAGES: usize = 4;
const LOCK_POLL: Duration = Duration::from_millis(10);
const QUIET_WAIT: Duration = Duration::from_millis(300);

/// A locked home. Changes gather in memory and in `.staging/`; dropping it before [`Store::commit`] undoes them.
pub struct Store<'a> {
    pub(crate) home: Home,
    pub(crate) services: &'a Services,
    /// The registry as it will be.
    pub(crate) registry: Registry,
    committed: Registry,
    staged: Vec<Staged>,
    released: Vec<(PackageId, Version)>,
    sets: Vec<WorkloadSet>,
    pub(crate) changed: bool,
    has_written: bool,
    scratch_count: Cell<u32>,
    /// Without it, as in a read-only home, only a command that has nothing to change succeeds.
    lock: Result<FileLock, UserError>,
}

impl<'a> Store<'a> {
    pub async fn open(home: &Home, services: &'a Services) -> Result<Self> {
        // Read first as well, so that not even a lock file appears in a home that is someone else's.
        Registry::read(home)?;
        let lock = lock(home, &services.command).await;
        if lock.is_ok() {
            recovery::settle(home);
        }
        Ok(Self::with_registry(home, services, Registry::read(home)?, lock))
    }

    pub(crate) fn with_registry(
        home: &Home,
        services: &'a Services,
        registry: Registry,
        lock: Result<FileLock, UserError>,
    ) -> Self {
        Self {
            home: home.clone(),
            services,
            committed: registry.clone(),
            registry,
            staged: Vec::new(),
            released: Vec::new(),
            sets: Vec::new(),
            changed: false,
            has_written: false,
            scratch_count: Cell::new(0),
            lock,
        }
    }

    /// The set that the active versions belonged to at the last commit.
    pub fn set_version(&self) -> SetVersion {
        sets::of_home(&self.home, &self.committed)
    }

    /// What a project will see once the changes so far are committed.
    pub fn catalog(&self, func_json: Option<FuncJson>) -> Result<Catalog> {
        let read = |home: &Home| if *home == self.home { Ok(self.registry.clone()) } else { Registry::read(home) };
        Catalog::reading(self.home.clone(), func_json, read, &self.sets)
    }

    /// Makes everything gathered so far take effect at once, in the rename of the registry.
    pub fn commit(&mut self) -> Result<()> {
        self.sets.retain(|set| WorkloadSet::read(&self.home, &set.version).as_ref() != Some(set));
        if self.changed || !self.sets.is_empty() {
            self.require_lock()?;
        }
        let before = Snapshot::of(&self.home, &self.committed);
        let only_removes = self.staged.is_empty() && !self.released.is_empty();
        for staged in std::mem::take(&mut self.staged) {
            self.place(&staged)?;
        }
        let mut outcome = self.write_records(&before);
        if only_removes {
            for step in full_disk::STEPS {
                if outcome.as_ref().is_err_and(full_disk::is_the_cause) && step(&self.home, &self.released) {
                    outcome = self.write_records(&before);
                }
            }
        }
        outcome
    }

    /// It can be tried again after a failure.
    fn write_records(&mut self, before: &Snapshot) -> Result<()> {
        for (id, version) in &self.released {
            recovery::mark(&self.home, id, version)?;
        }
        self.sets.iter().try_for_each(|set| set.remember(&self.home))?;
        if self.changed {
            self.registry.settle_active();
            self.registry.revision = history::next_number(&self.home, &self.committed);
            history::write(&self.home, &self.services.command, before.clone(), &self.registry)?;
            self.registry.write(&self.home)?;
            self.committed = self.registry.clone();
            self.has_written = true;
        }
        (self.released, self.sets, self.changed) = Default::default();
        Ok(())
    }

    /// Stages each offer, several at once. The results are in the offers' order.
    pub(crate) async fn stage_each(&self, offers: &[&Offer]) -> Vec<Result<Staged>> {
        let unpack = async |offer: &Offer| staging::unpack(offer, &self.scratch()?, self.services).await;
        let unpacked: Vec<_> =
            stream::iter(offers.iter().map(|offer| unpack(offer))).buffered(PARALLEL_PACKAGES).collect().await;
        // Nothing starts until all is unpacked: a child would inherit an executable that is open for writing.
        let finish = async |staged: Result<Staged>, offer: &Offer| staging::finish(staged?, offer, self.services).await;
        let finishing = unpacked.into_iter().zip(offers).map(|(staged, offer)| finish(staged, offer));
        stream::iter(finishing).buffered(PARALLEL_PACKAGES).collect().await
    }

    /// Stages all the offers and adds them, or none. No active pointer moves.
    pub(crate) async fn add_all(&mut self, offers: &[&Offer]) -> Result<()> {
        let staged: Result<Vec<Staged>> = self.stage_each(offers).await.into_iter().collect();
        for (staged, offer) in staged?.into_iter().zip(offers) {
            self.add(staged, offer);
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, staged: Staged, offer: &Offer) {
        if let Some(reason) = &offer.release.deprecation {
            tracing::warn!("{} {} is deprecated: {reason}", offer.id, offer.version());
        }
        self.sets.extend(offer.source.bundled_set());
        self.record(staged.entry.clone());
        self.staged.retain(|other| !other.entry.is(&offer.id, offer.version()));
        self.staged.push(staged);
    }

    /// Puts an entry in the registry, in place of any with its id and version.
    pub(crate) fn record(&mut self, mut entry: Entry) {
        let (id, version) = (&entry.package_id, &entry.package_version);
        entry.active = self.registry.find(id, version).is_some_and(|replaced| replaced.active);
        self.registry.damaged.retain(|damaged| !damaged.is(id, version));
        match self.registry.entries.iter_mut().find(|other| other.is(id, version)) {
            Some(replaced) => *replaced = entry,
            None => self.registry.entries.push(entry),
        }
        self.registry.settle_active();
        self.changed = true;
    }

    pub(crate) fn remove(&mut self, id: &PackageId, version: &Version) {
        self.registry.entries.retain(|entry| !entry.is(id, version));
        self.registry.damaged.retain(|damaged| !damaged.is(id, version));
        self.registry.settle_active();
        self.released.push((id.clone(), version.clone()));
        self.changed = true;
    }

    pub(crate) fn activate(&mut self, id: &PackageId, version: &Version) {
        for entry in self.registry.entries.iter_mut().filter(|entry| entry.package_id == *id) {
            let active = entry.package_version == *version;
            self.changed |= entry.active != active;
            entry.active = active;
        }
    }

    pub(crate) fn remember_set(&mut self, set: WorkloadSet) {
        self.sets.push(set);
    }

    fn require_lock(&self) -> Result<(), UserError> {
        self.lock.as_ref().map(drop).map_err(Clone::clone)
    }

    pub(crate) fn scratch(&self) -> Result<PathBuf> {
        self.require_lock()?;
        let folder = self.home.staging().join(self.scratch_count.replace(self.scratch_count.get() + 1).to_string());
        fs_err::create_dir_all(&folder)?;
        Ok(folder)
    }

    fn place(&self, staged: &Staged) -> Result<()> {
        let entry = &staged.entry;
        let (id, version) = (&entry.package_id, &entry.package_version);
        let folder = self.home.version_folder(id, version);
        let marker = recovery::mark(&self.home, id, version)?;
        if lease_locks::move_if_unleased(&folder, &marker.join(recovery::DISPLACED), func_files::rename)? {
            fs_err::create_dir_all(folder.with_file_name(""))?;
            return Ok(func_files::rename(&staged.folder, &folder)?);
        }
        if Receipt::sha512_in(&folder) != entry.sha512 {
            let holders = lease_locks::holders(&self.home, &version_key(id, version));
            let error = format!(
                "{} {version} is in use by {holders}, and the new package has other content",
                entry.short_name()
            );
            return Err(UserError::new(error)
                .hint("Stop that process and try again, or give the package a new version")
                .into());
        }
        // The same bytes: the running process keeps its folder, and only what was damaged is put back.
        let (from, to) = (staged.folder.join(&entry.payload), folder.join(&entry.payload));
        for file in Receipt::read(&staged.folder).iter().flat_map(|receipt| receipt.damaged_files(&to, Check::Hashes)) {
            fs_err::create_dir_all(to.join(file).with_file_name(""))?;
            func_files::rename(&from.join(file), &to.join(file))?;
        }
        Ok(())
    }
}

impl Drop for Store<'_> {
    fn drop(&mut self) {
        if self.lock.is_ok() {
            recovery::settle(&self.home);
        }
        // Only editors read it, so it waits for the room that a removal makes.
        if self.has_written {
            let _ = Registry::write_schema(&self.home);
        }
    }
}

/// Waits for the home's lock, saying who has it.
pub(crate) async fn lock(home: &Home, command: &str) -> Result<FileLock, UserError> {
    // Windows does not let others read a locked file, so the owner's name has a file of its own.
    let owner_file = home.lock_file().with_added_extension("owner");
    let cannot_write = |error: std::io::Error| {
        UserError::new(format!("cannot change the workload home `{}`: {error}", home.path().display()))
            .hint("Make it writable, or point `FUNC_CLI_Workloads__Home` at a folder that is")
    };
    fs_err::create_dir_all(home.path()).map_err(cannot_write)?;
    let mut announce_at = Some(Instant::now() + QUIET_WAIT);
    loop {
        if let Some(lock) = FileLock::try_exclusive(&home.lock_file()).map_err(cannot_write)? {
            // Removed first, in case a clone brought a link.
            let _ = std::fs::remove_file(&owner_file);
            let _ = std::fs::write(&owner_file, format!("`{command}` (process {})", std::process::id()));
            return Ok(lock);
        }
        if announce_at.take_if(|time| Instant::now() >= *time).is_some() {
            let owner = std::fs::read_to_string(&owner_file).ok().filter(|owner| !owner.is_empty());
            let owner = owner.as_deref().unwrap_or("another process");
            tracing::info!("Waiting for {owner} to release the lock on {}", home.path().display());
        }
        tokio::time::sleep(LOCK_POLL).await;
    }
}
