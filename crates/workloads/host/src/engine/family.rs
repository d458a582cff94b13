//! How a family of binding types plugs into the engine.

use std::{any::Any, rc::Rc};

use anyhow::Result;

use super::{
    function::Function,
    trigger::Trigger,
    wiring::{Input, Output},
};
use crate::model::{Setup, Source};

/// Some binding types, with whatever they keep across reloads.
pub(crate) trait Family {
    /// Reads the family's section of `host.json`, for one load of the app.
    fn binder(self: Rc<Self>, setup: &Rc<Setup>) -> Result<Rc<dyn Binder>>;
}

/// A family's part in one load of the app.
pub(crate) trait Binder: Any {
    /// `None` for a type of another family. An error stops only the binding's function.
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String>;

    /// Looks at all the functions together, and fails those that cannot run.
    fn review(&self, _: &mut [Function]) {}

    /// This load now serves.
    fn activate(self: Rc<Self>) {}
}

pub(crate) enum Bound {
    Trigger(Rc<dyn Trigger>),
    Input(Box<dyn Input>),
    Output(Box<dyn Output>),
    /// An output that answers the trigger's caller.
    Response,
}
