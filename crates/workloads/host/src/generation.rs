//! One load of the app: its settings, its functions and the worker that runs them.

use std::{cell::Cell, rc::Rc};

use anyhow::Result;
use func_project::HostJson;
use func_workload_sdk::{App, Env, Level};
use tokio::sync::Semaphore;

use crate::{
    app::{Config, Declaration, Function, Settings},
    host::Host,
    storage::Accounts,
    worker::{HandlerSpec, LanguageSpec, Spec, Supervisor},
};

const CUSTOM_RUNTIME: &str = "custom";

pub(crate) struct Generation {
    pub(crate) host: Rc<Host>,
    pub(crate) app: App,
    pub(crate) settings: Settings,
    pub(crate) config: Config,
    pub(crate) functions: Vec<Function>,
    pub(crate) accounts: Accounts,
    pub(crate) supervisor: Rc<Supervisor>,
    /// For `maxConcurrentRequests`.
    pub(crate) request_slots: Option<Semaphore>,
    pub(crate) outstanding_requests: Cell<usize>,
}

/// All that is known of an app before any of its code runs.
struct Inspected {
    host_json: HostJson,
    settings: Settings,
    config: Config,
}

fn inspect(host: &Host, app: &App, env: &Env) -> Result<Inspected> {
    let settings = Settings::new(app, env);
    let host_json = HostJson::read(&app.script_root)?.with_overrides(&settings.all);
    Ok(Inspected { config: Config::read(&host_json, &settings, &host.options)?, host_json, settings })
}

impl Generation {
    pub(crate) async fn load(host: &Rc<Host>, app: App, env: &Env) -> Result<Rc<Self>> {
        let Inspected { host_json, settings, config } = inspect(host, &app, env)?;
        let previous = host.current.borrow().clone();
        let start = async || {
            let spec: Box<dyn Spec> =
                match app.worker_runtime.eq_ignore_ascii_case(CUSTOM_RUNTIME) && app.worker.is_none() {
                    true => Box::new(HandlerSpec::new(&app, &host_json, &settings, &config)?),
                    false => Box::new(LanguageSpec::new(&app, &settings, &config, host)?),
                };
            if let Some(previous) = &previous {
                previous.supervisor.make_way().await;
            }
            Supervisor::start(host, spec).await
        };
        let could_clash = previous.is_some() && !host.port_clash.was_seen();
        let mut started = start().await;
        if could_clash && host.port_clash.was_seen() {
            host.events.say(Level::Information, "The app holds a port of its own, so its old worker now stops first.");
            drop(started);
            started = start().await;
        }
        let (supervisor, declarations) = started?;
        let accounts = Accounts::default();
        let functions = Function::check_all(declarations, &settings, &config, &accounts, &host.events);
        if functions.is_empty() && config.allowed.is_none() {
            host.events.say(Level::Warning, "No job functions found. Add one with `func new`.");
        }
        Ok(Rc::new(Self {
            host: Rc::clone(host),
            request_slots: config.max_concurrent_requests.map(Semaphore::new),
            outstanding_requests: Cell::new(0),
            app,
            settings,
            config,
            functions,
            accounts,
            supervisor,
        }))
    }

    /// The app's functions. A custom handler declares them in files, so it is not started.
    pub(crate) async fn index(host: &Rc<Host>, app: App, env: &Env) -> Result<Vec<func_workload_sdk::Function>> {
        if app.worker.is_some() || !app.worker_runtime.eq_ignore_ascii_case(CUSTOM_RUNTIME) {
            return Ok(Self::load(host, app, env).await?.describe());
        }
        let Inspected { settings, config, .. } = inspect(host, &app, env)?;
        let functions = Function::check_all(
            Declaration::discover(&app.script_root, false),
            &settings,
            &config,
            &Accounts::default(),
            &host.events,
        );
        Ok(functions.iter().map(|function| function.describe(&host.url)).collect())
    }

    pub(crate) fn describe(&self) -> Vec<func_workload_sdk::Function> {
        self.functions.iter().map(|function| function.describe(&self.host.url)).collect()
    }

    pub(crate) fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|function| function.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn host_id(&self) -> &str {
        self.settings.get("AzureFunctionsWebHost:hostid").unwrap_or(&self.host.id)
    }
}
