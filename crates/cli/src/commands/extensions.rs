//! `func extensions install` and `sync`, which `prestart` scripts, editor tasks and build plug-ins run before a start.

use std::{ffi::OsString, path::PathBuf};

use anyhow::Result;
use clap::Parser;
use func_project::{HOST_JSON, HostJson};
use func_protocol::UserError;

use crate::{hints::stacks, line, session::Session, ui};

const PROJECT_FILE: &str = "extensions.csproj";

/// Says whether the app needs extensions built. It builds none.
#[derive(Parser)]
#[command(name = "func extensions install", no_binary_name = true, args_override_self = true)]
struct Flags {
    /// The folder that holds extensions.csproj
    #[arg(short, long = "configPath", value_name = "DIR")]
    config_path: Option<PathBuf>,
    /// The app's folder
    #[arg(long, alias = "prefix", value_name = "DIR")]
    script_root: Option<PathBuf>,
    #[arg(short, long, hide = true)]
    package: Option<String>,
    #[arg(short = 'v', long = "version", short_aliases = ['o', 's'], aliases = ["output", "source"], hide = true)]
    _unused_value: Option<String>,
    #[arg(short = 'f', long = "force", aliases = ["csx", "verbose", "trace-rpc"], hide = true)]
    _unused_switch: bool,
}

pub(super) fn is_asked_for(words: &[OsString]) -> bool {
    matches!(line::leading_words(words)[..], ["extensions", "install" | "sync", ..])
}

pub(super) fn run(session: &Session, words: &[OsString]) -> Result<i32> {
    let is_stack = |word: &OsString| word.to_str().and_then(|word| stacks::lookup(word.strip_prefix("--")?)).is_some();
    let flags = words.iter().skip_while(|word| *word != "install" && *word != "sync").skip(1);
    let flags = Flags::try_parse_from(flags.filter(|word| !is_stack(word)))?;
    let project = session.project(flags.script_root.as_deref())?;
    if !project.join(HOST_JSON).is_file() {
        let error = UserError::new(format!("`{}` is not in a Functions project", project.display()));
        return Err(error.hint("Change to the folder that holds host.json, or run `func init`").into());
    }
    if HostJson::read(&project)?.get("extensionBundle:id").is_some() {
        ui::status("Nothing to install: the app's extensions come from the bundle that host.json names");
        return Ok(0);
    }
    let project_file = flags.config_path.unwrap_or(project).join(PROJECT_FILE);
    if flags.package.is_some() || project_file.exists() {
        let add = flags.package.map(|id| format!("`dotnet add {} package {id}`, then ", project_file.display()));
        let hint = format!(
            "Name a bundle under `extensionBundle` in host.json, or run {}`dotnet build {} --output bin`",
            add.unwrap_or_default(),
            project_file.display()
        );
        return Err(UserError::new("this version of func does not build extensions").hint(hint).into());
    }
    ui::warn(
        "nothing was installed. Unless the app is a .NET one, Azure needs an `extensionBundle` in host.json for any \
         binding but HTTP and timers",
    );
    Ok(0)
}
