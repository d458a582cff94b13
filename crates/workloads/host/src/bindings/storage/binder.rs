use std::{cell::RefCell, rc::Rc};

use anyhow::Result;
use func_workload_sdk::{ShowView, View};
use futures::future::LocalBoxFuture;
use hyper::Request;

use super::{
    blob_bindings::BlobBinding,
    blob_trigger::BlobTrigger,
    blob_webhook,
    client::Accounts,
    config::Config,
    context::{Context, Memory},
    quarantine::Quarantine,
    queue_output::QueueOutput,
    queue_trigger::QueueTrigger,
    queue_view::QueueView,
    table_bindings::TableBinding,
};
use crate::{
    engine::{Binder, Bound, Family, ViewName},
    model::{Direction, Setup, Source},
    system::{Host, body::RequestBody, http::Answer},
};

pub(crate) struct Storage {
    host: Rc<Host>,
    memory: Rc<Memory>,
}

struct StorageBinder {
    context: Rc<Context>,
    /// The blob triggers that Event Grid can fire.
    announced: RefCell<Vec<Rc<BlobTrigger>>>,
    queues: QueueView,
}

impl Storage {
    pub(crate) fn new(host: &Rc<Host>) -> Self {
        Self { host: Rc::clone(host), memory: Rc::default() }
    }
}

impl Family for Storage {
    fn binder(self: Rc<Self>, setup: &Rc<Setup>) -> Result<Rc<dyn Binder>> {
        let context = Rc::new(Context {
            host: Rc::clone(&self.host),
            memory: Rc::clone(&self.memory),
            setup: Rc::clone(setup),
            config: Config::read(&setup.host_json)?,
            accounts: Accounts::default(),
            quarantine: Quarantine::default(),
        });
        Ok(Rc::new(StorageBinder { context, announced: RefCell::default(), queues: QueueView::default() }))
    }
}

impl Binder for StorageBinder {
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String> {
        let context = Rc::clone(&self.context);
        self.queues.watch(&context, source);
        Ok(Some(match (source.kind.to_lowercase().as_str(), source.direction) {
            ("queuetrigger", _) => Bound::Trigger(Rc::new(QueueTrigger::new(context, source)?)),
            ("blobtrigger", _) => {
                let trigger = Rc::new(BlobTrigger::new(context, source)?);
                self.announced.borrow_mut().extend(trigger.is_announced.then(|| Rc::clone(&trigger)));
                Bound::Trigger(trigger)
            }
            ("blob", Direction::In) => Bound::Input(Box::new(BlobBinding::new(context, source)?)),
            ("table", Direction::In) => Bound::Input(Box::new(TableBinding::input(context, source)?)),
            ("queue", Direction::Out) => Bound::Output(Box::new(QueueOutput::new(context, source)?)),
            ("blob", Direction::Out) => Bound::Output(Box::new(BlobBinding::new(context, source)?)),
            ("table", Direction::Out) => Bound::Output(Box::new(TableBinding::new(context, source)?)),
            ("queue" | "blob" | "table", _) => return Err(source.wrong_direction()),
            _ => return Ok(None),
        }))
    }

    fn activate(self: Rc<Self>) {
        let Context { host, memory, setup, accounts, .. } = &*self.context;
        if accounts.need_the_emulator() {
            memory.emulator.start_if_absent(host, setup.app.project_root());
        }
    }

    fn webhooks(&self) -> Vec<String> {
        self.announced.borrow().iter().take(1).map(|_| "blobs".to_owned()).collect()
    }

    fn answer_webhook(self: Rc<Self>, _: String, request: Request<RequestBody>) -> LocalBoxFuture<'static, Answer> {
        let listeners = self.announced.borrow().iter().filter_map(|trigger| trigger.listener()).collect();
        Box::pin(blob_webhook::answer(listeners, request))
    }

    fn views(&self) -> Vec<ViewName> {
        let name = || ViewName { id: "storage-queues".into(), title: "Storage queues".into() };
        (!self.queues.is_empty()).then(name).into_iter().collect()
    }

    fn show_view(self: Rc<Self>, _: String, request: ShowView) -> LocalBoxFuture<'static, Result<View, String>> {
        Box::pin(async move {
            self.queues.show(&self.context, request.page.as_deref()).await.map_err(|error| format!("{error:#}"))
        })
    }
}
