use std::{any::Any, rc::Rc};

use super::{
    invocation::{CALLED_BY_API, Firing},
    trigger::Trigger,
    wiring::Wiring,
};
use crate::model::{Declaration, OTHER_HOST};

/// One of the app's functions, whether or not it can run.
pub(crate) struct Function {
    pub(crate) declaration: Declaration,
    pub(crate) is_disabled: bool,
    /// A few words for its line in the list.
    pub(crate) note: Option<String>,
    /// A function whose code does not load keeps its trigger, so that no other function answers in its place.
    pub(super) trigger: Option<Rc<dyn Trigger>>,
    /// Or why it is not running.
    pub(super) wiring: Result<Rc<Wiring>, String>,
}

impl Function {
    pub(crate) fn name(&self) -> &str {
        &self.declaration.name
    }

    pub(crate) fn error(&self) -> Option<&String> {
        self.wiring.as_ref().err()
    }

    pub(crate) fn fail(&mut self, reason: String) {
        (self.trigger, self.wiring) = (None, Err(reason));
    }

    /// Its trigger, if that is a `T`, even if its code does not load.
    pub(crate) fn claimed<T: Trigger>(&self) -> Option<&T> {
        (self.trigger.as_deref()? as &dyn Any).downcast_ref()
    }

    /// Its trigger, if that is a `T` and the function can run.
    pub(crate) fn running<T: Trigger>(&self) -> Option<&T> {
        self.claimed().filter(|_| self.wiring.is_ok())
    }

    /// What its trigger would hand over for an input that the user gave.
    pub(crate) async fn manual_firing(&self, input: String) -> Result<Firing, String> {
        let firing = self.trigger.as_ref().ok_or("it has no trigger.")?.manual_firing(input).await?;
        Ok(Firing { reason: CALLED_BY_API.to_owned(), ..firing })
    }

    pub(crate) fn url(&self, base: &str) -> Option<String> {
        let path = self.trigger.as_ref().filter(|_| self.wiring.is_ok())?.path()?;
        Some(format!("{base}/{path}"))
    }

    pub(crate) fn describe(&self, base: &str) -> func_workload_sdk::Function {
        func_workload_sdk::Function {
            name: self.name().to_owned(),
            bindings: self.declaration.bindings.clone(),
            url: self.url(base),
            disabled: self.is_disabled,
            error: self.error().cloned(),
            unsupported: self.error().is_some_and(|error| error.contains(OTHER_HOST)),
            note: self.note.clone(),
            next_run: None,
        }
    }
}
