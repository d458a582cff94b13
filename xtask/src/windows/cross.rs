//! A cargo that builds for Windows: rustup's if it has the target, or else Debian's, which has the source of `std`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};

use crate::shell::{Run, cargo, command, target};

pub(super) const LINKER: &str = "x86_64-w64-mingw32-gcc";
const TRIPLE: &str = "x86_64-pc-windows-gnu";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_CARGO: &str = "/usr/bin/cargo";

pub(super) struct Cross {
    /// With Debian's compiler: the folder of the two start-up objects that building `std` does not make.
    startup: Option<PathBuf>,
}

pub(super) fn folder() -> PathBuf {
    target().join("windows")
}

pub(super) fn executables() -> PathBuf {
    folder().join(TRIPLE).join("debug")
}

impl Cross {
    pub(super) fn find() -> Result<Self> {
        let libraries = command("rustc", &format!("--print target-libdir --target {TRIPLE}")).read()?;
        if Path::new(libraries.trim()).is_dir() {
            return Ok(Self { startup: None });
        }
        let sysroot = command(DEBIAN_RUSTC, "--print sysroot").read().ok();
        let sources = sysroot.map(|root| Path::new(root.trim()).join("lib/rustlib/src/rust/library/rtstartup"));
        let sources = sources.filter(|sources| sources.is_dir()).with_context(|| {
            format!("run `rustup target add {TRIPLE}`, or on Debian `apt-get install rustc-web cargo-web rust-web-src`")
        })?;
        let startup = folder().join("startup");
        fs::create_dir_all(&startup)?;
        for source in ["rsbegin.rs", "rsend.rs"] {
            let mut rustc = command(DEBIAN_RUSTC, &format!("--target {TRIPLE} --emit=obj --out-dir"));
            rustc.arg(&startup).arg(sources.join(source)).env("RUSTC_BOOTSTRAP", "1").read()?;
        }
        Ok(Self { startup: Some(startup) })
    }

    pub(super) fn cargo(&self, arguments: &str) -> Command {
        let arguments = format!("{arguments} --locked --target {TRIPLE}");
        let mut cargo = self.startup.as_ref().map_or_else(
            || cargo(&arguments),
            |startup| {
                let mut cargo = command(DEBIAN_CARGO, &format!("{arguments} -Zbuild-std=std,panic_unwind"));
                cargo.env("RUSTC", DEBIAN_RUSTC).env("RUSTC_BOOTSTRAP", "1");
                cargo.env("CARGO_ENCODED_RUSTFLAGS", format!("-L{}", startup.display()));
                cargo
            },
        );
        cargo.env("CARGO_TARGET_DIR", folder()).env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER", LINKER);
        cargo
    }
}
