use std::rc::Rc;

use anyhow::Result;

use super::{
    blob_bindings::BlobBinding,
    blob_trigger::BlobTrigger,
    client::Accounts,
    config::Config,
    context::{Context, Memory},
    quarantine::Quarantine,
    queue_output::QueueOutput,
    queue_trigger::QueueTrigger,
    table_bindings::TableBinding,
};
use crate::{
    engine::{Binder, Bound, Family},
    model::{Direction, Setup, Source},
    system::Host,
};

pub(crate) struct Storage {
    host: Rc<Host>,
    memory: Rc<Memory>,
}

impl Storage {
    pub(crate) fn new(host: &Rc<Host>) -> Self {
        Self { host: Rc::clone(host), memory: Rc::default() }
    }
}

impl Family for Storage {
    fn binder(self: Rc<Self>, setup: &Rc<Setup>) -> Result<Rc<dyn Binder>> {
        Ok(Rc::new(Context {
            host: Rc::clone(&self.host),
            memory: Rc::clone(&self.memory),
            setup: Rc::clone(setup),
            config: Config::read(&setup.host_json)?,
            accounts: Accounts::default(),
            quarantine: Quarantine::default(),
        }))
    }
}

impl Binder for Context {
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String> {
        Ok(Some(match (source.kind.to_lowercase().as_str(), source.direction) {
            ("queuetrigger", _) => Bound::Trigger(Rc::new(QueueTrigger::new(self, source)?)),
            ("blobtrigger", _) => Bound::Trigger(Rc::new(BlobTrigger::new(self, source)?)),
            ("blob", Direction::In) => Bound::Input(Box::new(BlobBinding::new(self, source)?)),
            ("table", Direction::In) => Bound::Input(Box::new(TableBinding::input(self, source)?)),
            ("queue", Direction::Out) => Bound::Output(Box::new(QueueOutput::new(self, source)?)),
            ("blob", Direction::Out) => Bound::Output(Box::new(BlobBinding::new(self, source)?)),
            ("table", Direction::Out) => Bound::Output(Box::new(TableBinding::new(self, source)?)),
            ("queue" | "blob" | "table", _) => return Err(source.wrong_direction()),
            _ => return Ok(None),
        }))
    }

    fn activate(self: Rc<Self>) {
        if self.accounts.need_the_emulator() {
            self.memory.emulator.start_if_absent(&self.host, &self.setup.app.script_root);
        }
    }
}
