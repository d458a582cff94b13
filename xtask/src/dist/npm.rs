//! The npm packages: one with the executables of each platform, and one with the `func` command that depends on them all.
//! npm installs only the one that suits the machine, and no install script is needed.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::{
    platform::{Platform, System},
    release::{Member, PACKAGE, Release, SUMMARY, write_folder},
};
use crate::{
    shell::{Run, command},
    smoke,
};

const NPM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };
const SHIM: &str = "func.cjs";

fn package_for(platform: Platform) -> String {
    let (system, processor) = platform.in_node();
    format!("{PACKAGE}-{system}-{processor}")
}

pub(super) fn write(release: &Release, output: &Path) -> Result<[PathBuf; 2]> {
    let (system, processor) = release.platform.in_node();
    let mut native = json!({ "os": [system], "cpu": [processor], "preferUnplugged": true });
    if release.platform.system == System::Linux {
        native["libc"] = json!(["glibc"]);
    }
    let each_platform: Map<_, _> = Platform::all().map(|own| (package_for(own), json!(release.version))).collect();
    let main = json!({ "bin": { "func": SHIM }, "engines": { "node": ">=18" }, "optionalDependencies": each_platform });
    let shim = Member { is_executable: true, ..Member::plain(SHIM, fs::read(Path::new("xtask/npm").join(SHIM))?) };
    let readme = Member::plain("README.md", fs::read("README.md")?);
    Ok([
        pack(release, PACKAGE, main, vec![shim, readme], output)?,
        pack(release, &package_for(release.platform), native, release.executables_in("bin"), output)?,
    ])
}

fn pack(
    release: &Release,
    name: &str,
    mut manifest: Value,
    mut members: Vec<Member>,
    output: &Path,
) -> Result<PathBuf> {
    for (key, value) in [("name", name), ("version", &release.version), ("description", SUMMARY), ("license", "MIT")] {
        manifest[key] = value.into();
    }
    members.push(Member::plain("package.json", format!("{manifest:#}\n")));
    members.push(Member::plain("LICENSE", fs::read("LICENSE")?));
    let scratch = tempfile::tempdir()?;
    write_folder(scratch.path(), &members)?;
    command(NPM, "pack --offline --pack-destination").arg(output).current_dir(&scratch).read()?;
    Ok(output.join(format!("{name}-{}.tgz", release.version)))
}

pub(super) fn try_out(packages: &[PathBuf]) -> Result<()> {
    let prefix = tempfile::tempdir()?;
    let mut install = command(NPM, "install --global --offline --ignore-scripts --no-audit --no-fund --prefix");
    install.arg(prefix.path()).arg("--cache").arg(prefix.path().join("cache")).args(packages).run()?;
    if !cfg!(windows) {
        return smoke::run_in(&prefix.path().join("bin"));
    }
    // The job signals and kills what it has started, and that must be the shim, not the `cmd.exe` around it.
    command(prefix.path().join("func.cmd"), "--version").run()?;
    smoke::run(&|| {
        let mut node = command("node", "");
        node.arg(prefix.path().join("node_modules").join(PACKAGE).join(SHIM));
        node
    })
}
