//! The modules that `requirements.psd1` lists, held to Azure's rules.

use std::path::Path;

use anyhow::{Context as _, Result};
use func_workload_sdk::{Context, UserError};
use serde::Deserialize;

use crate::{app::REQUIREMENTS_FILE, pwsh::Pwsh};

const MOST_MODULES: usize = 50;

#[derive(Deserialize)]
pub(crate) struct Requirement {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) line: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Parsed {
    Entries(Vec<Requirement>),
    Fault { line: u32, message: String },
}

/// Whether this is a file like a new app's, which is not worth starting PowerShell for.
pub(crate) fn lists_nothing(content: &[u8]) -> bool {
    let text = String::from_utf8_lossy(content);
    let code = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('#').next());
    code.flat_map(str::split_whitespace).collect::<String>() == "@{}"
}

/// Sorted by name.
pub(crate) fn read(context: &Context, pwsh: &Pwsh, file: &Path) -> Result<Vec<Requirement>> {
    let json = func_stack::output_of(context, pwsh.command("read-requirements.ps1").arg(file), None)?;
    let mut listed = match serde_json::from_slice(&json).context("`pwsh` printed more than it was asked for")? {
        Parsed::Entries(entries) => entries,
        Parsed::Fault { line, message } => return Err(fault(line, &message).into()),
    };
    if let Some(extra) = listed.get(MOST_MODULES) {
        let error = error_at(extra.line, &format!("Azure takes at most {MOST_MODULES} modules"));
        return Err(error.hint("Save the others in the app's Modules folder").into());
    }
    if let Some(Requirement { version, line, .. }) = listed.iter().find(|module| module.range().is_none()) {
        return Err(fault(*line, &format!("'{version}' is neither an exact version nor a major one")).into());
    }
    listed.sort_by_key(|module| module.name.to_lowercase());
    Ok(listed)
}

pub(crate) fn error_at(line: u32, problem: &str) -> UserError {
    UserError::new(format!("{REQUIREMENTS_FILE}:{line}: {problem}"))
}

fn fault(line: u32, problem: &str) -> UserError {
    error_at(line, problem).hint("Write it like @{ 'Az.Accounts' = '5.*'; 'Az.Storage' = '9.1.0' }")
}

impl Requirement {
    /// The versions that will do, as NuGet writes them.
    pub(crate) fn range(&self) -> Option<String> {
        let (major, rest) = self.version.split_once('.').unwrap_or((&self.version, "0"));
        let major = u64::from(major.parse::<u32>().ok()?);
        let is_exact = rest.ends_with(char::is_alphanumeric) && !rest.contains('*');
        match rest {
            "*" => Some(format!("[{major}.0,{}.0)", major + 1)),
            _ => is_exact.then(|| format!("{major}.{rest}")),
        }
    }
}
