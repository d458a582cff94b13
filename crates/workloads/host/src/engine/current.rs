//! The generation that new calls belong to.

use std::{cell::RefCell, rc::Rc};

use super::{
    generation::{Generation, Listeners},
    runtime::Gate,
};

#[derive(Default)]
pub(crate) struct Current {
    pub(crate) gate: Gate,
    generation: RefCell<Option<Rc<Generation>>>,
    listeners: RefCell<Option<Listeners>>,
}

impl Current {
    pub(crate) fn get(&self) -> Option<Rc<Generation>> {
        self.generation.borrow().clone()
    }

    /// The generation, once there is one and no reload is under way.
    pub(crate) async fn serving(&self) -> Option<Rc<Generation>> {
        self.gate.opened().await;
        self.get()
    }

    /// Hands the triggers over to `next`, and returns the generation that had them.
    pub(crate) fn replace(&self, next: Option<Rc<Generation>>) -> Option<Rc<Generation>> {
        self.listeners.take();
        next.iter().flat_map(|next| &next.binders).for_each(|binder| Rc::clone(binder).activate());
        let previous = self.generation.replace(next);
        self.resume();
        previous.inspect(|previous| {
            previous.runtime.is_replaced.set(true);
            previous.runtime.supervisor.make_obsolete();
        })
    }

    /// For the end, when binding workloads stop by themselves.
    pub(crate) fn stop_listening(&self) {
        self.listeners.take();
    }

    /// Stops the triggers that fire by themselves.
    pub(crate) fn drain(&self) {
        self.listeners.take();
        self.get().iter().flat_map(|generation| &generation.binders).for_each(|binder| binder.set_listening(false));
    }

    pub(crate) fn resume(&self) {
        if let Some(generation) = self.get() {
            self.listeners.borrow_mut().get_or_insert_with(|| generation.listen());
            generation.binders.iter().for_each(|binder| binder.set_listening(true));
        }
    }
}
