//! The blob input and output.

use std::rc::Rc;

use anyhow::{Error, Result};
use futures::future::LocalBoxFuture;

use super::{
    client::{Account, Container, check_name},
    context::Context,
};
use crate::{
    engine::{Input, Output},
    model::{Data, Source, Template, TriggerData},
};

pub(super) struct BlobBinding {
    context: Rc<Context>,
    account: Rc<Account>,
    /// It may hold binding expressions.
    path: Template,
    is_binary: bool,
    wants_client: bool,
}

impl BlobBinding {
    pub(super) fn new(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        let path = source.required("path")?;
        Ok(Self {
            path,
            account: context.account(source)?,
            is_binary: source.is_binary(),
            wants_client: source.wants_sdk_type(),
            context,
        })
    }

    async fn locate(&self, data: &TriggerData) -> Result<(Container, String)> {
        self.context.ready().await;
        let path = self.path.fill(data).map_err(Error::msg)?;
        let blame = |problem: &str| Error::msg(self.path.blame(&path, problem));
        let (container, name) = path
            .split_once('/')
            .or(self.wants_client.then_some((&path, "")))
            .ok_or_else(|| blame("is not `<container>/<blob>`"))?;
        check_name("container", container).map_err(|problem| blame(&problem))?;
        Ok((Container::new(&self.account, container), name.to_owned()))
    }
}

impl Input for BlobBinding {
    fn read<'a>(&'a self, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<Option<Data>>> {
        Box::pin(async {
            let (container, name) = self.locate(data).await?;
            if self.wants_client {
                return container.model(&name).map(Some);
            }
            let content = container.read(&name).await?.map(|blob| blob.content);
            Ok(content.map(if self.is_binary { Data::Bytes } else { Data::file_text }))
        })
    }
}

impl Output for BlobBinding {
    fn write<'a>(&'a self, value: Data, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<()>> {
        Box::pin(async {
            let (container, name) = self.locate(data).await?;
            container.write(&name, value.into_bytes()).await?;
            self.context.has_written();
            Ok(())
        })
    }
}
