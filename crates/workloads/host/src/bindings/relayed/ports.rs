//! A trigger, an input or an output that a workload serves.

use std::rc::Rc;

use anyhow::{Error, Result, anyhow};
use func_workload_sdk::{BindingValue, ManualTrigger, ReadBinding, Triggered, WriteBinding};
use futures::future::LocalBoxFuture;
use serde_json::Value;

use super::{
    fields::with_expressions,
    peer::Peer,
    values::{from_data, from_trigger_data, to_data, to_trigger_data},
};
use crate::{
    engine::{Firing, Input, Output, Trigger},
    model::{Data, Trace, TriggerData},
};

pub(super) struct RelayedBinding {
    pub(super) peer: Rc<Peer>,
    pub(super) function: String,
    /// With its settings filled in.
    pub(super) binding: Value,
}

impl RelayedBinding {
    fn blame(&self, sent: &str) -> Error {
        anyhow!("the {} workload sent {sent}", self.peer.offer.name)
    }

    async fn fire(&self, input: String) -> Result<Firing> {
        let (function, binding) = (self.function.clone(), self.binding.clone());
        let Triggered { value, trigger_data } = match self.peer.offer.bindings.manual_runs {
            true => self.peer.ask(&self.function, ManualTrigger { function, binding, input }).await?,
            false => Triggered { value: BindingValue::String(input), trigger_data: Default::default() },
        };
        let value = Some(to_data(value).map_err(|sent| self.blame(sent))?);
        let data = to_trigger_data(trigger_data, value.as_ref()).map_err(|sent| self.blame(sent))?;
        Ok(Firing { reason: String::new(), value, data, trace: Trace::default() })
    }
}

impl Trigger for RelayedBinding {
    fn manual_firing(&self, input: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        Box::pin(async { self.fire(input).await.map_err(|error| format!("{error:#}")) })
    }

    fn takes_retry_policy(&self) -> bool {
        true
    }
}

impl Input for RelayedBinding {
    fn read<'a>(&'a self, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<Option<Data>>> {
        Box::pin(async {
            let binding = with_expressions(&self.binding, data).map_err(Error::msg)?;
            let request =
                ReadBinding { function: self.function.clone(), binding, trigger_data: from_trigger_data(data) };
            let read = self.peer.ask(&self.function, request).await?;
            read.value.map(to_data).transpose().map_err(|sent| self.blame(sent))
        })
    }
}

impl Output for RelayedBinding {
    fn write<'a>(&'a self, value: Data, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<()>> {
        Box::pin(async {
            let (function, trigger_data) = (self.function.clone(), from_trigger_data(data));
            let binding = with_expressions(&self.binding, data).map_err(Error::msg)?;
            self.peer
                .ask(&self.function, WriteBinding { function, binding, trigger_data, value: from_data(value) })
                .await
        })
    }
}
