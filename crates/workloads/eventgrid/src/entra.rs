//! The token of whoever is signed in to the Azure CLI.

use std::{
    process::Stdio,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use anyhow::Result;
use func_workload_sdk::UserError;

/// `az` hands out no token that has less than five minutes left.
const KEPT_FOR: Duration = Duration::from_secs(4 * 60);
const ARGUMENTS: &str =
    "account get-access-token --resource https://eventgrid.azure.net --query accessToken --output tsv";

#[derive(Default)]
pub(crate) struct Token(Mutex<Option<(Instant, String)>>);

impl Token {
    pub(crate) fn get(&self) -> Result<String> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match &*kept {
            Some((since, token)) if since.elapsed() < KEPT_FOR => Ok(token.clone()),
            _ => Ok(kept.insert((Instant::now(), ask()?)).1.clone()),
        }
    }
}

fn ask() -> Result<String> {
    let program = which::which("az").map_err(|_| {
        UserError::new("an output with a `connection` signs in through the Azure CLI; install it, and run `az login`")
    })?;
    let output = func_processes::azure_cli(&program).args(ARGUMENTS.split(' ')).stdin(Stdio::null()).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    anyhow::ensure!(output.status.success(), UserError::new(format!("`az` gave no token: {}", complaint.trim())));
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
