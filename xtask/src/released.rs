//! Builds earlier releases from the git history, for the tests of what must keep working.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use crate::shell::{Run, cargo, command, target};

/// Each release's version and commit.
const RELEASES: [(&str, &str); 1] = [("5.0.0", "cbf2e0ea754fe46b4ce25630f9ac5810cac93787")];

/// Dependencies are shared with today's build. The old crates have the names and paths of today's, so only a setting
/// of their own keeps cargo from taking one for the other.
struct Profile {
    folder: &'static str,
    flags: &'static str,
}

const FOR_TESTS: Profile = Profile {
    folder: "debug",
    flags: "--config profile.dev.overflow-checks=false --config profile.dev.incremental=false \
            --config profile.dev.package.'*'.overflow-checks=true",
};
const FOR_BENCHMARKS: Profile = Profile {
    folder: "release",
    flags: "--release --config profile.release.strip='debuginfo' --config profile.release.package.'*'.strip=true",
};
/// The tests and benchmarks need no others, and each costs a link.
const EXECUTABLES: &str = "--bin func --bin func-workload-host --bin func-workload-python --bin func-workload-node";

/// Puts each release's executables in `target/released/<version>`, unless they are there.
pub(crate) fn build() -> Result<()> {
    for (version, commit) in RELEASES {
        build_one(commit, &target().join("released").join(version), &FOR_TESTS)?;
    }
    Ok(())
}

/// The version of the last release, and its optimised `func`.
pub(crate) fn build_last() -> Result<(&'static str, PathBuf)> {
    let [.., (version, commit)] = RELEASES;
    let folder = target().join("released").join(format!("{version}-optimised"));
    build_one(commit, &folder, &FOR_BENCHMARKS).map(|()| (version, folder.join("func")))
}

fn build_one(commit: &str, folder: &Path, profile: &Profile) -> Result<()> {
    if folder.exists() {
        return Ok(());
    }
    eprintln!("Building {} from the git history", folder.display());
    command("git", &format!("cat-file -e {commit}")).read().with_context(|| {
        format!("the tests need commit {commit}; in a shallow clone, run `git fetch --unshallow` first")
    })?;
    fs::create_dir_all(folder.with_file_name(""))?;
    let scratch = tempfile::tempdir_in(folder.with_file_name(""))?;
    let [archive, built, finished] = ["source.tar", "built", "finished"].map(|name| scratch.path().join(name));
    command("git", &format!("archive {commit} --output")).arg(&archive).run()?;
    // With the files' own dates, cargo would take what it built for another release as up to date.
    command("tar", "-xmf").arg(&archive).current_dir(scratch.path()).run()?;
    cargo(&format!("build --locked --package func {EXECUTABLES} {} --target-dir", profile.flags))
        .arg(&built)
        .env("CARGO_BUILD_BUILD_DIR", target())
        .current_dir(scratch.path())
        .run()?;
    fs::create_dir(&finished)?;
    for entry in fs::read_dir(built.join(profile.folder))? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if name.to_string_lossy().starts_with("func") && path.extension().is_none_or(|extension| extension == "exe") {
            fs::copy(path, finished.join(name))?;
        }
    }
    Ok(fs::rename(finished, folder)?)
}
