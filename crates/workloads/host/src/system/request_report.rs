//! Tells the CLI how each HTTP request ended, if it wants details. The report travels in the request's extensions.

use std::sync::{Arc, OnceLock, Weak};

use func_workload_sdk::HostEvent;
use hyper::{Request, StatusCode, http::request::Parts};

use super::events::Events;

/// A browser asks for it beside every page.
const FAVICON: &str = "/favicon.ico";

/// Sent when it is dropped, which also happens when the client leaves.
pub(crate) struct RequestReport {
    facts: Arc<Facts>,
    status: Option<StatusCode>,
}

struct Facts {
    events: Events,
    method: String,
    path: String,
    invocation_id: OnceLock<String>,
    note: OnceLock<String>,
}

impl RequestReport {
    pub(crate) fn attach<B>(events: &Events, request: &mut Request<B>) -> Option<Self> {
        events.is_detailed().then(|| {
            let facts = Arc::new(Facts {
                events: events.clone(),
                method: request.method().to_string(),
                path: request.uri().path().to_owned(),
                invocation_id: OnceLock::new(),
                note: OnceLock::new(),
            });
            request.extensions_mut().insert(Arc::downgrade(&facts));
            Self { facts, status: None }
        })
    }

    /// Ties the request to an invocation whose start has been announced.
    pub(crate) fn invoked(head: &Parts, invocation_id: &str) {
        let Some(facts) = facts_of(head) else { return };
        facts.events.emit(HostEvent::RequestStarted {
            invocation_id: facts.invocation_id.get_or_init(|| invocation_id.to_owned()).clone(),
            method: facts.method.clone(),
            path: facts.path.clone(),
        });
    }

    /// Says why no function runs. `reason` is worked out only if it is wanted.
    pub(crate) fn explain(head: &Parts, reason: impl FnOnce() -> String) {
        if let Some(facts) = facts_of(head) {
            facts.note.get_or_init(reason);
        }
    }

    pub(crate) fn answered(mut self, status: StatusCode) {
        self.status = Some(status);
    }
}

/// `None` if no details are wanted, or the client has left.
fn facts_of(head: &Parts) -> Option<Arc<Facts>> {
    head.extensions.get::<Weak<Facts>>()?.upgrade()
}

impl Drop for RequestReport {
    fn drop(&mut self) {
        let Facts { events, method, path, invocation_id, note } = &*self.facts;
        let is_refused = self.status.is_some_and(|status| status.as_u16() >= 400) && path != FAVICON;
        if invocation_id.get().is_some() || is_refused {
            events.emit(HostEvent::RequestEnded {
                invocation_id: invocation_id.get().cloned(),
                method: method.clone(),
                path: path.clone(),
                status: self.status.map(|status| status.as_u16()),
                note: note.get().cloned(),
            });
        }
    }
}
