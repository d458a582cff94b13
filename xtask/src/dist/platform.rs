//! The system that an executable is for, read from its header, and what each registry calls it.

use std::env::consts::{ARCH, OS};

use anyhow::{Context, Result, bail};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum System {
    Linux,
    MacOs,
    Windows,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Platform {
    pub(super) system: System,
    pub(super) is_arm: bool,
}

impl Platform {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let systems = [System::Linux, System::MacOs, System::Windows].into_iter();
        systems.flat_map(|system| [false, true].map(|is_arm| Self { system, is_arm }))
    }

    pub(super) fn of(executable: &[u8]) -> Result<Self> {
        let number = |at: usize| executable.get(at..)?.first_chunk().copied().map(u16::from_le_bytes);
        // Where each format keeps its processor, and its codes for x86-64 and ARM64.
        let (system, at, codes) = match executable {
            [0x7f, b'E', b'L', b'F', ..] => (System::Linux, 18, [62, 183]),
            [0xcf, 0xfa, 0xed, 0xfe, ..] => (System::MacOs, 4, [7, 12]),
            [b'M', b'Z', ..] => (System::Windows, usize::from(number(0x3c).unwrap_or(0)) + 4, [0x8664, 0xaa64]),
            _ => bail!("it is not an executable for Linux, macOS or Windows"),
        };
        let processor = codes.iter().position(|&code| number(at) == Some(code));
        Ok(Self { system, is_arm: processor.context("it is not for x86-64 or ARM64")? == 1 })
    }

    pub(super) fn is_this_machine(self) -> bool {
        self.name() == format!("{OS}-{ARCH}")
    }

    /// As in an archive's name.
    pub(super) fn name(self) -> String {
        let system = match self.system {
            System::Linux => "linux",
            System::MacOs => "macos",
            System::Windows => "windows",
        };
        format!("{system}-{}", if self.is_arm { "aarch64" } else { "x86_64" })
    }

    /// Node's `process.platform` and `process.arch`.
    pub(super) fn in_node(self) -> (&'static str, &'static str) {
        let system = match self.system {
            System::Linux => "linux",
            System::MacOs => "darwin",
            System::Windows => "win32",
        };
        (system, if self.is_arm { "arm64" } else { "x64" })
    }

    /// On Linux it names the newest glibc that the executables ask for, so that pip refuses an older system.
    pub(super) fn wheel_tag<'a>(self, executables: impl Iterator<Item = &'a [u8]>) -> Result<String> {
        Ok(match (self.system, self.is_arm) {
            (System::Linux, is_arm) => {
                let minor = executables.flat_map(glibc_minors).max().context("a Linux build must use glibc")?;
                format!("manylinux_2_{}_{}", minor.max(17), if is_arm { "aarch64" } else { "x86_64" })
            }
            // The oldest releases that Rust builds for.
            (System::MacOs, false) => "macosx_10_12_x86_64".into(),
            (System::MacOs, true) => "macosx_11_0_arm64".into(),
            (System::Windows, false) => "win_amd64".into(),
            (System::Windows, true) => "win_arm64".into(),
        })
    }
}

fn glibc_minors(executable: &[u8]) -> impl Iterator<Item = u32> {
    let versions = executable.split(|&byte| byte == 0).filter_map(|text| text.strip_prefix(b"GLIBC_2."));
    versions.filter_map(|version| str::from_utf8(version).ok()?.split('.').next()?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::Platform;

    fn header(fields: &[(usize, &[u8])]) -> Vec<u8> {
        let mut bytes = vec![0; 256];
        fields.iter().for_each(|(at, field)| bytes[*at..at + field.len()].copy_from_slice(field));
        bytes
    }

    #[test]
    fn an_executable_says_which_packages_it_belongs_in() {
        let linux = header(&[(0, b"\x7fELF"), (18, &[183]), (99, b"GLIBC_2.2.5\0GLIBC_2.28\0GLIBC_2.9")]);
        let macos = header(&[(0, b"\xcf\xfa\xed\xfe"), (4, &[7, 0, 0, 1])]);
        let windows = header(&[(0, b"MZ"), (0x3c, &[0x80]), (0x80, b"PE\0\0\x64\xaa")]);
        for (bytes, name, tag) in [
            (linux, "linux-aarch64", "manylinux_2_28_aarch64"),
            (macos, "macos-x86_64", "macosx_10_12_x86_64"),
            (windows, "windows-aarch64", "win_arm64"),
        ] {
            let platform = Platform::of(&bytes).unwrap();
            assert_eq!(platform.name(), name);
            assert_eq!(platform.wheel_tag([&bytes[..]].into_iter()).unwrap(), tag);
        }
        assert!([&b"#!/bin/sh"[..], b"MZ", b"\x7fELF"].iter().all(|bytes| Platform::of(bytes).is_err()));
        assert!(Platform::of(&std::fs::read(std::env::current_exe().unwrap()).unwrap()).unwrap().is_this_machine());
    }
}
