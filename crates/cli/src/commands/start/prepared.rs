//! Finds the project's stack and a host for it, and has the stack prepare the app.

use std::{ffi::OsString, net::SocketAddr, path::Path, rc::Rc};

use anyhow::Result;
use func_broker::{Connection, Need, Owner};
use func_protocol::{App, Function, HostIndex, HostLauncher, Options, Prepare, UserError};
use func_store::{Candidate, Catalog};

use super::{
    bindings, endpoint,
    launcher::{self, Launcher, Wanted},
    settings::Settings,
};
use crate::{
    args::StartArgs,
    commands::owner,
    hints::stacks,
    session::Session,
    ui::{self, progress},
};

/// One `func start`, as the user asked for it.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub(super) session: &'a Session,
    pub(super) catalog: &'a Catalog,
    pub(super) project: &'a Path,
    pub(super) args: &'a StartArgs,
    /// The arguments that may be options of the stack or of the host.
    pub(super) extra: &'a [OsString],
}

pub(super) struct Prepared<'a> {
    pub(super) app: App,
    pub(super) builder: Builder<'a>,
    pub(super) host: Rc<Connection>,
    pub(super) abilities: HostLauncher,
    pub(super) options: Options,
    pub(super) endpoint: SocketAddr,
    pub(super) settings: Settings,
}

/// The stack's workload, with what it is asked each time.
pub(super) struct Builder<'a> {
    session: &'a Session,
    provider: Candidate<'a>,
    request: Prepare,
}

impl<'a> Start<'a> {
    pub(super) async fn prepare(self, mut settings: Settings) -> Result<Prepared<'a>> {
        let Self { session, catalog, project, args, extra } = self;
        let (candidates, runtime) = (catalog.candidates(), settings.worker_runtime(project));
        let owner =
            owner::find(session, catalog, &candidates, project, args.stack.stack.as_deref(), runtime.as_deref()).await;
        let owner = owner.and_then(|owner| Ok(owner.ok_or_else(|| stacks::unknown_project(catalog, project))?));
        let owner = owner.map_err(|error| launcher::also_missing(error, catalog, &candidates))?;
        let provider = owner::provider(&owner, &candidates, Need::Worker)?;

        // What can be refused is refused before a build.
        let expected = expected_runtime(&owner);
        let likely = match Launcher::choose(catalog, &candidates, args, Wanted::Runtime(expected)) {
            Err(error) if stacks::lookup(expected).is_some() || !launcher::is_any_installed(&candidates) => {
                return Err(error.into());
            }
            likely => likely.ok().map(|likely| self.one_that_takes_the_options(likely, &provider, expected)),
        };
        let mut builder = self.builder(&provider, likely.as_ref())?;
        let endpoint = endpoint::choose(args, &settings.host)?;
        settings.set_port(endpoint.port());
        let start_host = async {
            match &likely {
                Some(launcher) => session.connect_to(launcher.installed).await.map(drop),
                None => Ok(()),
            }
        };
        let (mut app, ()) = tokio::try_join!(biased; builder.prepare(&settings), start_host)?;

        let mut launcher = match likely {
            Some(likely) if likely.can_run(&app) => likely,
            _ => Launcher::choose(catalog, &candidates, args, Wanted::App(&app))?,
        };
        if let Some(fallback) = launcher.fallback(catalog, args, Wanted::App(&app))
            && let Some(function) = self.first_unsupported(&launcher, &app, &settings).await
        {
            let name = fallback.installed.entry.short_name();
            ui::status(format_args!("Using {name}, since '{function}' needs what the native host lacks"));
            (builder, launcher) = (self.builder(&provider, Some(&fallback))?, fallback);
            app = builder.prepare(&settings).await?;
        }
        let host = session.connect_to(launcher.installed).await?;
        let abilities = launcher.live(&host, &app)?;
        let specs = (&provider.entry().capabilities().worker_options[..], &abilities.options[..]);
        let (_, options) = launcher.options(specs, extra, Some(&settings.host))?;
        Ok(Prepared { app, builder, host, abilities, options, endpoint, settings })
    }

    /// The app's functions, with nothing served.
    pub(super) async fn index(self, host: &Connection, app: &App, settings: &Settings) -> Result<Vec<Function>> {
        if !host.capabilities().host_launcher.is_some_and(|launcher| launcher.index) {
            let problem = format!("the {} workload cannot list functions without running them", host.name());
            return Err(UserError::new(problem).hint("Leave out `--list`, or choose another `--host`").into());
        }
        let request =
            HostIndex { app: app.clone(), env: settings.env.clone(), bindings: bindings::offers(self.catalog) };
        let listing = bindings::relaying(self.session, self.catalog, host, host.call(&request));
        Ok(progress::waiting_for("the host to load the app", listing).await?.functions)
    }

    fn one_that_takes_the_options(self, likely: Launcher<'a>, stack: &Candidate<'_>, runtime: &str) -> Launcher<'a> {
        let takes = |launcher: &Launcher<'_>| self.stack_options(stack, launcher).is_ok();
        let lacks_some = !takes(&likely) || !self.args.host_arguments.is_empty();
        let fallback = likely.fallback(self.catalog, self.args, Wanted::Runtime(runtime));
        fallback.filter(|fallback| lacks_some && takes(fallback)).unwrap_or(likely)
    }

    fn stack_options(self, stack: &Candidate<'_>, launcher: &Launcher<'_>) -> Result<Options> {
        let specs = (&stack.entry().capabilities().worker_options[..], &launcher.cached().options[..]);
        Ok(launcher.options(specs, self.extra, None)?.0)
    }

    fn builder(self, provider: &Candidate<'a>, launcher: Option<&Launcher<'_>>) -> Result<Builder<'a>> {
        let can_reload = launcher.is_some_and(|launcher| launcher.cached().reload);
        let request = Prepare {
            directory: self.project.to_owned(),
            no_build: self.args.no_build,
            watch: can_reload && !self.args.no_watch && !self.args.list,
            worker_protocols: launcher.map(|launcher| launcher.cached().worker_protocols).unwrap_or_default(),
            options: launcher.map(|launcher| self.stack_options(provider, launcher)).transpose()?.unwrap_or_default(),
            ..Prepare::default()
        };
        Ok(Builder { session: self.session, provider: provider.clone(), request })
    }

    /// An app that does not load at all stays with this host, which then says why.
    async fn first_unsupported(self, launcher: &Launcher<'_>, app: &App, settings: &Settings) -> Option<String> {
        let host = self.session.connect_to(launcher.installed).await.ok()?;
        let (functions, _) = self.session.console.quietly(self.index(&host, app, settings)).await;
        let is_wanted = |function: &Function| function.unsupported && !function.disabled;
        Some(functions.ok()?.into_iter().find(is_wanted)?.name)
    }
}

impl Builder<'_> {
    /// The running workload, started again if it has crashed.
    pub(super) async fn stack(&self) -> Result<Rc<Connection>> {
        let stack = self.session.connect(&self.provider).await?;
        stack.capabilities().worker.ok_or_else(|| owner::lost_capability(&self.provider, "worker"))?;
        Ok(stack)
    }

    pub(super) async fn prepare(&self, settings: &Settings) -> Result<App> {
        let (stack, request) = (self.stack().await?, Prepare { env: settings.env.clone(), ..self.request.clone() });
        let name = stack.name();
        let preparing = self.session.console.folding(&name, stack.call(&request));
        let app = progress::waiting_for(&format!("{name} to prepare the app"), preparing).await;
        progress::clear();
        app
    }
}

fn expected_runtime<'o>(owner: &'o Owner<'_>) -> &'o str {
    owner.declared_stack().and_then(|stack| stack.worker_runtime.as_deref()).unwrap_or(&owner.stack)
}
