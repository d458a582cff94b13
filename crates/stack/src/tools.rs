//! Finding and running other programs.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_workload_sdk::{Context, UserError};

/// A program on PATH, or the error that says how to get it.
pub fn find_tool(name: &str, what_to_install: &str) -> Result<PathBuf, UserError> {
    which::which(name)
        .map_err(|_| UserError::new(format!("`{name}` is not on PATH")).hint(format!("Install {what_to_install}")))
}

pub fn tool(name: &str, what_to_install: &str) -> Result<Command, UserError> {
    find_tool(name, what_to_install).map(Command::new)
}

/// The `func` that started this workload.
pub fn func(context: &Context) -> Command {
    Command::new(&context.session().cli.path)
}

/// A program's stdout. If it fails, the error shows its stderr.
pub fn output_of(context: &Context, command: &mut Command, input: Option<Vec<u8>>) -> Result<Vec<u8>> {
    let output = context.capture(command, input)?;
    let name = Path::new(command.get_program()).file_stem().unwrap_or_default().display();
    let failure = || {
        UserError::new(format!(
            "`{name}` failed ({}):\n{}",
            output.status,
            func_workload_sdk::decode_output(&output.stderr).trim_end()
        ))
    };
    anyhow::ensure!(output.status.success(), failure());
    Ok(output.stdout)
}
