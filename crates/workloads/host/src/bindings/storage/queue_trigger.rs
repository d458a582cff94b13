//! The queue trigger. A message is deleted only after its function and outputs have succeeded.

use std::{cell::Cell, rc::Rc, time::Duration};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use func_workload_sdk::Level;
use futures::future::LocalBoxFuture;
use jiff::Timestamp;
use tokio::{sync::Notify, task::spawn_local, time::timeout};

use super::{
    client::{Account, Message, Queue, check_name},
    context::Context,
    lease::{LEASE, Lease},
    outage::Outage,
    quarantine::Verdict,
};
use crate::{
    engine::{Firing, Runnable, Trigger},
    model::{Data, Source, Trace, TriggerData, expression},
};

const AZURES_LEASE: Duration = Duration::from_secs(10 * 60);
const SHORTEST_POLL: Duration = Duration::from_millis(100);
const MAX_NAME_LENGTH: usize = 63;
const POISON: &str = "-poison";

pub(super) struct QueueTrigger {
    context: Rc<Context>,
    account: Rc<Account>,
    queue: String,
    form: Form,
}

/// What the function gets for a message.
#[derive(Clone, Copy)]
enum Form {
    Text,
    Bytes,
    SdkType,
}

struct Listener {
    context: Rc<Context>,
    function: Runnable,
    form: Form,
    queue: Queue,
    poison: Option<Queue>,
    in_flight: Cell<usize>,
    one_finished: Notify,
}

impl QueueTrigger {
    pub(super) fn new(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        let queue = source.required("queueName")?.parse(|name| {
            let name = name.to_lowercase();
            check_name("queue", &name).map(|()| name)
        })?;
        let plain = if source.is_binary() { Form::Bytes } else { Form::Text };
        let form = if source.wants_sdk_type() { Form::SdkType } else { plain };
        Ok(Self { queue, account: context.account(source)?, form, context })
    }
}

impl Trigger for QueueTrigger {
    fn listen(self: Rc<Self>, function: Runnable) -> Option<LocalBoxFuture<'static, ()>> {
        Some(Box::pin(async move { listen(&self, &function).await }))
    }

    fn manual_firing(&self, input: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        let (id, now) = (expression::new_guid(), Timestamp::now());
        let message =
            Message { id, dequeue_count: 1, inserted: now, expires: now, next_visible: now, ..Message::default() };
        Box::pin(async move { Ok(firing(self.form, &self.queue, &message, input.into())) })
    }
}

/// A poison queue has none, and neither has a queue whose name is too long.
pub(super) fn poison_name(queue: &str) -> Option<String> {
    (!queue.ends_with(POISON) && queue.len() + POISON.len() <= MAX_NAME_LENGTH).then(|| format!("{queue}{POISON}"))
}

async fn listen(QueueTrigger { context, account, queue: name, form }: &QueueTrigger, function: &Runnable) {
    let listener = Rc::new(Listener {
        context: Rc::clone(context),
        function: function.clone(),
        form: *form,
        queue: Queue::new(account, name),
        poison: poison_name(name).map(|name| Queue::new(account, &name)),
        in_flight: Cell::new(0),
        one_finished: Notify::new(),
    });
    let config = &context.config.queues;
    let (outage, mut pause) = (Outage::default(), SHORTEST_POLL);
    context.ready().await;
    loop {
        while listener.in_flight.get() > config.new_batch_threshold {
            listener.one_finished.notified().await;
        }
        function.runtime.gate.opened().await;
        let written = context.memory.has_written.notified();
        // A task of its own: messages that were fetched must be run even if a reload stops this listener.
        let Ok(fetched) = spawn_local(Rc::clone(&listener).fetch()).await else { return };
        let has_more = outage.watch(function, fetched).is_some_and(|count| count > 0);
        let idle = async {
            tokio::select! { () = written => {}, () = listener.one_finished.notified() => {} }
        };
        let is_busy =
            has_more || timeout(pause.min(config.max_polling_interval.max(SHORTEST_POLL)), idle).await.is_ok();
        pause = if is_busy { SHORTEST_POLL } else { pause.saturating_mul(2) };
    }
}

impl Listener {
    async fn fetch(self: Rc<Self>) -> Result<usize> {
        let messages = self.queue.receive(self.context.config.queues.batch_size, LEASE).await?;
        let count = messages.len();
        self.in_flight.update(|in_flight| in_flight + count);
        for message in messages {
            let listener = Rc::clone(&self);
            spawn_local(async move {
                let id = message.id.clone();
                if let Err(error) = listener.handle(message).await {
                    listener.say(format!(
                        "The message {id} stays on '{}' and will come again: {error:#}",
                        listener.queue.name
                    ));
                }
                listener.in_flight.update(|in_flight| in_flight - 1);
                listener.one_finished.notify_one();
            });
        }
        Ok(count)
    }

    async fn handle(&self, message: Message) -> Result<()> {
        let Some(lease) = self.context.memory.leases.take(&self.queue, &message) else { return Ok(()) };
        let config = &self.context.config.queues;
        let content = match config.is_base64 {
            true => BASE64_STANDARD.decode(message.text.trim()).ok(),
            false => Some(message.text.clone().into_bytes()),
        };
        let verdict = match content {
            _ if lease.is_finished() => Verdict::Succeeded,
            None => {
                let id = &message.id;
                self.say(format!("Message decoding has failed! Check MessageEncoding settings. MessageId={id}."));
                return self.give_up(&message, lease).await;
            }
            Some(_) if message.dequeue_count > config.max_dequeue_count => Verdict::Failed,
            Some(content) => {
                let firing = firing(self.form, &self.queue.name, &message, content.into());
                lease.renewed_during(self.context.quarantine.run(&self.function, firing)).await
            }
        };
        match (verdict, &self.poison) {
            (Verdict::Succeeded, _) => lease.finish().await,
            (Verdict::Undecided, _) => lease.hide(Duration::ZERO).await,
            (Verdict::Failed, None) => self.give_up(&message, lease).await,
            (Verdict::Failed, _) if message.dequeue_count < config.max_dequeue_count => {
                lease.hide(config.retry_delay).await
            }
            (Verdict::Failed, Some(poison)) => {
                let (most, poison) = (config.max_dequeue_count, &poison.name);
                self.say(format!("Message has reached MaxDequeueCount of {most}. Moving message to queue '{poison}'."));
                self.give_up(&message, lease).await
            }
        }
    }

    async fn give_up(&self, message: &Message, lease: Lease<'_>) -> Result<()> {
        let Some(poison) = &self.poison else {
            let (id, queue, minutes) = (&message.id, &self.queue.name, AZURES_LEASE.as_secs() / 60);
            let fate = match message.dequeue_count < self.context.config.queues.max_dequeue_count {
                true => format!("hidden for {minutes} minutes before its next attempt"),
                false => "and has used up its attempts".to_owned(),
            };
            self.say(format!("'{queue}' has no poison queue, so, as in Azure, the message {id} stays on it, {fate}."));
            return lease.hide(AZURES_LEASE).await;
        };
        lease.renewed_during(poison.send(&message.text)).await?;
        self.context.has_written();
        lease.finish().await
    }

    fn say(&self, warning: String) {
        self.context.host.events.say(Level::Warning, warning);
    }
}

fn firing(form: Form, queue: &str, message: &Message, content: Bytes) -> Firing {
    let as_text = Data::text_or_bytes(content.clone());
    let time = |time: Timestamp| Data::json(&time.strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string());
    let mut data = TriggerData::default();
    if matches!(as_text, Data::String(_)) {
        data.set("QueueTrigger", as_text.clone());
    }
    data.set("DequeueCount", Data::json(&message.dequeue_count));
    data.set("ExpirationTime", time(message.expires));
    data.set("Id", Data::String(message.id.clone()));
    data.set("InsertionTime", time(message.inserted));
    data.set("NextVisibleTime", time(message.next_visible));
    data.set("PopReceipt", Data::String(message.pop_receipt.clone()));
    data.add_properties(&content);
    let value = Some(match form {
        Form::Text => as_text,
        Form::Bytes => Data::Bytes(content),
        Form::SdkType => sdk_type(message, &content),
    });
    Firing { reason: format!("New queue message detected on '{queue}'."), value, data, trace: Trace::default() }
}

fn sdk_type(message: &Message, content: &[u8]) -> Data {
    let fields = serde_json::json!({
        "MessageId": message.id,
        "PopReceipt": message.pop_receipt,
        "MessageText": String::from_utf8_lossy(content),
        "DequeueCount": message.dequeue_count,
        "NextVisibleOn": message.next_visible.to_string(),
        "InsertedOn": message.inserted.to_string(),
        "ExpiresOn": message.expires.to_string(),
    });
    Data::json_model("AzureStorageQueues", &fields)
}
