use std::{cell::Cell, rc::Rc};

use anyhow::Result;
use futures::future::LocalBoxFuture;
use tokio::sync::Semaphore;

use super::{config::Config, trigger::HttpTrigger};
use crate::{
    engine::{Binder, Bound, Family, Function},
    model::{Direction, Setup, Source},
    system::Host,
};

pub(crate) struct Http {
    host: Rc<Host>,
}

pub(crate) struct HttpBinder {
    family: Rc<Http>,
    pub(crate) config: Config,
    /// For `maxConcurrentRequests`.
    pub(super) slots: Option<Semaphore>,
    pub(super) outstanding: Cell<usize>,
}

impl Http {
    pub(crate) fn new(host: &Rc<Host>) -> Self {
        Self { host: Rc::clone(host) }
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
            ("httptrigger", _) => {
                self.look_for_a_doubled_slash(source);
                Bound::Trigger(Rc::new(HttpTrigger::read(source, &self.config.route_prefix)?))
            }
            ("http", Direction::Out) => Bound::Response,
            ("http", _) => return Err(source.wrong_direction()),
            _ => return Ok(None),
        }))
    }

    fn review(self: Rc<Self>, functions: &mut [Function]) -> LocalBoxFuture<'_, ()> {
        for position in 0..functions.len() {
            if let Err(conflict) = self.fit_among(&functions[position], &functions[..position]) {
                functions[position].fail(conflict);
            }
        }
        Box::pin(async {})
    }
}

impl HttpBinder {
    /// Python's `AsgiFunctionApp` and `WsgiFunctionApp` declare such a route.
    fn look_for_a_doubled_slash(&self, source: &Source<'_>) {
        let (prefix, function) = (&self.config.route_prefix, source.function);
        if let Some(route) =
            source.raw("route").filter(|route| route.starts_with('/') && route != "/" && !prefix.is_empty())
        {
            self.family.host.events.caution(format!(
                "In Azure the host will not start, since the route of '{function}' comes to '{prefix}/{route}'. Set \
                 `extensions.http.routePrefix` to \"\" in host.json, or drop the slash that the route begins with."
            ));
        }
    }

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
                self.family.host.events.caution(warning);
            }
        }
        Ok(())
    }
}
