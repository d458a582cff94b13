//! The release for one platform: an archive, a wheel and npm packages, with their checksums.

mod archive;
mod npm;
mod platform;
mod release;
mod wheel;

use std::{
    env::consts::EXE_SUFFIX,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use release::{Release, executable_names, sha256};

use crate::shell::{Run, cargo, target};

/// Builds for release, and returns the executables, `func` first.
pub(crate) fn build() -> Result<Vec<PathBuf>> {
    cargo("build --locked --release").run()?;
    Ok(executable_names()?.into_iter().map(|name| target().join("release").join(name + EXE_SUFFIX)).collect())
}

pub(crate) fn run(arguments: &[String]) -> Result<()> {
    let folder = match arguments {
        [] => build().map(|_| target().join("release"))?,
        [flag, folder] if flag == "--from" => folder.into(),
        _ => bail!("Usage: cargo xtask dist [--from FOLDER]"),
    };
    let (release, output) = (Release::read(&folder)?, target().join("dist"));
    if output.exists() {
        fs::remove_dir_all(&output)?;
    }
    fs::create_dir_all(&output)?;
    let (archive, wheel) = (archive::write(&release, &output)?, wheel::write(&release, &output)?);
    let npm = npm::write(&release, &output)?;
    if release.platform.is_this_machine() {
        archive::try_out(&release, &archive)?;
        wheel::try_out(&wheel)?;
        npm::try_out(&npm)?;
    } else {
        println!("Nothing was tried, since this machine cannot run {} programs.", release.platform.name());
    }
    // Last, so that a release that failed has none.
    let sums = [archive, wheel].iter().chain(&npm).map(|file| checksum_line(file)).collect::<Result<String>>()?;
    fs::write(output.join("SHA256SUMS"), &sums)?;
    print!("\nWrote to {}:\n{sums}", output.display());
    Ok(())
}

/// As `sha256sum` writes it.
fn checksum_line(file: &Path) -> Result<String> {
    let digest: String = sha256(&fs::read(file)?).as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    Ok(format!("{digest}  {}\n", file.file_name().unwrap_or_default().display()))
}
