//! Requests that the workload sends, and the answers that it waits for.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use anyhow::{Result, anyhow};
use func_protocol::{Request, USER_ERROR, UserError};
use futures::channel::oneshot;
use serde_json::{Value, json};

use crate::{Cancelled, stdio::Outbox};

#[derive(Default)]
pub(crate) struct Calls(Mutex<Open>);

#[derive(Default)]
struct Open {
    last_id: u64,
    waiting: HashMap<u64, oneshot::Sender<Value>>,
    has_ended: bool,
}

impl Calls {
    /// The request leaves at once, whether or not the future is polled.
    pub(crate) fn send<R: Request>(
        &self,
        outbox: &Outbox,
        params: &R,
    ) -> impl Future<Output = Result<R::Result>> + Send + use<R> {
        let (answer, answered) = oneshot::channel();
        let mut open = self.lock();
        open.last_id += 1;
        let id = open.last_id;
        if !open.has_ended {
            open.waiting.insert(id, answer);
        }
        drop(open);
        let message = json!({ "jsonrpc": "2.0", "id": id, "method": R::METHOD, "params": params });
        let sent =
            outbox.try_send(message.to_string().as_bytes()).inspect_err(|_| drop(self.lock().waiting.remove(&id)));
        async move {
            sent?;
            let mut answer = answered.await.map_err(|_| Cancelled)?;
            match answer["error"]["message"].as_str() {
                Some(message) if answer["error"]["code"] == USER_ERROR => Err(UserError::new(message).into()),
                Some(message) => Err(anyhow!("{message}")),
                None => Ok(serde_json::from_value(answer["result"].take())?),
            }
        }
    }

    pub(crate) fn answer(&self, answer: Value) {
        if let Some(waiting) = answer["id"].as_u64().and_then(|id| self.lock().waiting.remove(&id)) {
            let _ = waiting.send(answer);
        }
    }

    /// No answer will come any more.
    pub(crate) fn end(&self) {
        *self.lock() = Open { has_ended: true, ..Open::default() };
    }

    fn lock(&self) -> MutexGuard<'_, Open> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
