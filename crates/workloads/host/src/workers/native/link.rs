//! The connection to one worker: calls go out, and logs and results come back.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    io,
    rc::Rc,
};

use func_workload_sdk::Level;
use tokio::{
    io::BufReader,
    net::tcp::{OwnedReadHalf, OwnedWriteHalf},
    sync::{Notify, oneshot},
};

use super::{
    port_clash::PortClash,
    wire::{self, Attachment, FromWorker, ToWorker, Unsent},
};
use crate::{
    model::{Call, Cause, Failure, Pairs, Reply, Signature, Threshold},
    system::{Events, Process},
};

#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    pub(super) app: Threshold,
    pub(super) system: Threshold,
}

/// What the reading and writing tasks share with callers.
pub(super) struct Link {
    events: Events,
    thresholds: Thresholds,
    port_clash: PortClash,
    unsent: RefCell<Unsent>,
    has_unsent: Notify,
    waiting: RefCell<HashMap<String, Waiting>>,
    is_closed: Cell<bool>,
}

struct Waiting {
    function: Rc<Signature>,
    reply: oneshot::Sender<Result<Reply, Failure>>,
}

impl Link {
    pub(super) fn new(events: Events, thresholds: Thresholds, port_clash: PortClash) -> Rc<Self> {
        Rc::new(Self {
            events,
            thresholds,
            port_clash,
            unsent: RefCell::default(),
            has_unsent: Notify::new(),
            waiting: RefCell::default(),
            is_closed: Cell::new(false),
        })
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.get()
    }

    /// Passes on logs and results until another kind of message comes.
    pub(super) async fn read(&self, reader: &mut BufReader<OwnedReadHalf>) -> io::Result<FromWorker> {
        loop {
            match wire::read(reader).await? {
                (FromWorker::Log { message, azure: true, .. }, _) => self.events.caution(message),
                (FromWorker::Log { level, message, id, system, .. }, _) => {
                    self.log(level, &message, id.as_deref(), system)
                }
                (FromWorker::Result { id, error, message, outputs, returned }, attachment) => {
                    let Some(waiting) = self.waiting.borrow_mut().remove(&id) else { continue };
                    let outputs = Pairs(
                        outputs.into_iter().map(|(name, data)| (name, wire::resolve(data, &attachment))).collect(),
                    );
                    let returned = returned.map(|data| wire::resolve(data, &attachment));
                    let failure =
                        error.map(|error| Failure { summary: message, ..Failure::new(Cause::Function, error) });
                    let _ = waiting.reply.send(failure.map_or(Ok(Reply { outputs, returned }), Err));
                }
                (other, _) => return Ok(other),
            }
        }
    }

    fn log(&self, level: Level, message: &str, id: Option<&str>, is_system: bool) {
        if is_system {
            self.port_clash.look_in(message);
        }
        let function = id.and_then(|id| Some(Rc::clone(&self.waiting.borrow().get(id)?.function)));
        let (threshold, category) = match &function {
            _ if is_system => (self.thresholds.system, "Worker".to_owned()),
            Some(function) => (function.user_logs, format!("Function.{}.User", function.name)),
            None => (self.thresholds.app, "Function".to_owned()),
        };
        if threshold.shows(level) {
            self.events.log(level, &category, message, id);
        }
    }

    /// Calls that were made in one turn of the event loop leave in one write.
    pub(super) async fn write(self: Rc<Self>, mut writer: OwnedWriteHalf) {
        loop {
            self.has_unsent.notified().await;
            if self.unsent.take().write_to(&mut writer).await.is_err() {
                return;
            }
        }
    }

    /// A worker that cannot be talked to is of no more use.
    pub(super) fn report(&self, error: &io::Error, process: &Process) {
        if error.kind() == io::ErrorKind::InvalidData {
            self.events.say(Level::Error, format!("The worker sent a message that cannot be read: {error}"));
        }
        process.stop();
    }

    pub(super) fn close(&self) {
        self.is_closed.set(true);
        self.waiting.borrow_mut().clear();
    }

    pub(super) fn send(&self, call: Call) -> Result<oneshot::Receiver<Result<Reply, Failure>>, Failure> {
        let (reply, replied) = oneshot::channel();
        let mut attachment = Attachment::default();
        let inputs = Pairs(
            call.inputs.0.into_iter().map(|(name, data)| (name, data.map(|data| attachment.take(data)))).collect(),
        );
        let trigger_data =
            Pairs(call.trigger_data.0.into_iter().map(|(name, data)| (name, attachment.take(data))).collect());
        let message = ToWorker::Invoke {
            id: &call.invocation_id,
            function: &call.function.name,
            inputs,
            trigger_data,
            trace_parent: call.trace.parent.as_deref().unwrap_or_default(),
            trace_state: call.trace.state.as_deref(),
            retry: call.retry.as_ref(),
        };
        if self.is_closed.get() {
            return Err(Failure::new(Cause::NoWorker, "The worker process ended before the call."));
        }
        self.unsent.borrow_mut().push(&message, attachment).map_err(|error| error.to_string())?;
        self.has_unsent.notify_one();
        self.waiting.borrow_mut().insert(call.invocation_id, Waiting { function: call.function, reply });
        Ok(replied)
    }
}
