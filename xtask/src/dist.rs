//! The release archive: the executables, completions, man pages and the manual.

use std::{
    env::consts::{ARCH, EXE_SUFFIX, OS},
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;

use crate::shell::{Run, cargo, command, target};

const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "func.bash"), ("zsh", "_func"), ("fish", "func.fish"), ("powershell", "func.ps1")];
const MANUAL: [&str; 9] = [
    "README.md",
    "LICENSE",
    "docs",
    "examples",
    "protocol/schemas",
    "protocol/README.md",
    "protocol/bindings.md",
    "protocol/hosts.md",
    "protocol/stacks.md",
];
/// What running or building an example leaves in its folder.
const LEFT_BEHIND: [&str; 6] = ["node_modules", ".venv", "__pycache__", "dist", "local.settings.json", "rust/tools"];

/// Builds for release, and returns the executables, `func` first.
pub(crate) fn build() -> Result<Vec<PathBuf>> {
    cargo("build --locked --release").run()?;
    let sources = fs::read_dir("crates/func/src/bin")?
        .flatten()
        .filter_map(|source| Some(source.path().file_stem()?.to_str()?.to_owned()));
    let mut executables: Vec<PathBuf> = sources.map(|name| target().join("release").join(name + EXE_SUFFIX)).collect();
    executables.sort_by_key(|path| path.as_os_str().len());
    Ok(executables)
}

pub(crate) fn run() -> Result<()> {
    let (executables, scratch, output) = (build()?, tempfile::tempdir()?, target().join("dist"));
    let func = |arguments: &str| {
        command(&executables[0], arguments)
            .current_dir(&scratch)
            .env("FUNC_CLI_Workloads__Home", scratch.path().join("home"))
            .read()
    };
    let name = format!("func-{}-{OS}-{ARCH}", func("--version")?.trim());
    let folder = scratch.path().join(&name);
    ["completions", "man", "protocol"].iter().try_for_each(|part| fs::create_dir_all(folder.join(part)))?;
    for executable in &executables {
        fs::copy(executable, folder.join(executable.file_name().unwrap_or_default()))?;
    }
    MANUAL.iter().try_for_each(|part| copy_into(&folder, Path::new(part)))?;
    for (shell, file) in COMPLETIONS {
        fs::write(folder.join("completions").join(file), func(&format!("completions {shell}"))?)?;
    }
    cargo("run --locked --package codegen -- man").arg(folder.join("man")).run()?;

    let archive = output.join(format!("{name}.tar.gz"));
    fs::create_dir_all(&output)?;
    command("tar", "-czf").arg(&archive).arg(&name).current_dir(&scratch).run()?;
    let digest = ring::digest::digest(&ring::digest::SHA256, &fs::read(&archive)?);
    let digest: String = digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    fs::write(output.join("SHA256SUMS"), format!("{digest}  {name}.tar.gz\n"))?;

    // What is tried is the archive, unpacked somewhere else.
    let elsewhere = tempfile::tempdir()?;
    command("tar", "-xzf").arg(&archive).current_dir(&elsewhere).run()?;
    crate::story::run(&elsewhere.path().join(name))?;
    println!("\nWrote {}", archive.display());
    Ok(())
}

fn copy_into(folder: &Path, path: &Path) -> Result<()> {
    if LEFT_BEHIND.iter().any(|name| path.ends_with(name)) {
        return Ok(());
    }
    if path.is_file() {
        return Ok(fs::copy(path, folder.join(path)).map(drop)?);
    }
    fs::create_dir_all(folder.join(path))?;
    fs::read_dir(path)?.try_for_each(|child| copy_into(folder, &child?.path()))
}
