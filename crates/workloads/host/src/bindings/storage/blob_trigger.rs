//! The blob trigger: lists the container, and runs once for each version of a blob that has no receipt.

use std::{cell::RefCell, collections::HashMap, rc::Rc, time::Duration};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::Level;
use futures::future::LocalBoxFuture;
use serde_json::json;
use tokio::{sync::Semaphore, task::spawn_local, time::timeout};

use super::{
    blob_pattern::BlobPattern,
    client::{Account, Blob, Container, Queue, check_name},
    context::Context,
    outage::Outage,
    quarantine::Verdict,
};
use crate::{
    engine::{Firing, Runnable, Trigger},
    model::{Data, Pairs, Source, Trace, TriggerData},
};

const POLL_EVERY: Duration = Duration::from_secs(2);
const RECEIPTS: &str = "azure-webjobs-hosts";
const POISON_QUEUE: &str = "webjobs-blobtrigger-poison";

pub(super) struct BlobTrigger {
    context: Rc<Context>,
    account: Rc<Account>,
    pattern: BlobPattern,
}

struct Listener {
    context: Rc<Context>,
    function: Runnable,
    account: Rc<Account>,
    container: Container,
    receipts: Container,
    /// The ETag of each blob that is known to have a receipt.
    settled: RefCell<HashMap<String, String>>,
}

impl BlobTrigger {
    pub(super) fn new(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        Ok(Self {
            pattern: source.required("path")?.parse(BlobPattern::parse)?,
            account: context.account(source)?,
            context,
        })
    }
}

impl Trigger for BlobTrigger {
    fn listen(self: Rc<Self>, function: Runnable) -> Option<LocalBoxFuture<'static, ()>> {
        Some(Box::pin(async move { listen(&self, &function).await }))
    }

    fn manual_firing(&self, input: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        Box::pin(async move { manual_firing(&self.account, &self.pattern, &input).await })
    }
}

async fn listen(BlobTrigger { context, account, pattern }: &BlobTrigger, function: &Runnable) {
    let listener = Rc::new(Listener {
        context: Rc::clone(context),
        function: function.clone(),
        account: Rc::clone(account),
        container: Container::new(account, &pattern.container),
        receipts: Container::new(
            &context.accounts.get(&context.setup.settings, None).unwrap_or_else(|_| Rc::clone(account)),
            RECEIPTS,
        ),
        settled: RefCell::default(),
    });
    let outage = Outage::default();
    let slots = std::sync::Arc::new(Semaphore::new(context.config.blob_parallelism));
    context.ready().await;
    loop {
        function.runtime.gate.opened().await;
        let written = context.memory.has_written.notified();
        for (name, etag) in outage.watch(function, listener.container.list(&pattern.prefix).await).unwrap_or_default() {
            let is_settled = listener.settled.borrow().get(&name) == Some(&etag);
            let Some(captured) = pattern.capture(&name).filter(|_| !is_settled) else { continue };
            let Ok(slot) = slots.clone().acquire_owned().await else { return };
            let receipt = format!(
                "blobreceipts/{}/Host.Functions.{}/{etag}/{}/{name}",
                function.runtime.host_id(),
                function.name(),
                pattern.container
            );
            if !context.memory.blobs_in_flight.borrow_mut().insert(receipt.clone()) {
                continue;
            }
            let listener = Rc::clone(&listener);
            spawn_local(async move {
                let host = &listener.context.host;
                match listener.handle(&name, &etag, captured, &receipt).await {
                    Ok(()) => drop(listener.settled.borrow_mut().insert(name, etag)),
                    Err(error) => {
                        host.events.say(Level::Warning, format!("The blob '{name}' will be tried again: {error:#}"))
                    }
                }
                listener.context.memory.blobs_in_flight.borrow_mut().remove(&receipt);
                drop(slot);
            });
        }
        let _ = timeout(POLL_EVERY, written).await;
    }
}

impl Listener {
    async fn handle(&self, name: &str, etag: &str, captured: Pairs, receipt: &str) -> Result<()> {
        if self.receipts.read(receipt).await?.is_some() {
            return Ok(());
        }
        // A blob that has changed since the listing is found again, under its new ETag.
        let Some(blob) = self.container.read_with_metadata(name).await?.filter(|blob| blob.etag == etag) else {
            return Ok(());
        };
        let firing = firing(&self.container, name, blob, captured);
        for _ in 0..self.context.config.blob_attempts {
            match self.context.quarantine.run(&self.function, firing.clone()).await {
                Verdict::Succeeded => return self.receipts.write(receipt, bytes::Bytes::new()).await,
                Verdict::Undecided => anyhow::bail!("its worker was stopped"),
                Verdict::Failed => {}
            }
        }
        let notice = json!({
            "Type": "BlobTrigger", "FunctionId": format!("Host.Functions.{}", self.function.name()), "BlobType": "BlockBlob",
            "ContainerName": self.container.name, "BlobName": name, "ETag": format!("\"{etag}\""),
        });
        self.context.host.events.say(
            Level::Warning,
            format!("The blob '{name}' failed every attempt. Reporting it on the queue '{POISON_QUEUE}'."),
        );
        Queue::new(&self.account, POISON_QUEUE).send(&BASE64_STANDARD.encode(notice.to_string())).await?;
        self.receipts.write(receipt, bytes::Bytes::new()).await
    }
}

async fn manual_firing(account: &Rc<Account>, pattern: &BlobPattern, input: &str) -> Result<Firing, String> {
    let (container, name) = input.split_once('/').ok_or("The input of a blob trigger is `<container>/<blob>`.")?;
    check_name("container", container).map_err(|problem| format!("The input '{input}' {problem}."))?;
    let container = Container::new(account, container);
    let blob = container
        .read_with_metadata(name)
        .await
        .map_err(|error| format!("{error:#}"))?
        .ok_or_else(|| format!("The blob '{input}' does not exist."))?;
    Ok(firing(&container, name, blob, pattern.capture(name).unwrap_or_default()))
}

fn firing(container: &Container, name: &str, blob: Blob, captured: Pairs) -> Firing {
    let path = format!("{}/{name}", container.name);
    let properties = json!({
        "ContentLength": blob.content.len(), "Length": blob.content.len(), "ContentType": blob.content_type,
        "ETag": format!("\"{}\"", blob.etag), "LastModified": blob.last_modified.to_string(),
    });
    let mut data = TriggerData::default();
    data.set("BlobTrigger", Data::String(path.clone()));
    data.set("Uri", Data::json(&blob.url));
    data.set("Properties", Data::json(&properties));
    data.set("Metadata", Data::json(&blob.metadata));
    captured.0.into_iter().for_each(|(name, value)| data.set(&name, Data::String(value)));
    Firing {
        reason: format!("New blob detected: {path}"),
        value: Data::Bytes(blob.content),
        data,
        trace: Trace::default(),
    }
}
