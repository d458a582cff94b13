//! The user's `dotnet`, and whether it has the SDK and the runtimes that an app asks for.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_files::jsonc::Document;
use func_stack::Fingerprint;
use func_workload_sdk::{Context, Env, UserError};

use crate::definition;

pub(crate) const BASE_RUNTIME: &str = "Microsoft.NETCore.App";

/// A major and a minor version.
pub(crate) type Version = (u32, u32);

pub(crate) fn path() -> Result<PathBuf, UserError> {
    func_stack::find_tool("dotnet", "the .NET SDK from https://dot.net")
}

/// `dotnet` in a folder, whose `global.json` chooses the SDK.
pub(crate) fn command(folder: &Path) -> Result<Command, UserError> {
    let mut command = Command::new(path()?);
    command.current_dir(folder).env("DOTNET_NOLOGO", "1").env("MSBUILDDISABLENODEREUSE", "1");
    Ok(without_profiling(command))
}

/// The runtime would profile a build tool's code and compile it once more, which takes a third of a short build's CPU.
pub(crate) fn without_profiling(mut command: Command) -> Command {
    const PROFILING: &str = "DOTNET_TieredPGO";
    command.envs(std::env::var_os(PROFILING).is_none().then_some((PROFILING, "0")));
    command
}

/// Changes when another `dotnet` is used, or an SDK is added to it or removed.
pub(crate) fn fingerprint() -> Fingerprint {
    let program = path().ok().and_then(|path| func_files::platform::real_path(path).ok()).unwrap_or_default();
    Fingerprint::default().file(&program).file(&program.with_file_name("sdk"))
}

fn listing(context: &Context, flag: &str) -> Result<String> {
    let output = context.capture(Command::new(path()?).arg(flag), None)?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub(crate) fn installed_sdks(context: &Context) -> Result<Vec<String>> {
    Ok(listing(context, "--list-sdks")?.lines().filter_map(|line| Some(line.split_once(" [")?.0.to_owned())).collect())
}

/// Why `dotnet` finds no SDK for a folder, if that is so.
pub(crate) fn unmet(context: &Context, folder: &Path) -> Result<Option<UserError>> {
    if context.capture(command(folder)?.arg("--version"), None)?.status.success() {
        return Ok(None);
    }
    let installed = installed_sdks(context)?.join(", ");
    let Some(file) = definition::nearest(folder, "global.json").filter(|_| !installed.is_empty()) else {
        return Ok(Some(UserError::new("`dotnet` has no SDK").hint("Install the .NET SDK from https://dot.net")));
    };
    let root = Document::read_or_empty(&file)?.root;
    let wanted = root.get("sdk").and_then(|sdk| sdk["version"].as_str()).unwrap_or("of another version");
    let problem = format!(
        "{} asks for the .NET SDK {wanted}, and this machine has {installed}; install that SDK, or change the file",
        file.display()
    );
    Ok(Some(UserError::new(problem).hint("With `\"rollForward\": \"latestMajor\"` under `sdk`, any later SDK will do")))
}

/// `8.0.15` or `net8.0-windows`. The .NET Framework's `net48` has none.
pub(crate) fn version(text: &str) -> Option<Version> {
    let mut parts = text.trim_start_matches("net").split(['.', '-']);
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

pub(crate) struct Runtimes {
    installed: Vec<(String, Version)>,
    /// The variable wins over what an app says.
    roll_forward: Option<String>,
}

impl Runtimes {
    pub(crate) fn read(context: &Context, env: &Env) -> Result<Self> {
        let parse = |line: &str| line.split_once(' ').and_then(|(name, rest)| Some((name.to_owned(), version(rest)?)));
        let installed = listing(context, "--list-runtimes")?.lines().filter_map(parse).collect();
        Ok(Self { installed, roll_forward: func_stack::setting(env, "DOTNET_ROLL_FORWARD") })
    }

    pub(crate) fn require(&self, name: &str, wanted: Version, roll_forward: &str) -> Result<(), UserError> {
        let takes_later = self.roll_forward.as_deref().unwrap_or(roll_forward).to_lowercase().ends_with("major");
        let mut own: Vec<Version> = self.installed.iter().filter(|one| one.0 == name).map(|one| one.1).collect();
        if own.iter().any(|&found| found >= wanted && (takes_later || found.0 == wanted.0)) {
            return Ok(());
        }
        own.dedup();
        let shown = |(major, minor): Version| format!("{major}.{minor}");
        let product = if name == "Microsoft.AspNetCore.App" { "ASP.NET Core" } else { ".NET" };
        let has =
            if own.is_empty() { "none".into() } else { Vec::from_iter(own.iter().copied().map(shown)).join(", ") };
        let other_way = if own.iter().any(|&found| found > wanted) { ", or set DOTNET_ROLL_FORWARD=Major" } else { "" };
        let wanted = shown(wanted);
        Err(UserError::new(format!(
            "the app needs the {product} {wanted} runtime, and this machine has {has}; install it{other_way}"
        ))
        .hint(format!("It is at https://dotnet.microsoft.com/download/dotnet/{wanted}")))
    }
}
