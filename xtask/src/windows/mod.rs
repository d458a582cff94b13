//! Builds for Windows on Linux, and runs the unit tests and the main job under Wine.

mod cross;
#[cfg(test)]
mod pitfalls;
mod wine;

use anyhow::{Result, ensure};
use cross::Cross;
use wine::Wine;

use crate::{
    shell::{Run, command},
    smoke,
};

const DEBIAN_PACKAGES: &str = "gcc-mingw-w64-x86-64-posix wine wine64 procps";
const WITH_WINDOWS_CODE: &str = "--package func-files --package func-processes --package func-workload-sdk";

pub(crate) fn run(arguments: &[String]) -> Result<()> {
    ensure!(arguments.iter().all(|argument| argument == "--unit-tests"), "Usage: cargo xtask windows [--unit-tests]");
    ensure!(cfg!(target_os = "linux"), "Wine is for Linux. On Windows itself, run `cargo xtask smoke`");
    for program in [cross::LINKER, "wine", "ps"] {
        let is_there = command(program, "--version").read().is_ok();
        ensure!(is_there, "`{program}` is missing; on Debian, run `apt-get install {DEBIAN_PACKAGES}`");
    }
    let cross = Cross::find()?;
    cross.cargo("build").run()?;
    let wine = Wine::start()?;
    if !arguments.is_empty() {
        let mut tests = cross.cargo(&format!("test --lib --no-fail-fast {WITH_WINDOWS_CODE}"));
        wine.apply(&mut tests).env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "wine").run()?;
    }
    smoke::run(&|| wine.command(&cross::executables().join("func.exe")))
}
