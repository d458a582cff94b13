//! The developer's own sign-in, through the Azure CLI or the Azure Developer CLI.

use std::{process::Stdio, time::Duration};

use anyhow::{Context, Result, bail};
use tokio::process::Command;

use crate::Token;

const DEADLINE: Duration = Duration::from_secs(30);

struct Tool {
    program: &'static str,
    arguments: [&'static str; 2],
    tenant_flag: &'static str,
}

const TOOLS: [Tool; 2] = [
    Tool { program: "az", arguments: ["account", "get-access-token"], tenant_flag: "--tenant" },
    Tool { program: "azd", arguments: ["auth", "token"], tenant_flag: "--tenant-id" },
];

pub(crate) async fn token(tenant: Option<&str>, scope: &str) -> Result<Token> {
    let mut reasons = Vec::new();
    for tool in &TOOLS {
        match tool.token(tenant, scope).await {
            Ok(token) => return Ok(token),
            Err(error) => reasons.push(format!("`{}` {error}", tool.program)),
        }
    }
    bail!(
        "you are not signed in to Azure ({}). Run `az login` or `azd auth login`, or set AZURE_TENANT_ID, \
         AZURE_CLIENT_ID and AZURE_CLIENT_SECRET",
        reasons.join("; ")
    )
}

impl Tool {
    async fn token(&self, tenant: Option<&str>, scope: &str) -> Result<Token> {
        let mut command = Command::new(which::which_global(self.program).ok().context("is not installed")?);
        command.args(self.arguments).args(["--output", "json", "--scope", scope]);
        command.args(tenant.into_iter().flat_map(|tenant| [self.tenant_flag, tenant]));
        // In the project's folder, its files could stand in for the tool's own modules or configuration.
        command.current_dir(std::env::home_dir().filter(|home| home.is_dir()).unwrap_or_else(std::env::temp_dir));
        let running = command.stdin(Stdio::null()).kill_on_drop(true).output();
        let output = tokio::time::timeout(DEADLINE, running).await.ok().context("did not answer")?;
        let output = output.context("cannot be started")?;
        if !output.status.success() {
            bail!("says: {}", complaint(&String::from_utf8_lossy(&output.stderr)));
        }
        Token::from_json(&output.stdout).context("printed no token")
    }
}

/// `az` may warn before its error, and `azd` wraps each of its lines in JSON.
fn complaint(stderr: &str) -> String {
    let unwrapped = |line: &str| {
        let event: serde_json::Value = serde_json::from_str(line).unwrap_or_default();
        event["data"]["message"].as_str().unwrap_or(line).trim().to_owned()
    };
    let lines: Vec<String> = stderr.lines().map(unwrapped).filter(|line| !line.is_empty()).collect();
    let error = lines.iter().find_map(|line| line.strip_prefix("ERROR: ")).or(lines.first().map(String::as_str));
    error.and_then(|error| error.lines().next()).unwrap_or("it failed").trim_end_matches('.').to_owned()
}
