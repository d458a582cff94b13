//! `func start`: have the stack's workload prepare the app, and carry its answer to a host.

mod endpoint;
mod launcher;
mod reload;
mod settings;
mod watch;
mod watched_tree;

use std::{ffi::OsString, rc::Rc};

use anyhow::Result;
use func_broker::{Connection, Need, Owner};
use func_protocol::{App, Content, HostIndex, HostRun, PackageKind, Prepare, UserError};
use func_store::Candidate;
use launcher::Launcher;
use settings::Settings;

use super::owner;
use crate::{
    args::{Format, StartArgs},
    hints::stacks,
    session::Session,
    ui::{self, progress},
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
    let mut settings = Settings::read(&project, args)?;
    let runtime = settings.worker_runtime(&project);
    let owner =
        owner::find(session, &catalog, &candidates, &project, args.stack.stack.as_deref(), runtime.as_deref()).await;
    let owner = owner.and_then(|owner| Ok(owner.ok_or_else(|| stacks::unknown_project(&catalog, &project))?));
    let owner = owner.map_err(|error| launcher::also_missing(error, &catalog, &candidates, runtime.as_deref()))?;
    let provider = owner::provider(&owner, &candidates, Need::Worker)?;

    // What can be refused is refused before a build, and the likely host starts while the app is prepared.
    let expected = expected_runtime(&owner);
    let likely = match Launcher::choose(&catalog, &candidates, args, expected) {
        Err(error) if stacks::lookup(expected).is_some() || !launcher::is_any_installed(&candidates) => {
            return Err(error.into());
        }
        likely => likely.ok(),
    };
    if let Some(launcher) = &likely {
        launcher.options(&launcher.cached().options, extra, None)?;
    }
    let endpoint = endpoint::choose(args, &settings.host)?;
    settings.set_port(endpoint.port());
    session.console.host_listens_on(endpoint);
    let prepare = async {
        let stack = session.connect(&provider).await?;
        stack.capabilities().worker.ok_or_else(|| owner::lost_capability(&provider, "worker"))?;
        anyhow::Ok((prepare(&stack, &project, &settings, args).await?, stack))
    };
    let start_host = async {
        match &likely {
            Some(launcher) => session.connect_to(launcher.installed).await.map(drop),
            None => Ok(()),
        }
    };
    let ((app, stack), ()) = tokio::try_join!(biased; prepare, start_host)?;

    let launcher = Launcher::choose(&catalog, &candidates, args, &app.worker_runtime)?;
    let host = session.connect_to(launcher.installed).await?;
    let abilities = launcher.live(&host, &app)?;
    let options = launcher.options(&abilities.options, extra, Some(&settings.host))?;
    if args.list {
        if !extra.is_empty() {
            ui::warn("the host's options have no effect with `--list`");
        }
        return list(&host, abilities.index, HostIndex { app, env: settings.env }, as_json).await;
    }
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
    };
    let beside = async {
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        if !session.console.is_serving() {
            ui::status("Waiting for the host to load the app");
        }
        session.broker.keep_only(&[&stack, &host]).await;
    };
    let reloading = async {
        if let Some(watcher) = watching {
            reload::Reloader { session, args, project: &project, stack: &stack, host: &host, settings }
                .run(watcher)
                .await;
        }
    };
    tokio::select! {
        biased;
        exit = host.call(&request) => Ok(super::exit_code(exit?)),
        never = async { tokio::join!(beside, reloading); std::future::pending().await } => never,
    }
}

fn expected_runtime<'o>(owner: &'o Owner<'_>) -> &'o str {
    owner.declared_stack().and_then(|stack| stack.worker_runtime.as_deref()).unwrap_or(&owner.stack)
}

async fn prepare(stack: &Connection, project: &std::path::Path, settings: &Settings, args: &StartArgs) -> Result<App> {
    let request = Prepare { directory: project.to_owned(), env: settings.env.clone(), no_build: args.no_build };
    let app = progress::waiting_for(&format!("{} to prepare the app", stack.name()), stack.call(&request)).await;
    progress::clear();
    app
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

async fn list(host: &Rc<Connection>, can_index: bool, request: HostIndex, as_json: bool) -> Result<i32> {
    if !can_index {
        let error = UserError::new(format!("the {} workload cannot list functions without running them", host.name()));
        return Err(error.hint("Leave out `--list`, or choose another `--host`").into());
    }
    let functions = progress::waiting_for("the host to load the app", host.call(&request)).await?.functions;
    if as_json {
        ui::json(&functions)?
    } else {
        ui::write_stdout(ui::function_list(&functions).trim_start_matches('\n'))
    }
    Ok(0)
}
