//! The workloads that ship beside `func`, as executables named `func-workload-<alias>` or, where several share
//! one, `func-workloads-<group>`.
//!
//! `cargo install` copies nothing but executables, so each describes its own package, and the package is
//! made when it is needed. It then goes through the same pipeline as any other.

use std::{
    env::consts::EXE_SUFFIX,
    path::{Path, PathBuf},
    process::Stdio,
    time::Duration,
};

use anyhow::{Context, Result};
use func_nuget::{Nuspec, PackageId, PackageWriter, feed::Release, rid};
use func_protocol::{BUNDLED_PREFIX, DESCRIBE_ARGUMENT, EntryPoint, Manifest, SelfDescription};
use tokio::sync::OnceCell;

use crate::{
    CLI_VERSION, SET_PACKAGE_ID, WorkloadSet,
    home::{children, executable_folder, file_name},
    manifest::MANIFEST_FILE,
    sets::SET_VERSION,
};

const SHARED_PREFIX: &str = "func-workloads-";
const ALIAS_TAG: &str = "alias:";
const FIRST_PARTY_PREFIX: &str = "azure.functions.cli.workload.";
const DESCRIBE_DEADLINE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Bundled(OnceCell<Vec<(PathBuf, Nuspec)>>);

impl Bundled {
    pub(super) async fn packages(&self) -> &[(PathBuf, Nuspec)] {
        self.0.get_or_init(describe_all).await
    }

    pub(super) async fn releases(&self, id: &PackageId) -> Vec<Release> {
        let packages = self.packages().await;
        if id.as_str().eq_ignore_ascii_case(SET_PACKAGE_ID) {
            return self.set().map(|set| Release::local(set.version, PathBuf::new())).into_iter().collect();
        }
        let matching = packages.iter().filter(|(_, nuspec)| nuspec.id == *id);
        matching.map(|(path, nuspec)| Release::local(nuspec.version.clone(), path.clone())).collect()
    }

    /// The set of the first-party versions, once the executables have been asked.
    pub(super) fn set(&self) -> Option<WorkloadSet> {
        let first_party = self.0.get()?.iter().filter(|(_, nuspec)| nuspec.id.as_str().starts_with(FIRST_PARTY_PREFIX));
        let workloads = first_party.map(|(_, nuspec)| (nuspec.id.clone(), nuspec.version.clone())).collect();
        Some(WorkloadSet { version: SET_VERSION.parse().ok()?, workloads }).filter(|set| !set.workloads.is_empty())
    }

    pub(super) async fn write_package(&self, id: &PackageId, destination: &Path) -> Result<()> {
        let Some((executable, nuspec)) = self.packages().await.iter().find(|(_, nuspec)| nuspec.id == *id) else {
            return self.set().context("there is no bundled workload")?.write_package(destination);
        };
        let name = installed_name(executable, nuspec);
        let manifest = Manifest {
            entry_point: Some(EntryPoint { path: name.clone(), ..EntryPoint::default() }),
            min_cli_version: Some(CLI_VERSION.to_owned()),
            ..Manifest::default()
        };
        let file = fs_err::File::create(destination)?;
        let mut writer = PackageWriter::new(file.file(), nuspec, nuspec.to_xml().as_bytes())?.uncompressed();
        writer.add(MANIFEST_FILE, serde_json::to_vec_pretty(&manifest)?.as_slice())?;
        writer.add(&format!("tools/{}/{name}", rid::current()), fs_err::File::open(executable)?)?;
        writer.finish()
    }
}

/// A shared executable learns from this name which workload to be.
fn installed_name(executable: &Path, nuspec: &Nuspec) -> String {
    match nuspec.tags.first().and_then(|tag| tag.strip_prefix(ALIAS_TAG)) {
        Some(alias) if is_named(executable, SHARED_PREFIX) => format!("{BUNDLED_PREFIX}{alias}{EXE_SUFFIX}"),
        _ => file_name(executable).to_owned(),
    }
}

fn is_named(path: &Path, prefix: &str) -> bool {
    let rest = file_name(path).strip_prefix(prefix).and_then(|rest| rest.strip_suffix(EXE_SUFFIX));
    rest.is_some_and(|rest| !rest.contains('.'))
}

async fn describe_all() -> Vec<(PathBuf, Nuspec)> {
    let is_workload = |path: &PathBuf| is_named(path, BUNDLED_PREFIX) || is_named(path, SHARED_PREFIX);
    let executables = executable_folder().into_iter().flat_map(|folder| children(&folder)).filter(is_workload);
    let described = executables.map(async |path| {
        let nuspecs = describe(&path).await.inspect_err(|error| tracing::debug!("{}: {error:#}", path.display()));
        nuspecs.into_iter().flatten().map(|nuspec| (path.clone(), nuspec)).collect::<Vec<_>>()
    });
    let mut packages: Vec<_> = futures::future::join_all(described).await.into_iter().flatten().collect();
    // Unpacking over an older release leaves its executables here. The newest of each package counts.
    packages.sort_by(|(left_path, left), (right_path, right)| {
        (&left.id, &right.version, right_path).cmp(&(&right.id, &left.version, left_path))
    });
    packages.dedup_by(|(_, later), (_, first)| later.id == first.id);
    packages
}

async fn describe(executable: &Path) -> Result<Vec<Nuspec>> {
    let mut command = tokio::process::Command::new(executable);
    command.arg(DESCRIBE_ARGUMENT).stdin(Stdio::null()).kill_on_drop(true);
    let output = tokio::time::timeout(DESCRIBE_DEADLINE, command.output()).await??;
    let described: Vec<SelfDescription> = if is_named(executable, SHARED_PREFIX) {
        serde_json::from_slice(&output.stdout)?
    } else {
        vec![serde_json::from_slice(&output.stdout)?]
    };
    described.into_iter().map(to_nuspec).collect()
}

fn to_nuspec(described: SelfDescription) -> Result<Nuspec> {
    Ok(Nuspec {
        title: described.title,
        description: described.description,
        tags: described.aliases.iter().map(|alias| format!("{ALIAS_TAG}{alias}")).collect(),
        ..Nuspec::new(&described.id, &described.version)?
    })
}
