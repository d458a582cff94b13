use std::{cell::Cell, rc::Rc};

use anyhow::Result;
use func_workload_sdk::Level;
use tokio::sync::Semaphore;

use super::{config::Config, trigger::HttpTrigger};
use crate::{
    engine::{Binder, Bound, Family, Function},
    model::{Direction, Setup, Source},
    system::Host,
};

pub(crate) struct Http {
    host: Rc<Host>,
    pub(super) has_seen_chunked_body: Cell<bool>,
}

pub(crate) struct HttpBinder {
    pub(super) family: Rc<Http>,
    pub(crate) config: Config,
    /// For `maxConcurrentRequests`.
    pub(super) slots: Option<Semaphore>,
    pub(super) outstanding: Cell<usize>,
}

impl Http {
    pub(crate) fn new(host: &Rc<Host>) -> Self {
        Self { host: Rc::clone(host), has_seen_chunked_body: Cell::new(false) }
    }
}

impl Family for Http {
    fn binder(self: Rc<Self>, setup: &Rc<Setup>) -> Result<Rc<dyn Binder>> {
        let config = Config::read(setup)?;
        let slots = config.max_concurrent_requests.map(Semaphore::new);
        Ok(Rc::new(HttpBinder { family: self, config, slots, outstanding: Cell::new(0) }))
    }
}

impl Binder for HttpBinder {
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String> {
        Ok(Some(match (source.kind.to_lowercase().as_str(), source.direction) {
            ("httptrigger", _) => Bound::Trigger(Rc::new(HttpTrigger::read(source, &self.config.route_prefix)?)),
            ("http", Direction::Out) => Bound::Response,
            ("http", _) => return Err(source.wrong_direction()),
            _ => return Ok(None),
        }))
    }

    fn review(&self, functions: &mut [Function]) {
        for position in 0..functions.len() {
            if let Err(conflict) = self.fit_among(&functions[position], &functions[..position]) {
                functions[position].fail(conflict);
            }
        }
    }
}

impl HttpBinder {
    fn fit_among(&self, function: &Function, earlier: &[Function]) -> Result<(), String> {
        let Some(ours) = function.running::<HttpTrigger>() else { return Ok(()) };
        let routed = earlier.iter().filter_map(|other| Some((other.name(), other.running::<HttpTrigger>()?)));
        for (other, theirs) in routed.filter(|(_, theirs)| theirs.shares_a_method(ours)) {
            if theirs.route.template.eq_ignore_ascii_case(&ours.route.template) {
                return Err(format!("The route specified conflicts with the route defined by function '{other}'."));
            }
            if theirs.route.shadows(&ours.route) {
                let (name, ours, theirs) = (function.name(), &ours.route.template, &theirs.route.template);
                let warning = format!(
                    "The route '{theirs}' of '{other}' shadows '{ours}' of '{name}': routes are tried in the order of \
                     function names, as in Azure."
                );
                self.family.host.events.say(Level::Warning, warning);
            }
        }
        Ok(())
    }
}
