//! The queue trigger. A message is deleted only after its function and outputs have succeeded.

use std::{cell::Cell, rc::Rc, time::Duration};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use func_workload_sdk::Level;
use jiff::Timestamp;
use tokio::{sync::Notify, task::spawn_local, time::timeout};

use super::Outage;
use crate::{
    app::{Runnable, expression},
    data::{Data, Pairs},
    generation::Generation,
    invocation::{self, Firing},
    storage::{Account, Message, Queue},
    worker::Trace,
};

/// Azure hides a message for ten minutes. A short lease, renewed, brings it back soon after a host is killed.
const LEASE: Duration = Duration::from_secs(15);
const RENEW_EVERY: Duration = Duration::from_secs(5);
const SHORTEST_POLL: Duration = Duration::from_millis(100);
const MAX_NAME_LENGTH: usize = 63;
const POISON: &str = "-poison";

struct Listener {
    generation: Rc<Generation>,
    function: Rc<Runnable>,
    queue: Queue,
    poison: Option<Queue>,
    in_flight: Cell<usize>,
    one_finished: Notify,
}

pub(super) async fn listen(generation: &Rc<Generation>, function: &Rc<Runnable>, account: &Rc<Account>, name: &str) {
    let has_poison = !name.ends_with(POISON) && name.len() + POISON.len() <= MAX_NAME_LENGTH;
    let listener = Rc::new(Listener {
        generation: Rc::clone(generation),
        function: Rc::clone(function),
        queue: Queue::new(account, name),
        poison: has_poison.then(|| Queue::new(account, &format!("{name}{POISON}"))),
        in_flight: Cell::new(0),
        one_finished: Notify::new(),
    });
    let (host, config) = (&generation.host, &generation.config.queues);
    let (outage, mut pause) = (Outage::default(), SHORTEST_POLL);
    host.emulator.ready().await;
    loop {
        while listener.in_flight.get() > config.new_batch_threshold {
            listener.one_finished.notified().await;
        }
        host.serving().await;
        let written = host.triggers.has_written.notified();
        // A task of its own: messages that were fetched must be run even if a reload stops this listener.
        let Ok(fetched) = spawn_local(Rc::clone(&listener).fetch()).await else { return };
        let has_more = outage.watch(generation, function, fetched).is_some_and(|count| count > 0);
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
        let messages = self.queue.receive(self.generation.config.queues.batch_size, LEASE).await?;
        let count = messages.len();
        self.in_flight.update(|in_flight| in_flight + count);
        for message in messages {
            let listener = Rc::clone(&self);
            spawn_local(async move {
                let id = message.id.clone();
                if let Err(error) = listener.handle(message).await {
                    listener.say(
                        Level::Warning,
                        format!("The message {id} stays on '{}' and will come again: {error:#}", listener.queue.name),
                    );
                }
                listener.in_flight.update(|in_flight| in_flight - 1);
                listener.one_finished.notify_one();
            });
        }
        Ok(count)
    }

    async fn handle(&self, mut message: Message) -> Result<()> {
        let config = &self.generation.config.queues;
        let content = if config.is_base64 {
            BASE64_STANDARD.decode(message.text.trim()).ok()
        } else {
            Some(message.text.clone().into_bytes())
        };
        let Some(content) = content else {
            self.say(
                Level::Warning,
                format!("Message decoding has failed! Check MessageEncoding settings. MessageId={}.", message.id),
            );
            return self.move_to_poison(&message).await;
        };
        if message.dequeue_count <= config.max_dequeue_count {
            let firing = firing(&self.function, &self.queue.name, &message, content.into());
            let mut run = std::pin::pin!(invocation::run(&self.generation, &self.function, firing));
            let outcome = loop {
                match timeout(RENEW_EVERY, &mut run).await {
                    Ok(outcome) => break outcome,
                    // A failed renewal is tried again; at worst the message is delivered twice.
                    Err(_) => drop(self.queue.hide(&mut message, LEASE).await),
                }
            };
            match outcome {
                Ok(()) => return self.queue.delete(&message).await,
                Err(_) if self.generation.host.children.are_stopping() => return Ok(()),
                Err(_) if message.dequeue_count < config.max_dequeue_count => {
                    return self.queue.hide(&mut message, config.retry_delay).await;
                }
                Err(_) => {}
            }
        }
        if let Some(poison) = &self.poison {
            self.say(
                Level::Warning,
                format!(
                    "Message has reached MaxDequeueCount of {}. Moving message to queue '{}'.",
                    config.max_dequeue_count, poison.name
                ),
            );
        }
        self.move_to_poison(&message).await
    }

    async fn move_to_poison(&self, message: &Message) -> Result<()> {
        let Some(poison) = &self.poison else { return Ok(()) };
        poison.send(&message.text).await?;
        self.generation.host.triggers.has_written.notify_waiters();
        self.queue.delete(message).await
    }

    fn say(&self, level: Level, message: String) {
        self.generation.host.events.say(level, message);
    }
}

pub(super) fn manual_firing(function: &Runnable, queue: &str, input: String) -> Firing {
    let now = Timestamp::now();
    let message = Message {
        id: expression::new_guid(),
        dequeue_count: 1,
        inserted: now,
        expires: now,
        next_visible: now,
        ..Message::default()
    };
    firing(function, queue, &message, input.into())
}

fn firing(function: &Runnable, queue: &str, message: &Message, content: Bytes) -> Firing {
    let as_text = Data::text_or_bytes(content.clone());
    let time = |time: Timestamp| Data::json(&time.strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string());
    let mut data = Pairs::default();
    if matches!(as_text, Data::String(_)) {
        data.set("QueueTrigger", as_text.clone());
    }
    data.set("DequeueCount", Data::json(&message.dequeue_count));
    data.set("ExpirationTime", time(message.expires));
    data.set("Id", Data::String(message.id.clone()));
    data.set("InsertionTime", time(message.inserted));
    data.set("NextVisibleTime", time(message.next_visible));
    data.set("PopReceipt", Data::String(message.pop_receipt.clone()));
    expression::add_properties(&mut data, &content);
    let value = if function.trigger.is_binary { Data::Bytes(content) } else { as_text };
    Firing { reason: format!("New queue message detected on '{queue}'."), value, data, trace: Trace::default() }
}
