//! The blob trigger: lists the container, and runs once for each version of a blob that has no receipt.

use std::{
    cell::RefCell,
    rc::{Rc, Weak},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context as _, Result, anyhow};
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::Level;
use futures::future::LocalBoxFuture;
use serde_json::json;
use tokio::{sync::Semaphore, task::spawn_local, time::timeout};

use super::{
    blob_pattern::BlobPattern,
    client::{Account, Blob, Container, Listed, Queue, check_name},
    context::Context,
    outage::Outage,
    quarantine::Verdict,
    receipts::{Claim, Receipts},
};
use crate::{
    engine::{Firing, Runnable, Trigger},
    model::{Data, Pairs, Source, Trace, TriggerData},
};

const POLL_EVERY: Duration = Duration::from_secs(1);
const RECEIPTS: &str = "azure-webjobs-hosts";
pub(super) const POISON_QUEUE: &str = "webjobs-blobtrigger-poison";

pub(super) struct BlobTrigger {
    context: Rc<Context>,
    account: Rc<Account>,
    pattern: BlobPattern,
    form: Form,
    /// Its `source` is Event Grid, so it has a webhook. The container is listed too, since Azurite sends no events.
    pub(super) is_announced: bool,
    listener: RefCell<Weak<Listener>>,
}

/// What the function gets for a blob.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Bytes,
    Text,
    Client,
}

pub(super) struct Listener {
    trigger: Rc<BlobTrigger>,
    function: Runnable,
    container: Container,
    receipts: Rc<Receipts>,
    slots: Arc<Semaphore>,
}

impl BlobTrigger {
    pub(super) fn new(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        let form = match source.raw("dataType") {
            _ if source.wants_sdk_type() => Form::Client,
            Some(kind) if kind.eq_ignore_ascii_case("string") => Form::Text,
            _ => Form::Bytes,
        };
        Ok(Self {
            pattern: source.required("path")?.parse(BlobPattern::parse)?,
            account: context.account(source)?,
            form,
            is_announced: source.raw("source").is_some_and(|name| name.eq_ignore_ascii_case("EventGrid")),
            listener: RefCell::default(),
            context,
        })
    }

    pub(super) fn listener(&self) -> Option<Rc<Listener>> {
        self.listener.borrow().upgrade()
    }

    async fn fetch_by_path(&self, path: &str) -> Result<Firing> {
        let (container, name) = path.split_once('/').context("The input of a blob trigger is `<container>/<blob>`.")?;
        check_name("container", container).map_err(|problem| anyhow!("The input '{path}' {problem}."))?;
        let container = Container::new(&self.account, container);
        let blob = container.read_with_metadata(name, self.form != Form::Client).await?;
        let blob = blob.with_context(|| format!("The blob '{path}' does not exist."))?;
        firing(self.form, &container, name, blob, self.pattern.capture(name).unwrap_or_default())
    }
}

impl Trigger for BlobTrigger {
    fn listen(self: Rc<Self>, function: Runnable) -> Option<LocalBoxFuture<'static, ()>> {
        let listener = Listener::new(Rc::clone(&self), function);
        self.listener.replace(Rc::downgrade(&listener));
        Some(Box::pin(listener.listen()))
    }

    fn manual_firing(&self, input: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        Box::pin(async move { self.fetch_by_path(&input).await.map_err(|error| format!("{error:#}")) })
    }
}

impl Listener {
    fn new(trigger: Rc<BlobTrigger>, function: Runnable) -> Rc<Self> {
        let BlobTrigger { context, account, pattern, .. } = &*trigger;
        let container = Container::new(account, &pattern.container);
        let own_account = context.accounts.get(&context.setup.settings, None).unwrap_or_else(|_| Rc::clone(account));
        let (store, host_id) = (Container::new(&own_account, RECEIPTS), function.runtime.host_id());
        let receipts = Receipts::new(&context.memory.ledgers, store, host_id, function.name(), &container);
        let slots = Arc::new(Semaphore::new(context.config.blob_parallelism));
        Rc::new(Self { trigger, function, container, receipts, slots })
    }

    async fn listen(self: Rc<Self>) {
        let (BlobTrigger { context, pattern, .. }, outage) = (&*self.trigger, Outage::default());
        context.ready().await;
        loop {
            self.function.runtime.gate.opened().await;
            let written = context.memory.has_written.notified();
            if let Some(blobs) = outage.watch(&self.function, self.container.list(&pattern.prefix).await) {
                self.receipts.keep_up_with(&blobs).await;
                for blob in blobs {
                    self.start(&blob).await;
                }
            }
            let _ = timeout(POLL_EVERY, written).await;
        }
    }

    pub(super) fn function_name(&self) -> &str {
        self.function.name()
    }

    pub(super) fn container_name(&self) -> &str {
        &self.container.name
    }

    /// Takes up a blob that an event names. Its receipt keeps the listing from running it again, and the reverse.
    pub(super) async fn announce(self: Rc<Self>, name: String) {
        self.trigger.context.ready().await;
        let problem = match self.container.read_with_metadata(&name, false).await {
            _ if self.trigger.pattern.capture(&name).is_none() => "does not fit the trigger's path".to_owned(),
            Ok(Some(blob)) if self.receipts.is_known(&name, &blob.etag) => {
                let note =
                    format!("'{}' has had this version of '{name}', so its event runs nothing.", self.function.name());
                return self.trigger.context.host.events.say(Level::Information, note);
            }
            // An event that was written by hand has a made-up ETag, so the blob is taken as it is now.
            Ok(Some(blob)) => return self.start(&Listed { name, etag: blob.etag, length: blob.length }).await,
            Ok(None) => "does not exist".to_owned(),
            Err(error) => format!("cannot be read: {error:#}"),
        };
        self.warn(format!("An event for '{}' names the blob '{name}', which {problem}.", self.function.name()));
    }

    /// Waits until there is room for a blob that is new to the function, and then runs it in the background.
    async fn start(self: &Rc<Self>, blob: &Listed) {
        let Some(mut claim) = self.receipts.claim(&blob.name, &blob.etag) else { return };
        let Some(captured) = self.trigger.pattern.capture(&blob.name) else { return };
        let slot = Arc::clone(&self.slots).acquire_owned().await;
        let room = self
            .trigger
            .context
            .memory
            .blob_budget
            .reserve(if self.trigger.form == Form::Client { 0 } else { blob.length })
            .await;
        let listener = Rc::clone(self);
        spawn_local(async move {
            if let Err(error) = listener.handle(&mut claim, captured).await {
                listener.warn(format!("The blob '{}' will be tried again: {error:#}", claim.name()));
            }
            drop((slot, room));
        });
    }

    async fn handle(&self, claim: &mut Claim, captured: Pairs) -> Result<()> {
        if claim.was_handled().await? {
            return Ok(());
        }
        // A blob that has changed since the listing is found again, under its new ETag.
        let blob = self.container.read_with_metadata(claim.name(), self.trigger.form != Form::Client).await?;
        let Some(blob) = blob.filter(|blob| blob.etag == claim.etag()) else { return Ok(()) };
        let (firing, context) =
            (firing(self.trigger.form, &self.container, claim.name(), blob, captured)?, &self.trigger.context);
        for _ in 0..context.config.blob_attempts {
            match context.quarantine.run(&self.function, firing.clone()).await {
                Verdict::Succeeded => return claim.settle().await,
                Verdict::Undecided => return Ok(()),
                Verdict::Failed => {}
            }
        }
        let (name, function) = (claim.name(), format!("Host.Functions.{}", self.function.name()));
        let notice = json!({
            "Type": "BlobTrigger", "FunctionId": function, "BlobType": "BlockBlob",
            "ContainerName": self.container.name, "BlobName": name, "ETag": format!("\"{}\"", claim.etag()),
        });
        self.warn(format!("The blob '{name}' failed every attempt. Reporting it on the queue '{POISON_QUEUE}'."));
        Queue::new(&self.trigger.account, POISON_QUEUE).send(&BASE64_STANDARD.encode(notice.to_string())).await?;
        claim.settle().await
    }

    fn warn(&self, warning: String) {
        self.trigger.context.host.events.say(Level::Warning, warning);
    }
}

fn firing(form: Form, container: &Container, name: &str, blob: Blob, captured: Pairs) -> Result<Firing> {
    let path = format!("{}/{name}", container.name);
    let properties = json!({
        "ContentLength": blob.length, "Length": blob.length, "ContentType": blob.content_type,
        "ETag": format!("\"{}\"", blob.etag), "LastModified": blob.last_modified.to_string(),
    });
    let mut data = TriggerData::default();
    data.set("BlobTrigger", Data::String(path.clone()));
    data.set("Uri", Data::json(&blob.url));
    data.set("Properties", Data::json(&properties));
    data.set("Metadata", Data::json(&blob.metadata));
    captured.0.into_iter().for_each(|(name, value)| data.set(&name, Data::String(value)));
    let value = match form {
        Form::Bytes => Data::Bytes(blob.content),
        Form::Text => Data::file_text(blob.content),
        Form::Client => container.model(name)?,
    };
    Ok(Firing { reason: format!("New blob detected: {path}"), value: Some(value), data, trace: Trace::default() })
}
