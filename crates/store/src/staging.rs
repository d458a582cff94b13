//! From a release on a source to a checked folder in `.staging/`. Nothing here touches what is installed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use func_files::hex;
use func_nuget::{ExtractedFile, Nuspec, Package, PackageId, Version, rid, sha512_of};
use func_protocol::{Manifest, PackageKind, UserError};

use crate::{
    Entry, Launch, Services, WorkloadSet,
    lease_locks::LEASE_FILE,
    manifest::{self, MANIFEST_FILE},
    receipt::Receipt,
    sources::Offer,
};

/// A version that is unpacked and checked, and waits to be moved into place.
pub(crate) struct Staged {
    pub(crate) entry: Entry,
    pub(crate) folder: PathBuf,
    files: Vec<ExtractedFile>,
}

/// A fetched package whose identity, type and manifest are what they should be.
struct Opened {
    package: Package,
    path: PathBuf,
    manifest: Manifest,
    manifest_bytes: Vec<u8>,
    published_sha512: Option<String>,
}

/// Fetches, checks and unpacks an offer inside `scratch`.
pub(crate) async fn unpack(offer: &Offer, scratch: &Path, services: &Services) -> Result<Staged> {
    let staged = async {
        let opened = open(offer, &scratch.join("package.nupkg"), services).await?;
        let nuspec = opened.package.nuspec.clone();
        let opened = match opened.manifest.kind {
            PackageKind::RidPointer => {
                open(&follow_pointer(offer, opened).await?, &scratch.join("target.nupkg"), services).await?
            }
            _ => opened,
        };
        let mut entry = describe(&nuspec, &opened.manifest, offer.source.location())?;
        entry.rid_package_id = Some(opened.package.nuspec.id.clone()).filter(|target| *target != nuspec.id);
        check_machine(&opened)?;
        entry.payload = manifest::choose_payload(opened.package.names())?;
        let (folder, pinned) = (scratch.join("version"), offer.pinned_sha512.clone());
        tokio::task::spawn_blocking(move || extract(&opened, entry, folder, pinned.as_deref())).await?
    };
    staged.await.with_context(|| offer.refusal())
}

/// Starts the staged workload once, and records its answer. Until then it does not count as working.
pub(crate) async fn finish(staged: Staged, offer: &Offer, services: &Services) -> Result<Staged> {
    let Staged { mut entry, folder, files } = staged;
    let finished = async {
        if entry.kind == PackageKind::Workload {
            let launch = Launch::new(&entry, folder.join(&entry.payload), folder.with_file_name("data"))?;
            entry = entry.with_handshake((services.handshake)(launch).await?)?;
        }
        fs_err::write(folder.join(LEASE_FILE), "")?;
        Receipt::write(&folder, &entry, files)
    };
    finished.await.with_context(|| offer.refusal())?;
    Ok(Staged { entry, folder, files: Vec::new() })
}

pub(crate) async fn read_set(offer: &Offer, scratch: &Path, services: &Services) -> Result<WorkloadSet> {
    let set = async {
        let opened = open(offer, &scratch.join("set.nupkg"), services).await?;
        verify(&sha512_of(&opened.path)?, opened.published_sha512.as_deref(), "its source publishes")?;
        anyhow::Ok(WorkloadSet::from_manifest(offer.version().clone(), &opened.manifest)?)
    };
    set.await.with_context(|| format!("cannot use workload set {} from `{}`", offer.version(), offer.source.location()))
}

/// The entry for a package, before anything is known of its files.
pub(crate) fn describe(nuspec: &Nuspec, manifest: &Manifest, source: &str) -> Result<Entry, UserError> {
    if !matches!(manifest.kind, PackageKind::Workload | PackageKind::Content) {
        let error =
            UserError::new(format!("it is of kind `{}`, which has no files to install", manifest.kind.as_str()));
        return Err(error.hint("A set is installed with `func workload install --set <version>`"));
    }
    Ok(Entry {
        package_id: nuspec.id.clone(),
        package_version: nuspec.version.clone(),
        active: false,
        kind: manifest.kind,
        aliases: nuspec.aliases(),
        source: source.to_owned(),
        sha512: None,
        payload: String::new(),
        rid_package_id: None,
        link: None,
        entry_point: manifest.entry_point.clone(),
        min_cli_version: manifest.min_cli_version.clone(),
        display_name: manifest.display_name.clone().or_else(|| nuspec.title.clone()),
        description: manifest.description.clone().or_else(|| nuspec.description.clone()),
        handshake: None,
        stored: None,
    })
}

/// Compares a base64 hash with one that a person may have written in base64 or hexadecimal.
pub(crate) fn same_hash(actual: &str, expected: &str) -> bool {
    actual == expected || BASE64_STANDARD.decode(actual).is_ok_and(|bytes| hex(&bytes).eq_ignore_ascii_case(expected))
}

async fn open(offer: &Offer, download_to: &Path, services: &Services) -> Result<Opened> {
    let label = format!("{} {}", offer.id, offer.version());
    let fetched = offer.fetch(download_to, &|done, total| (services.download_progress)(&label, done, total)).await?;
    let mut package = Package::open(&fetched.path)?;
    check_identity(&package.nuspec, &offer.id, offer.version())?;
    let manifest_bytes = (package.read_manifest(MANIFEST_FILE)?)
        .ok_or_else(|| UserError::new(format!("it has no {MANIFEST_FILE} at its root")))?;
    let manifest = manifest::parse(&manifest_bytes)?;
    Ok(Opened { package, path: fetched.path, manifest, manifest_bytes, published_sha512: fetched.published_sha512 })
}

fn check_identity(nuspec: &Nuspec, id: &PackageId, version: &Version) -> Result<(), UserError> {
    if nuspec.id != *id || nuspec.version != *version {
        return Err(UserError::new(format!("the package says that it is {} {}", nuspec.written_id, nuspec.version)));
    }
    if !nuspec.is_workload() && !nuspec.is_rid_package() {
        let wanted = func_nuget::WORKLOAD_PACKAGE_TYPE;
        return Err(UserError::new(format!("it is not a workload: its package types do not include `{wanted}`")));
    }
    Ok(())
}

fn check_machine(opened: &Opened) -> Result<(), UserError> {
    let mut intended = opened.package.nuspec.tagged("rid");
    intended.extend(opened.manifest.runtime_identifier.iter().map(|rid| rid.to_lowercase()));
    if intended.is_empty() || rid::compatible().iter().any(|rid| intended.contains(rid)) {
        return Ok(());
    }
    Err(UserError::new(format!("it is for {}, and this machine is {}", intended[0], rid::current())))
}

/// The package that a `rid-pointer` names for this machine: the same version, from the same source.
async fn follow_pointer(offer: &Offer, pointer: Opened) -> Result<Offer> {
    verify(&sha512_of(&pointer.path)?, pointer.published_sha512.as_deref(), "its source publishes")?;
    let packages = &pointer.manifest.packages;
    let target = rid::compatible().iter().find_map(|rid| packages.get(rid)).ok_or_else(|| {
        let offered: Vec<&str> = packages.keys().map(String::as_str).collect();
        UserError::new(format!(
            "it has no payload for this machine ({}), only for {}",
            rid::current(),
            offered.join(", ")
        ))
    })?;
    offer.sibling(target.parse()?).await
}

fn extract(opened: &Opened, mut entry: Entry, folder: PathBuf, pinned: Option<&str>) -> Result<Staged> {
    // Hashing runs beside unpacking; nothing unpacked is started before the hash is checked.
    let (hash, files) = std::thread::scope(|scope| {
        let hashing = scope.spawn(|| sha512_of(&opened.path));
        let files = opened.package.extract(&format!("{}/", entry.payload), &folder.join(&entry.payload));
        (hashing.join(), files)
    });
    let hash = hash.map_err(|_| anyhow::anyhow!("hashing the package failed"))??;
    verify(&hash, opened.published_sha512.as_deref(), "its source publishes")?;
    verify(&hash, pinned, "was pinned")?;
    let files = files?;
    fs_err::write(folder.join(MANIFEST_FILE), &opened.manifest_bytes)?;
    entry.sha512 = Some(hash);
    Ok(Staged { entry, folder, files })
}

fn verify(actual: &str, expected: Option<&str>, whose: &str) -> Result<(), UserError> {
    match expected {
        Some(expected) if !same_hash(actual, expected) => Err(UserError::new(format!(
            "its SHA-512 hash is not the one that {whose}\n  expected {expected}\n  found    {actual}"
        ))
        .hint("The package was damaged or replaced; try again, and tell the feed's owner if it persists")),
        _ => Ok(()),
    }
}
