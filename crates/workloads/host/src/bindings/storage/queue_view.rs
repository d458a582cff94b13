//! The dashboard's view of the app's queues: how many messages wait in each, and in its poison queue.

use std::{cell::RefCell, rc::Rc};

use anyhow::{Context as _, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::{View, ViewCell, ViewPart, ViewTone};
use futures::future::{OptionFuture, join, join_all};

use super::{
    blob_trigger::POISON_QUEUE,
    client::{Account, Message, Queue, check_name},
    context::Context,
    queue_trigger::poison_name,
};
use crate::model::Source;

const POISON_PAGE: &str = "poison/";

#[derive(Default)]
pub(super) struct QueueView(RefCell<Vec<Rc<Watched>>>);

struct Watched {
    account: Rc<Account>,
    /// `None` for blob triggers, which have only a poison queue.
    queue: Option<Queue>,
    poison: Option<Queue>,
    /// Its name as the binding writes it, with `%setting%` left as it is. It also names its page.
    label: String,
    readers: RefCell<Vec<String>>,
    writers: RefCell<Vec<String>>,
}

impl QueueView {
    pub(super) fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    /// Takes note of a binding that uses a queue whose name is known before any call.
    pub(super) fn watch(&self, context: &Context, source: &Source<'_>) -> Option<()> {
        let kind = source.kind.to_lowercase();
        let (name, label) = match kind.as_str() {
            "blobtrigger" => (None, "Blob triggers".to_owned()),
            "queue" | "queuetrigger" => {
                let name = source.required("queueName").ok()?.value().to_lowercase();
                (Some(check_name("queue", &name).ok().map(|()| name)?), source.raw("queueName")?)
            }
            _ => return None,
        };
        let (account, mut all) = (context.account(source).ok()?, self.0.borrow_mut());
        let is_same = |own: &&Rc<Watched>| {
            Rc::ptr_eq(&own.account, &account) && own.queue.as_ref().map(|queue| &queue.name) == name.as_ref()
        };
        let watched = all.iter().find(is_same).cloned().unwrap_or_else(|| {
            let is_taken = all.iter().any(|own| own.label == label);
            let label = if is_taken { format!("{label} ({})", account.setting) } else { label };
            let poison = name.as_deref().map_or(Some(POISON_QUEUE.to_owned()), poison_name);
            let [queue, poison] = [name, poison].map(|name| name.map(|name| Queue::new(&account, &name)));
            let (readers, writers) = Default::default();
            let watched = Rc::new(Watched { account, queue, poison, label, readers, writers });
            all.push(Rc::clone(&watched));
            watched
        });
        let users = if kind == "queue" { &watched.writers } else { &watched.readers };
        users.borrow_mut().push(source.function.to_owned());
        Some(())
    }

    pub(super) async fn show(&self, context: &Context, page: Option<&str>) -> Result<View> {
        context.ready().await;
        let mut all = self.0.borrow().clone();
        let Some(page) = page else {
            all.sort_by_key(|watched| (watched.queue.is_none(), watched.label.to_lowercase()));
            let rows = join_all(all.iter().map(|watched| watched.row())).await;
            let columns = ["Queue", "Read by", "Written by", "Messages", "Poison"];
            return Ok(View { parts: vec![ViewPart::table("", &columns, rows)], ..View::default() });
        };
        let label = page.strip_prefix(POISON_PAGE).unwrap_or(page);
        let watched = all.iter().find(|watched| watched.label == label);
        let queue = watched.and_then(|own| if label == page { own.queue.as_ref() } else { own.poison.as_ref() });
        let messages = queue.context("The app uses no such queue.")?.peek().await?;
        let rows: Vec<_> = messages.into_iter().map(|own| message_row(own, context.config.queues.is_base64)).collect();
        let part = match rows.is_empty() {
            true => ViewPart::note("No message waits. One that a function is working on is not listed.", None),
            false => ViewPart::table("The first messages", &["Added", "Message"], rows),
        };
        let title = if label == page { label.to_owned() } else { format!("Poison queue of {label}") };
        Ok(View { title: Some(title), parts: vec![part], ..View::default() })
    }
}

impl Watched {
    async fn row(&self) -> Vec<ViewCell> {
        let [waiting, poisoned] =
            [&self.queue, &self.poison].map(|own| OptionFuture::from(own.as_ref().map(Queue::depth)));
        let (waiting, poisoned) = join(waiting, poisoned).await;
        let depth = |depth: Option<Result<u64>>, tone, page| match depth {
            None => ViewCell::Empty,
            Some(Ok(0)) => 0.into(),
            Some(Ok(count)) => ViewCell::Marked { text: count.to_string(), tone: Some(tone), page: Some(page) },
            Some(Err(error)) => ViewCell::toned(error, ViewTone::Warning),
        };
        vec![
            self.label.as_str().into(),
            self.readers.borrow().join(", ").into(),
            self.writers.borrow().join(", ").into(),
            depth(waiting, ViewTone::Busy, self.label.clone()),
            depth(poisoned, ViewTone::Bad, format!("{POISON_PAGE}{}", self.label)),
        ]
    }
}

/// A message that cannot be decoded, which may be why it is poison, is shown as it is stored.
fn message_row(Message { inserted, text, .. }: Message, is_base64: bool) -> Vec<ViewCell> {
    let decoded = BASE64_STANDARD.decode(text.trim()).ok().filter(|_| is_base64);
    let decoded =
        decoded.map(|bytes| String::from_utf8(bytes).unwrap_or_else(|own| format!("({} bytes)", own.as_bytes().len())));
    vec![ViewCell::Time { time_ms: inserted.as_millisecond() as f64 }, decoded.unwrap_or(text).into()]
}
