//! A wheel with no Python in it. Installers copy the executables, as its scripts, into the environment's `bin`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use super::release::{Member, PACKAGE, Release, SUMMARY, sha256, write_zip};
use crate::{
    shell::{Run, command},
    smoke,
};

pub(super) fn write(release: &Release, output: &Path) -> Result<PathBuf> {
    let contents = release.executables.iter().map(|own| &own.content[..]);
    let (version, tag) = (&release.version, format!("py3-none-{}", release.platform.wheel_tag(contents)?));
    let stem = format!("{}-{version}", PACKAGE.replace('-', "_"));
    let metadata = format!(
        "Metadata-Version: 2.4\nName: {PACKAGE}\nVersion: {version}\nSummary: {SUMMARY}\nLicense-Expression: MIT\n\
         License-File: LICENSE\nDescription-Content-Type: text/markdown\n\n{}",
        fs::read_to_string("README.md")?
    );
    let about = format!("Wheel-Version: 1.0\nGenerator: xtask\nRoot-Is-Purelib: false\nTag: {tag}\n");
    let mut members = release.executables_in(&format!("{stem}.data/scripts"));
    let information = [("METADATA", metadata), ("WHEEL", about), ("licenses/LICENSE", fs::read_to_string("LICENSE")?)];
    members.extend(information.map(|(name, text)| Member::plain(format!("{stem}.dist-info/{name}"), text)));

    let row = |Member { name, content, .. }: &Member| {
        format!("{name},sha256={},{}\n", BASE64_URL_SAFE_NO_PAD.encode(sha256(content)), content.len())
    };
    let (record, rows) = (format!("{stem}.dist-info/RECORD"), members.iter().map(row).collect::<String>());
    members.push(Member::plain(&record, format!("{rows}{record},,\n")));
    write_zip(output.join(format!("{stem}-{tag}.whl")), &members)
}

pub(super) fn try_out(wheel: &Path) -> Result<()> {
    let environment = tempfile::tempdir()?;
    let (python, scripts) = if cfg!(windows) { ("python", "Scripts") } else { ("python3", "bin") };
    let scripts = environment.path().join(scripts);
    let pip =
        |arguments: &str| command(scripts.join("python"), &format!("-m pip --disable-pip-version-check {arguments}"));
    command(python, "-m venv").arg(environment.path()).run()?;
    pip("install --no-index").arg(wheel).run()?;
    smoke::run_in(&scripts)?;
    pip(&format!("uninstall --yes {PACKAGE}")).run()?;
    let is_left = fs::read_dir(&scripts)?.flatten().any(|file| file.file_name().to_string_lossy().starts_with("func"));
    ensure!(!is_left, "uninstalling the wheel left an executable behind");
    Ok(())
}
