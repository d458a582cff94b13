//! Loads the app into a generation. This is the one place that names every family of bindings.

use std::rc::Rc;

use anyhow::Result;
use func_project::HostJson;
use func_workload_sdk::{App, Env, Level};

use crate::{
    bindings::{http::Http, relayed::Relayed, storage::Storage, timer::Timers, warmup::Warmup},
    engine::{Binder, Current, Family, Generation, Runtime, check_all},
    model::Setup,
    system::{Host, own_settings, read_settings},
    workers::Launcher,
};

pub(super) struct Loader {
    pub(super) host: Rc<Host>,
    pub(super) current: Rc<Current>,
    pub(super) launcher: Launcher,
    families: Vec<Rc<dyn Family>>,
}

impl Loader {
    pub(super) fn new(host: &Rc<Host>, current: &Rc<Current>, relayed: Rc<Relayed>) -> Self {
        let families: Vec<Rc<dyn Family>> = vec![
            Rc::new(Http::new(host)),
            Rc::new(Timers::default()),
            Rc::new(Storage::new(host)),
            Rc::new(Warmup(host.events.clone())),
            relayed,
        ];
        Self { launcher: Launcher::new(host), current: Rc::clone(current), families, host: Rc::clone(host) }
    }

    pub(super) async fn load(&self, app: App, env: &Env) -> Result<Rc<Generation>> {
        self.start(self.read_setup(app, env).await?).await
    }

    /// The app's functions. Its code is run only if it is the code that declares them.
    pub(super) async fn index(&self, app: App, env: &Env) -> Result<Vec<func_workload_sdk::Function>> {
        let setup = self.read_setup(app, env).await?;
        let Some(declarations) = self.launcher.declared_in_files(&setup) else {
            return Ok(self.start(setup).await?.describe());
        };
        let functions = check_all(declarations, &setup, &self.binders(&setup)?, &self.host.events).await;
        Ok(functions.iter().map(|function| function.describe(&self.host.url)).collect())
    }

    async fn start(&self, setup: Rc<Setup>) -> Result<Rc<Generation>> {
        let (binders, previous) = (self.binders(&setup)?, self.current.get());
        let previous = previous.as_ref().map(|previous| &*previous.runtime.supervisor);
        let (supervisor, declarations) = self.launcher.start(&setup, previous).await?;
        let functions = check_all(declarations, &setup, &binders, &self.host.events).await;
        if functions.is_empty() && setup.config.allowed.is_none() {
            self.host.events.say(Level::Warning, "No job functions found. Add one with `func new`.");
        }
        let runtime = Runtime::new(&self.host, setup, supervisor, &self.current.gate);
        Ok(Rc::new(Generation { runtime, functions, binders }))
    }

    async fn read_setup(&self, app: App, env: &Env) -> Result<Rc<Setup>> {
        let (settings, unresolved) = read_settings(&app, env).await;
        self.host.history.add_settings(&own_settings(&settings, env), &settings.all);
        unresolved.into_iter().for_each(|problem| self.host.events.caution(problem));
        let host_json = HostJson::read(&app.script_root)?;
        Ok(Rc::new(Setup::new(app, settings, host_json, &self.host.options)?))
    }

    fn binders(&self, setup: &Rc<Setup>) -> Result<Vec<Rc<dyn Binder>>> {
        self.families.iter().map(|family| Rc::clone(family).binder(setup)).collect()
    }
}
