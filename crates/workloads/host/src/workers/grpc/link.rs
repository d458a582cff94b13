//! The stream to one worker: calls go out, and logs and results come back.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    rc::Rc,
};

use func_workload_sdk::Level;
use prost::Message;
use tokio::sync::oneshot;

use super::{
    convert::{Capabilities, decode},
    endpoint::{Incoming, Outgoing},
    logs,
    messages::{
        Cancel, Content, Exception, InvocationRequest, InvocationResponse, RetryContext, Status, StreamingMessage,
        TraceContext,
    },
    typed_data::Parameter,
};
use crate::{
    model::{Call, Cause, Failure, Pairs, Reply, Setup, Signature},
    system::Host,
};

const MAX_CALL_BYTES: usize = 256 << 20;

pub(super) struct Link {
    host: Rc<Host>,
    setup: Rc<Setup>,
    outgoing: Outgoing,
    pub(super) capabilities: Cell<Capabilities>,
    waiting: RefCell<HashMap<String, Waiting>>,
    is_closed: Cell<bool>,
}

struct Waiting {
    function: Rc<Signature>,
    reply: oneshot::Sender<InvocationResponse>,
}

/// Cancels the call in the worker if it is dropped before its answer, as at a timeout.
struct Pending<'a> {
    link: &'a Link,
    id: String,
}

impl Link {
    pub(super) fn new(host: &Rc<Host>, setup: &Rc<Setup>, outgoing: Outgoing) -> Rc<Self> {
        Rc::new(Self {
            host: Rc::clone(host),
            setup: Rc::clone(setup),
            outgoing,
            capabilities: Cell::default(),
            waiting: RefCell::default(),
            is_closed: Cell::new(false),
        })
    }

    pub(super) fn send(&self, content: Content) {
        let _ = self.outgoing.unbounded_send(Ok(StreamingMessage { content: Some(content) }));
    }

    /// Passes on logs and results until another kind of message comes; `None` once the stream has ended.
    pub(super) async fn read(&self, incoming: &mut Incoming) -> Option<Content> {
        loop {
            let message = incoming.message().await.inspect_err(|status| self.report(status)).ok()??;
            match message.content {
                Some(Content::Log(log)) => {
                    let function = self.waiting.borrow().get(&log.invocation_id).map(|call| Rc::clone(&call.function));
                    logs::pass_on(&self.host, &self.setup, log, function.as_deref());
                }
                Some(Content::InvocationResponse(response)) => {
                    if let Some(waiting) = self.waiting.borrow_mut().remove(&response.invocation_id) {
                        let _ = waiting.reply.send(response);
                    }
                }
                Some(other) => return Some(other),
                None => {}
            }
        }
    }

    pub(super) fn close(&self) {
        self.is_closed.set(true);
        self.waiting.borrow_mut().clear();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.get()
    }

    pub(super) async fn invoke(&self, function_id: String, call: Call) -> Result<Reply, Failure> {
        if self.is_closed() {
            return Err(Failure::new(Cause::NoWorker, "The worker process ended before the call."));
        }
        let (function, (reply, replied)) = (Rc::clone(&call.function), oneshot::channel());
        let request = within_limit(self.request(function_id, call), "inputs")?;
        let pending = Pending { link: self, id: request.invocation_id.clone() };
        self.waiting.borrow_mut().insert(pending.id.clone(), Waiting { function, reply });
        self.send(Content::InvocationRequest(request));
        let response = within_limit(replied.await.map_err(|_| Failure::crash())?, "outputs")?;
        if let Some(exception) = Status::failure(response.result) {
            let failure = Failure::new(Cause::Function, exception.describe());
            return Err(Failure { summary: Some(exception.message), ..failure });
        }
        let outputs = response.outputs.into_iter().filter_map(|output| Some((output.name, decode(output.data)?)));
        Ok(Reply { outputs: Pairs(outputs.collect()), returned: decode(response.returned) })
    }

    fn request(&self, function_id: String, call: Call) -> InvocationRequest {
        let capabilities = self.capabilities.get();
        let parameter = |(name, data)| Parameter { name, data: capabilities.encode(data) };
        let metadata = call.trigger_data.0.into_iter().filter(|(name, _)| name != "sys");
        let (parent, state) = (call.trace.parent.unwrap_or_default(), call.trace.state.unwrap_or_default());
        InvocationRequest {
            invocation_id: call.invocation_id,
            function_id,
            inputs: call.inputs.0.into_iter().map(parameter).collect(),
            trigger_metadata: metadata.map(|(name, data)| parameter((name, Some(data)))).collect(),
            trace: Some(TraceContext { parent, state }),
            retry: call.retry.map(|retry| RetryContext {
                count: retry.count.try_into().unwrap_or(i32::MAX),
                max_count: retry.max_count.try_into().unwrap_or(i32::MAX),
                exception: retry.last_error.map(|message| Exception { message, ..Exception::default() }),
            }),
        }
    }

    /// A connection that breaks is told of as the end of the process, and has a cause of its own.
    fn report(&self, status: &tonic::Status) {
        if status.message().contains("decode") {
            let problem = format!("The worker sent a message that cannot be read: {}", status.message());
            self.host.events.say(Level::Error, problem);
        }
    }
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        let was_unanswered = self.link.waiting.borrow_mut().remove(&self.id).is_some();
        if was_unanswered && self.link.capabilities.get().takes_cancel {
            self.link.send(Content::Cancel(Cancel { invocation_id: std::mem::take(&mut self.id) }));
        }
    }
}

fn within_limit<M: Message>(message: M, what: &str) -> Result<M, String> {
    match message.encoded_len() {
        ..=MAX_CALL_BYTES => Ok(message),
        size => Err(format!(
            "The call's {what} take {} MiB, and the limit is {} MiB. Use a stream or a storage client for so much.",
            size.div_ceil(1 << 20),
            MAX_CALL_BYTES >> 20
        )),
    }
}
