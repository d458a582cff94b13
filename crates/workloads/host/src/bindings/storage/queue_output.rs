use std::rc::Rc;

use anyhow::{Error, Result};
use futures::future::LocalBoxFuture;
use serde_json::value::RawValue;

use super::{
    client::{Account, Queue, check_name},
    context::Context,
};
use crate::{
    engine::Output,
    model::{Data, Source, Template, TriggerData},
};

pub(super) struct QueueOutput {
    context: Rc<Context>,
    account: Rc<Account>,
    /// It may hold binding expressions.
    queue: Template,
}

impl QueueOutput {
    pub(super) fn new(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        Ok(Self { queue: source.required("queueName")?, account: context.account(source)?, context })
    }

    async fn send(&self, value: Data, data: &TriggerData) -> Result<()> {
        self.context.ready().await;
        let name = self.queue.fill(data).map_err(Error::msg)?.to_lowercase();
        check_name("queue", &name).map_err(|problem| Error::msg(self.queue.blame(&name, &problem)))?;
        for content in messages(value).into_iter().map(Data::into_bytes) {
            let text = self.context.config.queues.encode(content)?;
            Queue::new(&self.account, &name).send(&text).await?;
        }
        self.context.has_written();
        Ok(())
    }
}

impl Output for QueueOutput {
    fn write<'a>(&'a self, value: Data, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<()>> {
        Box::pin(self.send(value, data))
    }
}

/// An array, also one in a string, is one message for each element.
fn messages(value: Data) -> Vec<Data> {
    let elements = if let Data::String(text) | Data::Json(text) = &value {
        serde_json::from_str::<Vec<Box<RawValue>>>(text).ok()
    } else {
        None
    };
    elements.map_or_else(
        || vec![value],
        |elements| {
            elements.iter().filter(|raw| raw.get() != "null").map(|raw| Data::Json(raw.get().to_owned())).collect()
        },
    )
}
