//! `func start`: have the stack's workload prepare the app, and carry its answer to a host.

mod bindings;
mod endpoint;
pub(super) mod inspection;
mod launcher;
mod listing;
mod prepared;
mod reload;
mod settings;
mod watch;
mod watched_tree;

use std::ffi::OsString;

use anyhow::Result;
use func_protocol::{Content, HostRun, PackageKind};
use func_store::Candidate;
use prepared::{Prepared, Start};
use settings::Settings;

use crate::{
    args::{Format, StartArgs},
    session::Session,
    ui,
};

pub(super) async fn run(session: &Session, args: &StartArgs, extra: &[OsString]) -> Result<i32> {
    let as_json = args.json || args.output == Format::Json;
    if args.list {
        session.console.reserve_stdout();
    } else if as_json {
        session.console.show_events_as_json();
    }
    let project = session.project(args.directory.as_deref())?;
    let catalog = session.catalog_in(&project)?;
    let candidates = catalog.candidates();
    let began = std::time::SystemTime::now();
    let settings = Settings::read(&project, args)?;
    let start = Start { session, catalog: &catalog, project: &project, args, extra };
    let Prepared { app, builder, host, abilities, options, endpoint, settings } = start.prepare(settings).await?;
    if args.list {
        if !extra.is_empty() {
            ui::warn("the host's options have no effect with `--list`");
        }
        let functions = start.index(&host, &app, &settings).await?;
        return listing::print(&functions, as_json).map(|()| 0);
    }
    session.console.host_listens_on(endpoint);
    let watching =
        (abilities.reload && !args.no_watch).then(|| watch::Watcher::start(&project, &app, &args.env_file, began));
    let request = HostRun {
        app,
        env: settings.env.clone(),
        address: endpoint.ip(),
        port: endpoint.port(),
        options,
        content: content(session, &candidates)?,
        args: args.host_arguments.clone(),
        bindings: bindings::offers(&catalog),
        detailed: false,
    };
    let beside = async {
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        if !session.console.is_serving() {
            ui::status("Waiting for the host to load the app");
        }
        if let Ok(stack) = builder.stack().await {
            session.broker.keep_only(&[&stack, &host]).await;
        }
    };
    let reloading = async {
        if let Some(watcher) = watching {
            reload::Reloader { session, args, project: &project, builder: &builder, host: &host, settings }
                .run(watcher)
                .await;
        }
    };
    tokio::select! {
        biased;
        exit = bindings::relaying(session, &catalog, &host, host.call(&request)) => Ok(super::exit_code(exit?)),
        never = async { tokio::join!(beside, reloading); std::future::pending().await } => never,
    }
}

/// The content packages that the project selects, leased for as long as the host runs.
fn content(session: &Session, candidates: &[Candidate<'_>]) -> Result<Vec<Content>> {
    let packages = candidates.iter().filter(|candidate| candidate.entry().kind == PackageKind::Content);
    let describe = |installed: func_store::Installed<'_>| {
        session.broker.lease(installed)?;
        let entry = installed.entry;
        let (id, version) = (entry.package_id.to_string(), entry.package_version.to_string());
        Ok(Content { id, version, aliases: entry.aliases.clone(), directory: installed.payload() })
    };
    packages
        .filter_map(|candidate| candidate.select().inspect_err(|unmet| ui::warn(unmet)).ok())
        .map(describe)
        .collect()
}
