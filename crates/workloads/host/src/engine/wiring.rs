//! What a function reads before it runs, and writes afterwards.

use std::rc::Rc;

use anyhow::Result;
use futures::future::LocalBoxFuture;

use crate::model::{Data, Retry, Signature, Threshold, TriggerData};

pub(crate) trait Input {
    fn read<'a>(&'a self, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<Option<Data>>>;
}

pub(crate) trait Output {
    /// Completes once the value is stored.
    fn write<'a>(&'a self, value: Data, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<()>>;
}

pub(crate) struct Wiring {
    pub(super) signature: Rc<Signature>,
    /// In the order of the signature's inputs.
    pub(super) inputs: Vec<Box<dyn Input>>,
    /// In the order of the signature's outputs; `None` for a response.
    pub(super) outputs: Vec<Option<Box<dyn Output>>>,
    pub(super) retry: Option<Retry>,
    /// For the lines around an invocation.
    pub(super) host_logs: Threshold,
}
