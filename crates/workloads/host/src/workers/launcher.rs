//! Starts the kind of worker that an app asks for.

use std::rc::Rc;

use anyhow::Result;
use func_workload_sdk::Level;

use super::{
    custom::{self, HandlerSpec},
    grpc::{self, GrpcSpec},
    native::{Carried, LanguageSpec},
    supervisor::Supervisor,
    worker::Spec,
};
use crate::{
    model::{Declaration, Setup},
    system::Host,
};

const CUSTOM_RUNTIME: &str = "custom";

pub(crate) struct Launcher {
    host: Rc<Host>,
    native: Rc<Carried>,
}

impl Launcher {
    pub(crate) fn new(host: &Rc<Host>) -> Self {
        Self { host: Rc::clone(host), native: Rc::default() }
    }

    /// Starts a worker beside the `previous` one, or in its place if the two cannot run together.
    pub(crate) async fn start(
        &self,
        setup: &Rc<Setup>,
        previous: Option<&Supervisor>,
    ) -> Result<(Rc<Supervisor>, Vec<Declaration>)> {
        let start = async || {
            let spec = self.spec(setup)?;
            if let Some(previous) = previous {
                previous.make_way().await;
            }
            if spec.is_exclusive() {
                self.host.children.until_the_dismissed_end().await;
            }
            Supervisor::start(&self.host, spec).await
        };
        let could_clash = previous.is_some() && !self.native.port_clash.was_seen();
        let started = start().await;
        if !(could_clash && self.native.port_clash.was_seen()) {
            return started;
        }
        self.host.events.say(Level::Information, "The app holds a port of its own, so its old worker now stops first.");
        drop(started);
        start().await
    }

    /// The app's functions, if they can be known without starting anything.
    pub(crate) fn declared_in_files(&self, setup: &Setup) -> Option<Vec<Declaration>> {
        is_custom(setup).then(|| custom::declarations(setup, &self.host.events))
    }

    /// No reload is coming after all.
    pub(crate) fn drop_head_start(&self) {
        self.native.drop_head_start();
    }

    fn spec(&self, setup: &Rc<Setup>) -> Result<Rc<dyn Spec>> {
        let asks_for_grpc = setup.app.worker.as_ref().is_some_and(|worker| worker.protocol == grpc::PROTOCOL);
        Ok(match () {
            () if is_custom(setup) => Rc::new(HandlerSpec::new(&self.host, setup)?),
            () if asks_for_grpc || grpc::chosen_directory(setup).is_some() => {
                Rc::new(GrpcSpec::new(&self.host, setup)?)
            }
            () => Rc::new(LanguageSpec::new(&self.host, &self.native, setup)?),
        })
    }
}

fn is_custom(setup: &Setup) -> bool {
    setup.app.worker.is_none() && setup.app.worker_runtime.eq_ignore_ascii_case(CUSTOM_RUNTIME)
}
