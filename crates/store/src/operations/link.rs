//! An author's working folder, laid out like a package: a nuspec, `workload.json` and `tools/`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use func_files::{
    StagedFile, if_found,
    platform::{self, Mode},
};
use func_nuget::{Nuspec, Package, PackageWriter};
use func_protocol::{Manifest, PackageKind, UserError};

use super::{Action, Outcome};
use crate::{
    Entry, Launch, Store, history,
    home::{children, file_name},
    manifest::{self, MANIFEST_FILE},
    staging,
};

/// Lower than any real version, so that installing or pinning one takes over from the link.
pub(super) const LINK_VERSION: &str = "0.0.0-link";
const NEVER_PACKED: [&str; 3] = ["__pycache__", ".git", ".DS_Store"];
const MAX_DEPTH: usize = 40;

pub struct WorkingFolder {
    pub path: PathBuf,
    pub nuspec: Nuspec,
    pub manifest: Manifest,
    nuspec_bytes: Vec<u8>,
    manifest_bytes: Vec<u8>,
}

impl WorkingFolder {
    pub fn open(path: &Path) -> Result<Self> {
        let path = platform::absolute(path)?;
        let lacking = |what: &str| {
            UserError::new(format!("`{}` does not have {what}", path.display()))
                .hint("A workload's folder holds one .nuspec, workload.json and tools/; `func workload new` makes one")
        };
        if path.is_file() {
            return Err(UserError::new(format!("`{}` is a file, not a workload's folder", path.display()))
                .hint("To use a package, run `func workload install` on it")
                .into());
        }
        let manifest_bytes = if_found(fs_err::read(path.join(MANIFEST_FILE)))?.ok_or_else(|| lacking(MANIFEST_FILE))?;
        let manifest = manifest::parse(&manifest_bytes)?;
        let nuspecs: Vec<PathBuf> =
            children(&path).into_iter().filter(|file| file_name(file).to_lowercase().ends_with(".nuspec")).collect();
        let [nuspec_file] = &nuspecs[..] else { return Err(lacking("exactly one .nuspec").into()) };
        let nuspec_bytes = fs_err::read(nuspec_file)?;
        let nuspec = Nuspec::parse(&nuspec_bytes, file_name(nuspec_file))?;
        if !nuspec.is_workload() && !nuspec.is_rid_package() {
            let error = UserError::new(format!("`{}` does not declare a workload", nuspec_file.display()));
            return Err(error
                .hint("Add <packageTypes><packageType name=\"FuncCliWorkload\" /></packageTypes> to <metadata>")
                .into());
        }
        Ok(Self { path, nuspec, manifest, nuspec_bytes, manifest_bytes })
    }

    /// Unpacks the part of a package that this machine would install, into `into`.
    pub fn unpack(package: &Path, into: &Path) -> Result<Self> {
        let mut package = Package::open(package)?;
        let manifest = package
            .read_manifest(MANIFEST_FILE)?
            .ok_or_else(|| UserError::new(format!("it has no {MANIFEST_FILE}")))?;
        let payload = manifest::choose_payload(package.names())?;
        package.extract(&format!("{payload}/"), &into.join(&payload))?;
        fs_err::write(into.join(MANIFEST_FILE), manifest)?;
        fs_err::write(into.join("package.nuspec"), package.nuspec.to_xml())?;
        Self::open(into)
    }

    /// How to start the workload where it lies.
    pub fn launch(&self, data_directory: PathBuf) -> Result<Launch> {
        let entry = self.entry()?;
        let launch = Launch::new(&entry, self.path.join(&entry.payload), data_directory)
            .with_context(|| format!("cannot use `{}`", self.path.join(&entry.payload).display()))?;
        // The installer would do this, since a package stores no modes.
        if launch.entry_point.interpreter.is_none() {
            platform::make_executable(&launch.program)?;
        }
        Ok(launch)
    }

    /// The name that feeds expect the package's file to have.
    pub fn package_file_name(&self) -> String {
        format!("{}.{}.nupkg", self.nuspec.written_id, self.nuspec.version)
    }

    /// Writes the package, with every payload under `tools/`, and returns their runtime identifiers.
    pub fn pack(&self, destination: &Path) -> Result<Vec<String>> {
        let payloads = self.payloads();
        if payloads.is_empty() && matches!(self.manifest.kind, PackageKind::Workload | PackageKind::Content) {
            manifest::choose_payload(std::iter::empty())?;
        }
        let mut files = Vec::new();
        for rid in &payloads {
            let payload = self.path.join("tools").join(rid);
            if let Some(entry_point) = &self.manifest.entry_point
                && !payload.join(&entry_point.path).with_added_extension("exe").is_file()
            {
                manifest::locate_entry_point(entry_point, &payload)
                    .with_context(|| format!("cannot pack `tools/{rid}`"))?;
            }
            collect_files(&payload, 0, &mut files)?;
        }
        for named in
            self.nuspec.named_files.iter().map(|name| platform::confined(name).map(|name| self.path.join(name)))
        {
            let file = named.map_err(|problem| UserError::new(format!("a file that the nuspec names {problem}")))?;
            files.extend(Some(file).filter(|file| !files.contains(file)));
        }
        let staged = StagedFile::new(destination, Mode::Plain)?;
        let mut writer = PackageWriter::new(staged.file(), &self.nuspec, &self.nuspec_bytes)?;
        writer.add(MANIFEST_FILE, self.manifest_bytes.as_slice())?;
        for file in files {
            if matches!(file_name(&file), ".env" | ".npmrc" | func_project::LOCAL_SETTINGS) {
                tracing::warn!("`{}` goes into the package; make sure that it holds no secret", file.display());
            }
            writer.add(&platform::with_slashes(file.strip_prefix(&self.path)?), fs_err::File::open(&file)?)?;
        }
        writer.finish()?;
        staged.commit()?;
        Ok(payloads)
    }

    fn payloads(&self) -> Vec<String> {
        let folders = children(&self.path.join("tools")).into_iter().filter(|folder| !children(folder).is_empty());
        folders.map(|folder| file_name(&folder).to_owned()).collect()
    }

    fn entry(&self) -> Result<Entry> {
        let names: Vec<String> = self.payloads().iter().map(|rid| format!("tools/{rid}/")).collect();
        Ok(Entry {
            payload: manifest::choose_payload(names.iter().map(String::as_str))?,
            link: Some(self.path.clone()),
            ..staging::describe(&self.nuspec, &self.manifest, &self.path.display().to_string())?
        })
    }
}

fn collect_files(folder: &Path, depth: usize, into: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(
            UserError::new(format!("`{}` is nested too deeply; is there a link cycle?", folder.display())).into()
        );
    }
    fs_err::read_dir(folder)?;
    for path in children(folder).into_iter().filter(|path| !NEVER_PACKED.contains(&file_name(path))) {
        if fs_err::metadata(&path)?.is_dir() {
            collect_files(&path, depth + 1, into)?;
        } else {
            into.push(path);
        }
    }
    Ok(())
}

impl Store<'_> {
    /// Makes a working folder the active version of its package. Linking again refreshes the cached handshake.
    pub async fn link(&mut self, folder: &WorkingFolder) -> Result<Vec<Outcome>> {
        let mut entry = Entry { package_version: LINK_VERSION.parse()?, ..folder.entry()? };
        if entry.kind == PackageKind::Workload {
            entry = entry.with_handshake((self.services.handshake)(folder.launch(self.scratch()?)?).await?)?;
        }
        let previous = self.active_version(&entry.package_id);
        self.record(entry.clone());
        self.activate(&entry.package_id, &entry.package_version);
        Ok(vec![self.outcome(&entry, Action::Linked, previous)])
    }

    /// Forgets a link, named by alias, id or folder. The folder itself is never touched.
    pub fn unlink(&mut self, name: &str) -> Result<Vec<Outcome>> {
        let (id, folder) = (self.find_installed(name, false)?, platform::absolute(Path::new(name))?);
        let is_named = |entry: &&Entry| {
            entry.link.as_ref().is_some_and(|link| *link == folder || id.as_ref() == Some(&entry.package_id))
        };
        let links: Vec<Entry> = self.registry.entries.iter().filter(is_named).cloned().collect();
        if links.is_empty() {
            tracing::info!("`{name}` is not linked");
        }
        // What was active before the link is active again.
        let records = history::read(&self.home).unwrap_or_default();
        for id in links.iter().filter(|link| link.active).map(|link| &link.package_id) {
            let mut earlier = records.iter().rev().filter_map(|record| Some(&record.before.active(id)?.version));
            if let Some(version) =
                earlier.find(|version| self.registry.find(id, version).is_some_and(|entry| entry.link.is_none()))
            {
                self.activate(id, version);
            }
        }
        Ok(self.remove_all(&links))
    }
}
