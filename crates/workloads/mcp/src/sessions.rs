//! The event streams that clients hold open. They outlast a reload.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::{Stream, StreamExt, stream};
use serde_json::Value;
use tokio::{sync::mpsc, time::timeout};

/// A silent stream would be cut by the client's own timeout.
const KEEP_ALIVE: Duration = Duration::from_secs(25);
/// How many events wait for a client that does not read.
const BACKLOG: usize = 64;

#[derive(Clone, Default)]
pub(crate) struct Sessions(Arc<Mutex<HashMap<String, Session>>>);

#[derive(Clone)]
pub(crate) struct Session {
    events: mpsc::Sender<String>,
    pub(crate) client: Value,
}

/// Takes a session off the list when its client goes away.
struct Presence {
    sessions: Sessions,
    id: String,
}

pub(crate) fn message_event(message: &Value) -> String {
    format!("event: message\ndata: {message}\n\n")
}

impl Sessions {
    pub(crate) fn open(&self, id: String, first: String) -> impl Stream<Item = String> + Send + use<> {
        let (events, receiver) = mpsc::channel(BACKLOG);
        self.lock().insert(id.clone(), Session { events, client: Value::Null });
        let presence = Presence { sessions: self.clone(), id };
        let later = stream::unfold((receiver, presence), |(mut receiver, presence)| async move {
            let event = timeout(KEEP_ALIVE, receiver.recv()).await.unwrap_or_else(|_| Some(": ping\n\n".into()))?;
            Some((event, (receiver, presence)))
        });
        stream::iter([first]).chain(later)
    }

    /// Finds a session, and keeps the `clientInfo` of its `initialize`.
    pub(crate) fn hear(&self, id: &str, message: &Value) -> Option<Session> {
        let mut sessions = self.lock();
        let session = sessions.get_mut(id)?;
        if message["method"] == "initialize" {
            session.client = message["params"]["clientInfo"].clone();
        }
        Some(session.clone())
    }

    pub(crate) fn tell_all(&self, notification: &Value) {
        self.lock().values().for_each(|session| drop(session.events.try_send(message_event(notification))));
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Session>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Session {
    pub(crate) async fn send(&self, message: &Value) {
        let _ = self.events.send(message_event(message)).await;
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        self.sessions.lock().remove(&self.id);
    }
}
