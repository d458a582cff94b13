//! How a family of binding types plugs into the engine.

use std::{any::Any, rc::Rc};

use anyhow::Result;
use func_workload_sdk::{ShowView, View};
use futures::future::LocalBoxFuture;
use hyper::{Request, StatusCode};

use super::{
    function::Function,
    trigger::Trigger,
    wiring::{Input, Output},
};
use crate::{
    model::{Setup, Source},
    system::{
        body::RequestBody,
        http::{Answer, empty},
    },
};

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
    fn review(self: Rc<Self>, _: &mut [Function]) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {})
    }

    /// This load now serves.
    fn activate(self: Rc<Self>) {}

    /// Stops or resumes the triggers that do not listen through [`Trigger::listen`].
    fn set_listening(&self, _: bool) {}

    /// The names under `/runtime/webhooks/` that it serves, in lower case.
    fn webhooks(&self) -> Vec<String> {
        Vec::new()
    }

    /// Answers a request for one of its webhooks, whose key and origin have been checked.
    fn answer_webhook(self: Rc<Self>, _: String, _: Request<RequestBody>) -> LocalBoxFuture<'static, Answer> {
        Box::pin(async { empty(StatusCode::NOT_FOUND) })
    }

    /// What it adds to the dashboard.
    fn views(&self) -> Vec<ViewName> {
        Vec::new()
    }

    /// A page of the view with this id.
    fn show_view(self: Rc<Self>, _: String, _: ShowView) -> LocalBoxFuture<'static, Result<View, String>> {
        Box::pin(async { Ok(View::default()) })
    }

    /// The view's id and the page that stand in for a function's form.
    fn view_page(&self, _: &str) -> Option<(String, String)> {
        None
    }
}

pub(crate) struct ViewName {
    pub(crate) id: String,
    pub(crate) title: String,
}

pub(crate) enum Bound {
    Trigger(Rc<dyn Trigger>),
    Input(Box<dyn Input>),
    Output(Box<dyn Output>),
    /// An output that answers the trigger's caller.
    Response,
}
