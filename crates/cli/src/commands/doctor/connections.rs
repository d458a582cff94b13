//! Whether something answers where each of the app's connections leads. No secret is sent, or shown.

use std::{collections::BTreeSet, path::Path, time::Duration};

use super::report::Report;
use crate::{
    commands::start::inspection::Inspection,
    hints::bindings::{self, Address, Target},
};

const CONNECT_DEADLINE: Duration = Duration::from_secs(3);

pub(super) async fn check(app: &Inspection, root: &Path, report: &mut Report) {
    let names = app.bindings().filter_map(|(kind, binding)| {
        binding["connection"].as_str().filter(|name| !name.is_empty()).or(bindings::default_connection(kind))
    });
    let fold = |name: &str| name.replace("__", ":").to_lowercase();
    let setting = |wanted: &str| {
        let inherited =
            std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        let mut all = app.settings.clone().into_iter().chain(inherited);
        all.find(|(name, value)| fold(name) == fold(wanted) && !value.is_empty()).map(|(_, value)| value)
    };
    for name in names.collect::<BTreeSet<_>>() {
        // The host has already refused the functions of one that is missing.
        if let Some(target) = bindings::target(name, setting) {
            check_one(name, target, root, report).await;
        }
    }
}

async fn check_one(name: &str, target: Target, root: &Path, report: &mut Report) {
    const SUBJECT: &str = "connection";
    match target {
        Target::Azurite(address) if answers(&address).await => {
            report.pass(SUBJECT, format!("{name} is Azurite, which is running"))
        }
        Target::Azurite(_) if has_azurite(root) => {
            report.pass(SUBJECT, format!("{name} is Azurite, which `func start` starts"))
        }
        Target::Azurite(_) => report.warn(
            SUBJECT,
            format!("{name} is Azurite, which is neither running nor installed"),
            "Run `npm install --global azurite` (azurite@3.35.0 on Node 20)",
        ),
        Target::LocalBroker => report.pass(SUBJECT, format!("{name} is the local broker, which `func start` starts")),
        Target::KeyVault => report.skip(SUBJECT, format!("{name} is kept in Key Vault, so its server was not tried")),
        Target::Unknown => report.skip(SUBJECT, format!("{name} is set, but names no server that can be tried")),
        Target::Server { address, by_identity } => {
            let how = if by_identity { " with your identity" } else { "" };
            let leads = format!("{name} leads to {}:{}{how}", address.0, address.1);
            match answers(&address).await {
                true => report.pass(SUBJECT, format!("{leads}, and it answers")),
                false => report.warn(
                    SUBJECT,
                    format!("{leads}, where nothing answers"),
                    "Start that service, or correct the setting. If only a proxy reaches it, ignore this",
                ),
            }
        }
    }
}

async fn answers((host, port): &Address) -> bool {
    let connecting = tokio::net::TcpStream::connect((host.as_str(), *port));
    matches!(tokio::time::timeout(CONNECT_DEADLINE, connecting).await, Ok(Ok(_)))
}

fn has_azurite(root: &Path) -> bool {
    let is_in = |folder: &Path| which::which_in("azurite", Some(folder.join("node_modules/.bin")), root).is_ok();
    root.ancestors().any(is_in) || which::which("azurite").is_ok()
}
