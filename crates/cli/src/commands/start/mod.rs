//! `func start`: have the stack's workload prepare the app, and carry its answer to a host.

mod attended;
mod bindings;
mod endpoint;
pub(super) mod inspection;
pub(super) mod launcher;
mod listing;
mod prepared;
mod reload;
mod settings;
mod watch;
mod watched_tree;

use std::{
    ffi::OsString,
    io::{self, IsTerminal},
    path::Path,
};

use anyhow::Result;
use attended::Attempt;
use func_broker::WorkloadError;
use func_protocol::{Content, HostRun, PackageKind};
use func_store::Candidate;
use prepared::{Prepared, Start};
use settings::Settings;

use crate::{
    args::{Format, StartArgs},
    environment,
    session::Session,
    ui,
};

pub(super) async fn run(session: &Session, args: &StartArgs, extra: &[OsString]) -> Result<i32> {
    let project = session.project(args.directory.as_deref())?;
    let serve = async |args: &StartArgs, attempt: &Attempt| serve(session, &project, args, extra, attempt).await;
    if args.list {
        session.console.reserve_stdout();
        if !args.wants_json() {
            session.console.expect_function_list();
        }
    } else if args.wants_json() {
        session.console.show_events_as_json();
    } else if args.output == Format::Compact && suits_the_screen() {
        let has_keys = io::stdin().is_terminal();
        let monitor = session.console.open_screen(&project, &session.directory, has_keys);
        let serving = async {
            match has_keys {
                true => attended::run(session, monitor, &project, args.clone(), &serve).await,
                false => serve(args, &Attempt::default()).await,
            }
        };
        return tokio::select! {
            outcome = serving => outcome,
            never = monitor.keep_up() => never,
        };
    }
    serve(args, &Attempt::default()).await
}

/// A pipeline may have a terminal, but no one at it.
fn suits_the_screen() -> bool {
    io::stdout().is_terminal() && !environment::is_ci() && environment::TERM.text().is_none_or(|name| name != "dumb")
}

/// One start, until the host ends.
async fn serve(
    session: &Session,
    project: &Path,
    args: &StartArgs,
    extra: &[OsString],
    attempt: &Attempt,
) -> Result<i32> {
    let catalog = session.catalog_in(project)?;
    let candidates = catalog.candidates();
    let began = std::time::SystemTime::now();
    let settings = Settings::read(project, args)?;
    let start = Start { session, catalog: &catalog, project, args, extra };
    let Prepared { app, builder, host, abilities, options, endpoint, settings } = start.prepare(settings).await?;
    if args.list {
        if !extra.is_empty() {
            ui::warn("the host's options have no effect with `--list`");
        }
        let functions = start.index(&host, &app, &settings).await.map_err(|error| blame_no_build(error, args))?;
        return listing::print(&functions, args);
    }
    attempt.prepared(&app, endpoint.port());
    session.console.host_listens_on(endpoint);
    let watching =
        (abilities.reload && !args.no_watch).then(|| watch::Watcher::start(project, &app, &args.env_file, began));
    let request = HostRun {
        app,
        env: settings.env.clone(),
        address: endpoint.ip(),
        port: endpoint.port(),
        options,
        content: content(session, &candidates)?,
        args: args.host_arguments.clone(),
        bindings: bindings::offers(&catalog),
        detailed: session.console.has_screen(),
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
            reload::Reloader { session, args, project, builder: &builder, host: &host, settings }.run(watcher).await;
        }
    };
    tokio::select! {
        biased;
        exit = bindings::relaying(session, &catalog, &host, host.call(&request)) => {
            Ok(super::exit_code(exit.map_err(|error| blame_no_build(error, args))?))
        }
        never = async { tokio::join!(beside, reloading); std::future::pending().await } => never,
    }
}

/// A host cannot know that an app which does not load was given no chance to be built.
fn blame_no_build(mut error: anyhow::Error, args: &StartArgs) -> anyhow::Error {
    if let Some(failure) = error.downcast_mut::<WorkloadError>()
        && args.no_build
        && failure.message.starts_with("the app does not load")
    {
        let own = "Nothing was installed or built, since you passed `--no-build`".to_owned();
        failure.hint = Some(failure.hint.take().into_iter().chain([own]).collect::<Vec<_>>().join("\n"));
    }
    error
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
