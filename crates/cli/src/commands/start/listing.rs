//! Loads an app without serving it, for `func start --list` and `func doctor`.

use std::path::Path;

use anyhow::Result;
use func_broker::Connection;
use func_protocol::{Function, HostIndex, HostLauncher, UserError};
use func_store::Catalog;

use super::{prepared::Prepared, settings::Settings};
use crate::{
    args::StartArgs,
    session::Session,
    ui::{self, progress},
};

pub(super) async fn index(host: &Connection, abilities: &HostLauncher, request: HostIndex) -> Result<Vec<Function>> {
    if !abilities.index {
        let error = UserError::new(format!("the {} workload cannot list functions without running them", host.name()));
        return Err(error.hint("Leave out `--list`, or choose another `--host`").into());
    }
    Ok(progress::waiting_for("the host to load the app", host.call(&request)).await?.functions)
}

pub(super) fn print(functions: &[Function], as_json: bool) -> Result<()> {
    if as_json {
        return ui::json(&functions);
    }
    ui::write_stdout(ui::function_list(functions).trim_start_matches('\n'));
    Ok(())
}

/// What the host finds to warn of in the app as it stands. Nothing is installed or built.
pub(in crate::commands) async fn cautions(session: &Session, catalog: &Catalog, project: &Path) -> Result<Vec<String>> {
    let args = StartArgs { list: true, no_build: true, ..StartArgs::default() };
    session.console.collect_cautions();
    let settings = Settings::read_quietly(project, &args)?;
    let Prepared { app, host, abilities, settings, .. } =
        Prepared::new(session, catalog, project, settings, &args, &[]).await?;
    if abilities.index {
        index(&host, &abilities, HostIndex { app, env: settings.env }).await?;
    }
    Ok(session.console.cautions())
}
