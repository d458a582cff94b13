//! One load of the app: its functions, their bindings, and the worker that runs them.

use std::{any::Any, rc::Rc};

use tokio::task::{AbortHandle, spawn_local};

use super::{
    family::{Binder, ViewName},
    function::Function,
    invocation::{CALLED_BY_API, Firing, Runnable},
    runtime::Runtime,
};

pub(crate) struct Generation {
    pub(crate) runtime: Rc<Runtime>,
    pub(crate) functions: Vec<Function>,
    pub(crate) binders: Vec<Rc<dyn Binder>>,
}

/// Stops listening when dropped. Runs that have begun go on to their end.
pub(crate) struct Listeners(Vec<AbortHandle>);

impl Generation {
    pub(crate) fn describe(&self) -> Vec<func_workload_sdk::Function> {
        self.functions.iter().map(|function| function.describe(&self.runtime.host.url)).collect()
    }

    /// Sends the CLI the list of functions, with their next runs if it wants details.
    pub(crate) fn announce(&self) {
        let (events, mut functions) = (&self.runtime.host.events, self.describe());
        for (described, function) in functions.iter_mut().zip(&self.functions).filter(|_| events.is_detailed()) {
            described.next_run = self.next_run(function).map(|time| time.to_string());
        }
        events.emit(func_workload_sdk::HostEvent::Functions { functions });
    }

    pub(crate) fn next_run(&self, function: &Function) -> Option<jiff::Timestamp> {
        function.trigger.as_ref()?.next_run(&self.runnable(function).ok()?)
    }

    pub(crate) fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|function| function.name().eq_ignore_ascii_case(name))
    }

    /// The error is why the function is not running.
    pub(crate) fn runnable(&self, function: &Function) -> Result<Runnable, String> {
        Ok(Runnable { runtime: Rc::clone(&self.runtime), wiring: function.wiring.clone()? })
    }

    pub(crate) fn binder<B: Binder>(&self) -> Option<Rc<B>> {
        self.binders.iter().find_map(|binder| (Rc::clone(binder) as Rc<dyn Any>).downcast().ok())
    }

    /// The names under `/runtime/webhooks/` that this load serves.
    pub(crate) fn webhooks(&self) -> impl Iterator<Item = (String, &Rc<dyn Binder>)> {
        self.binders.iter().flat_map(|binder| binder.webhooks().into_iter().map(move |name| (name, binder)))
    }

    pub(crate) fn views(&self) -> impl Iterator<Item = (ViewName, &Rc<dyn Binder>)> {
        self.binders.iter().flat_map(|binder| binder.views().into_iter().map(move |view| (view, binder)))
    }

    /// The view's id and the page that stand in for a function's form.
    pub(crate) fn view_page(&self, function: &str) -> Option<(String, String)> {
        self.binders.iter().find_map(|binder| binder.view_page(function))
    }

    /// A run that the user asks for. The outer error is why the function is not running.
    pub(crate) fn manual_run(
        &self,
        function: &Function,
        input: String,
    ) -> Result<impl Future<Output = Result<(), String>> + use<>, String> {
        let (runnable, trigger) = (self.runnable(function)?, function.trigger.clone().ok_or("it has no trigger.")?);
        Ok(async move {
            let firing = trigger.manual_firing(input).await;
            let events = &runnable.runtime.host.events;
            let firing = firing.inspect_err(|error| events.say(func_workload_sdk::Level::Error, error))?;
            runnable
                .run(Firing { reason: CALLED_BY_API.to_owned(), ..firing })
                .await
                .map(drop)
                .map_err(|failure| failure.message)
        })
    }

    pub(super) fn listen(&self) -> Listeners {
        let enabled = self.functions.iter().filter(|function| !function.is_disabled);
        let listening = enabled.filter_map(|function| function.trigger.clone()?.listen(self.runnable(function).ok()?));
        Listeners(listening.map(|listener| spawn_local(listener).abort_handle()).collect())
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        self.0.iter().for_each(AbortHandle::abort);
    }
}
