//! The archive: the executables, completions, man pages and the manual.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::Result;

use super::{
    platform::System,
    release::{Member, Release, write_folder, write_zip},
};
use crate::{
    shell::{Run, cargo, command},
    smoke,
};

const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "func.bash"), ("zsh", "_func"), ("fish", "func.fish"), ("powershell", "func.ps1")];
const MANUAL: [&str; 12] = [
    "README.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "docs",
    "examples",
    "protocol/schemas",
    "protocol/README.md",
    "protocol/bindings.md",
    "protocol/hosts.md",
    "protocol/stacks.md",
    "workload-sdk/node/func-workload.mjs",
    "workload-sdk/python/func_workload.py",
];
/// What running or building an example leaves in its folder.
const LEFT_BEHIND: [&str; 6] = ["node_modules", ".venv", "__pycache__", "dist", "local.settings.json", "rust/tools"];

fn name(release: &Release) -> String {
    format!("func-{}-{}", release.version, release.platform.name())
}

pub(super) fn write(release: &Release, output: &Path) -> Result<PathBuf> {
    let (scratch, name) = (tempfile::tempdir()?, name(release));
    let mut members = release.executables_in(&name);
    MANUAL.iter().try_for_each(|part| collect(Path::new(part), &format!("{name}/{part}"), &mut members))?;
    write_folder(scratch.path(), &members)?;
    for (shell, file) in COMPLETIONS {
        let mut func = match release.platform.is_this_machine() {
            true => command(scratch.path().join(&name).join("func"), ""),
            false => cargo("run --locked --quiet --bin func --"),
        };
        func.args(["completions", shell]).env("FUNC_CLI_Workloads__Home", scratch.path().join("home"));
        members.push(Member::plain(format!("{name}/completions/{file}"), func.read()?));
    }
    if release.platform.system == System::Windows {
        return write_zip(output.join(format!("{name}.zip")), &members);
    }
    write_folder(scratch.path(), &members)?;
    let (archive, man) = (output.join(format!("{name}.tar.gz")), scratch.path().join(&name).join("man"));
    fs::create_dir(&man)?;
    cargo("run --locked --package codegen -- man").arg(man).run()?;
    // The variable keeps macOS from adding a `._` file for each one.
    command("tar", "-czf").arg(&archive).arg(&name).current_dir(&scratch).env("COPYFILE_DISABLE", "1").run()?;
    Ok(archive)
}

pub(super) fn try_out(release: &Release, archive: &Path) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    match release.platform.system {
        System::Windows => zip::ZipArchive::new(File::open(archive)?)?.extract(&scratch)?,
        _ => command("tar", "-xzf").arg(archive).current_dir(&scratch).run()?,
    }
    smoke::run_in(&scratch.path().join(name(release)))
}

fn collect(path: &Path, name: &str, members: &mut Vec<Member>) -> Result<()> {
    if LEFT_BEHIND.iter().any(|name| path.ends_with(name)) {
        return Ok(());
    }
    if path.is_file() {
        members.push(Member::plain(name, fs::read(path)?));
        return Ok(());
    }
    let mut children: Vec<_> = fs::read_dir(path)?.flatten().map(|child| child.file_name()).collect();
    children.sort();
    children.iter().try_for_each(|child| collect(&path.join(child), &format!("{name}/{}", child.display()), members))
}
