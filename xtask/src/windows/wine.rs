//! A Wine prefix of our own, with the Windows builds of Node and Python on its PATH.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::Result;

use super::cross::{self, LINKER};
use crate::{
    shell::{Run, command},
    toolchains,
};

/// From 3.12, pip asks WMI about the system, which Wine 8 cannot answer.
const PROGRAMS: &str = "--platform win-64 nodejs=20 python=3.11";

/// Rust's `std` takes its random bytes from a library that Wine 8 lacks.
const RANDOM_LIBRARY: &str = "#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) { return SystemFunction036(buffer, length); }
";

/// Dropping it ends all that runs in the prefix.
pub(super) struct Wine {
    prefix: PathBuf,
    programs: PathBuf,
}

impl Wine {
    pub(super) fn start() -> Result<Self> {
        let wine = Self { prefix: cross::folder().join("prefix"), programs: toolchains::install("windows", PROGRAMS)? };
        fs::create_dir_all(&wine.prefix)?;
        // Wine's services stay, so they are started first and with no pipe of ours to hold open.
        for (program, arguments) in [("wineserver", "--persistent"), ("wine", "winecfg -v win10")] {
            wine.apply(&mut command(program, arguments)).stdout(Stdio::null()).stderr(Stdio::null()).run()?;
        }
        let library = wine.prefix.join("drive_c/windows/system32/bcryptprimitives.dll");
        if !library.exists() {
            let source = cross::folder().join("random.c");
            fs::write(&source, RANDOM_LIBRARY)?;
            command(LINKER, "-shared -o").arg(library).arg(source).arg("-ladvapi32").run()?;
        }
        // Wine 8 lacks a socket option that npm sets, so `npm.cmd` installs from a cache that this machine's npm fills.
        let scratch = tempfile::tempdir()?;
        let mut npm = command("npm", "install @azure/functions@4 --ignore-scripts --no-audit --no-fund --cache");
        npm.arg(wine.npm_cache()).arg("--prefix").arg(scratch.path()).read()?;
        Ok(wine)
    }

    fn npm_cache(&self) -> PathBuf {
        self.prefix.join("drive_c/npm-cache")
    }

    pub(super) fn command(&self, program: &Path) -> Command {
        let mut wine = command("wine", "");
        self.apply(&mut wine).arg(program);
        wine
    }

    pub(super) fn apply<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        let programs = format!("Z:{}", self.programs.display()).replace('/', "\\");
        command.env("WINEPREFIX", &self.prefix).env("WINEPATH", format!(r"{programs};{programs}\Library\bin"));
        // Wine must not offer to download .NET or a browser, add to the desktop's menus, or wait in its debugger.
        command.env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=").env("WINEDEBUG", "-all");
        command.env("npm_config_cache", r"C:\npm-cache").env("npm_config_offline", "true");
        command.env("LC_ALL", "C.UTF-8").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY")
    }
}

impl Drop for Wine {
    fn drop(&mut self) {
        let _ = self.apply(&mut command("wineserver", "--kill")).status();
    }
}
