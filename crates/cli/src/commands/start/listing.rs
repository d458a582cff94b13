//! Loads an app without serving it, for `func start --list` and `func doctor`.

use std::path::Path;

use anyhow::Result;
use func_protocol::Function;
use func_store::Catalog;

use super::{
    prepared::{Prepared, Start},
    settings::Settings,
};
use crate::{args::StartArgs, session::Session, ui};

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
    let start = Start { session, catalog, project, args: &args, extra: &[] };
    let Prepared { app, host, abilities, settings, .. } =
        start.prepare(Settings::read_quietly(project, &args)?).await?;
    if !abilities.index {
        return Ok(Vec::new());
    }
    let (functions, cautions) = session.console.quietly(start.index(&host, &app, &settings)).await;
    functions.map(|_| cautions)
}
