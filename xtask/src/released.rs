//! Builds earlier releases from the git history, for the tests of what must keep working.

use std::{fs, path::Path};

use anyhow::{Context, Result};

use crate::shell::{Run, cargo, command, target};

/// Each release's version and commit.
const RELEASES: [(&str, &str); 1] = [("5.0.0", "cbf2e0ea754fe46b4ce25630f9ac5810cac93787")];

/// Dependencies are shared with today's build. The old crates have the names and paths of today's, so only another
/// profile keeps cargo from taking one for the other.
const OWN_PROFILE: &str = "--config profile.dev.overflow-checks=false --config profile.dev.incremental=false \
                           --config profile.dev.package.'*'.overflow-checks=true";

/// Puts each release's executables in `target/released/<version>`, unless they are there.
pub(crate) fn build() -> Result<()> {
    for (version, commit) in RELEASES {
        let folder = target().join("released").join(version);
        if !folder.exists() {
            eprintln!("Building func {version} from the git history");
            build_one(commit, &folder)?;
        }
    }
    Ok(())
}

fn build_one(commit: &str, folder: &Path) -> Result<()> {
    command("git", &format!("cat-file -e {commit}")).read().with_context(|| {
        format!("the tests need commit {commit}; in a shallow clone, run `git fetch --unshallow` first")
    })?;
    fs::create_dir_all(folder.with_file_name(""))?;
    let scratch = tempfile::tempdir_in(folder.with_file_name(""))?;
    let [archive, built, finished] = ["source.tar", "built", "finished"].map(|name| scratch.path().join(name));
    command("git", &format!("archive {commit} --output")).arg(&archive).run()?;
    // With the files' own dates, cargo would take what it built for another release as up to date.
    command("tar", "-xmf").arg(&archive).current_dir(scratch.path()).run()?;
    cargo(&format!("build --locked --package func {OWN_PROFILE} --target-dir"))
        .arg(&built)
        .env("CARGO_BUILD_BUILD_DIR", target())
        .current_dir(scratch.path())
        .run()?;
    fs::create_dir(&finished)?;
    for entry in fs::read_dir(built.join("debug"))? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if name.to_string_lossy().starts_with("func") && path.extension().is_none_or(|extension| extension == "exe") {
            fs::copy(path, finished.join(name))?;
        }
    }
    Ok(fs::rename(finished, folder)?)
}
