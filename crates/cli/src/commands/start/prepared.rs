//! Finds the project's stack and a host for it, and has the stack prepare the app.

use std::{ffi::OsString, net::SocketAddr, path::Path, rc::Rc};

use anyhow::Result;
use func_broker::{Connection, Need, Owner};
use func_protocol::{App, HostLauncher, Options, Prepare};
use func_store::Catalog;

use super::{
    endpoint,
    launcher::{self, Launcher},
    settings::Settings,
};
use crate::{args::StartArgs, commands::owner, hints::stacks, session::Session, ui::progress};

pub(super) struct Prepared {
    pub(super) app: App,
    pub(super) stack: Rc<Connection>,
    pub(super) host: Rc<Connection>,
    pub(super) abilities: HostLauncher,
    pub(super) options: Options,
    pub(super) endpoint: SocketAddr,
    pub(super) settings: Settings,
}

impl Prepared {
    /// `extra` holds the arguments that may be options of the host.
    pub(super) async fn new(
        session: &Session,
        catalog: &Catalog,
        project: &Path,
        mut settings: Settings,
        args: &StartArgs,
        extra: &[OsString],
    ) -> Result<Self> {
        let (candidates, runtime) = (catalog.candidates(), settings.worker_runtime(project));
        let owner =
            owner::find(session, catalog, &candidates, project, args.stack.stack.as_deref(), runtime.as_deref()).await;
        let owner = owner.and_then(|owner| Ok(owner.ok_or_else(|| stacks::unknown_project(catalog, project))?));
        let owner = owner.map_err(|error| launcher::also_missing(error, catalog, &candidates, runtime.as_deref()))?;
        let provider = owner::provider(&owner, &candidates, Need::Worker)?;

        // What can be refused is refused before a build, and the likely host starts while the app is prepared.
        let expected = expected_runtime(&owner);
        let likely = match Launcher::choose(catalog, &candidates, args, expected) {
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
        let prepare = async {
            let stack = session.connect(&provider).await?;
            stack.capabilities().worker.ok_or_else(|| owner::lost_capability(&provider, "worker"))?;
            anyhow::Ok((prepare(&stack, project, &settings, args).await?, stack))
        };
        let start_host = async {
            match &likely {
                Some(launcher) => session.connect_to(launcher.installed).await.map(drop),
                None => Ok(()),
            }
        };
        let ((app, stack), ()) = tokio::try_join!(biased; prepare, start_host)?;

        let launcher = Launcher::choose(catalog, &candidates, args, &app.worker_runtime)?;
        let host = session.connect_to(launcher.installed).await?;
        let abilities = launcher.live(&host, &app)?;
        let options = launcher.options(&abilities.options, extra, Some(&settings.host))?;
        Ok(Self { app, stack, host, abilities, options, endpoint, settings })
    }
}

pub(super) async fn prepare(stack: &Connection, project: &Path, settings: &Settings, args: &StartArgs) -> Result<App> {
    let request = Prepare { directory: project.to_owned(), env: settings.env.clone(), no_build: args.no_build };
    let app = progress::waiting_for(&format!("{} to prepare the app", stack.name()), stack.call(&request)).await;
    progress::clear();
    app
}

fn expected_runtime<'o>(owner: &'o Owner<'_>) -> &'o str {
    owner.declared_stack().and_then(|stack| stack.worker_runtime.as_deref()).unwrap_or(&owner.stack)
}
