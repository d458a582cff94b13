//! The built-in commands and their flags.

mod builtin;
pub(crate) mod workload;

pub(crate) use builtin::*;
use clap::{CommandFactory, Subcommand};

/// The commands of Core Tools v4 that have another name now.
pub(crate) const RENAMED: [(&[&str], &[&str]); 4] = [
    // Editors run this one in a terminal, and wait for certain lines.
    (&["host", "start"], &["start", "--output=plain"]),
    (&["function", "new"], &["new"]),
    (&["function", "create"], &["new"]),
    (&["templates", "list"], &["new", "--list"]),
];

pub(crate) fn command() -> clap::Command {
    Cli::command()
}

/// Whether a name belongs to `func` itself, and so cannot be a contributed command.
pub(crate) fn is_builtin(name: impl AsRef<std::ffi::OsStr>) -> bool {
    let name = name.as_ref().to_string_lossy();
    Builtin::has_subcommand(&name)
        || ["help", "version"].contains(&&*name)
        || RENAMED.iter().any(|(old, _)| old[0] == name)
}

pub(crate) fn takes_workload_options(command: &str) -> bool {
    matches!(command, "init" | "new" | "pack" | "start")
}
