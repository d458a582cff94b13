//! How a running call writes to its record.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::{
    body::{Body as _, Frame, SizeHint},
    http::request::Parts,
};
use tokio::sync::mpsc;

use super::{
    ledger::History,
    record::{Message, Progress, Record, Role},
    sample::{MOST_SENT_AGAIN, MOST_SHOWN, Sample, size_of_data},
};
use crate::{
    model::{Data, TriggerData},
    system::http::{Answer, Body},
};

/// It does nothing when the history is off.
#[derive(Clone, Default)]
pub(crate) struct Recording(Option<Arc<Record>>);

/// In the extensions of a request, it is sent the number of the call that the request starts.
#[derive(Clone)]
pub(crate) struct Receipt(pub(crate) mpsc::UnboundedSender<u64>);

/// Picks the request or the response.
type Side = fn(&mut Progress) -> Option<&mut Message>;
const REQUEST: Side = |progress| progress.request.as_mut().map(|(.., message)| message);
const RESPONSE: Side = |progress| progress.response.as_mut().map(|(_, message)| message);

/// A body that is copied to a record as it passes.
struct Tapped {
    body: Body,
    recording: Recording,
    side: Side,
}

impl Recording {
    pub(crate) fn begin(history: &History, id: &str, function: &str, reason: &str) -> Self {
        Self(history.begin(id, function, reason))
    }

    pub(crate) fn end(&self, history: &History, duration: Duration, error: Option<&str>) {
        self.0.iter().for_each(|record| history.end(record.number, duration.as_micros() as f64 / 1000.0, error));
    }

    pub(crate) fn firing(&self, binding: &str, value: Option<&Data>, data: &TriggerData, retries: u32) {
        self.value(Role::Trigger, binding, value);
        self.grow(|progress| {
            progress.retries = retries;
            let own = value.map_or(0, size_of_data);
            let beside = data.values.0.iter().map(|(name, value)| name.len() + size_of_data(value)).sum::<usize>();
            // Trigger data often repeats the value, whole and by its properties.
            if own > MOST_SENT_AGAIN || beside + data.payload.len() > 3 * MOST_SENT_AGAIN {
                return 0;
            }
            progress.firing = Some((value.cloned(), data.clone()));
            own + beside + data.payload.len()
        });
    }

    pub(crate) fn value(&self, role: Role, binding: &str, value: Option<&Data>) {
        let Some(value) = value else { return };
        self.grow(|progress| {
            let sample = Sample::of(value);
            let bytes = sample.bytes.len();
            progress.values.push((role, binding.to_owned(), sample));
            bytes
        });
    }

    pub(crate) fn request(&self, head: &Parts) {
        if let (Some(record), Some(Receipt(receipt))) = (&self.0, head.extensions.get()) {
            let _ = receipt.send(record.number);
        }
        self.grow(|progress| {
            let target = head.uri.path_and_query().map_or("/", |target| target.as_str());
            let message = Message::new(&head.headers, Sample::with_room(MOST_SENT_AGAIN));
            let bytes = target.len() + message.size();
            progress.request = Some((head.method.clone(), target.to_owned(), message));
            bytes
        });
    }

    pub(crate) fn request_body(&self, body: &[u8]) {
        self.add_to_body(REQUEST, body, true);
    }

    pub(crate) fn streamed_request_body(&self, body: Body) -> Body {
        self.tap(REQUEST, body)
    }

    pub(crate) fn response(&self, answer: Answer) -> Answer {
        self.grow(|progress| {
            let message = Message::new(answer.headers(), Sample::with_room(MOST_SHOWN));
            progress.response.insert((answer.status(), message)).1.size()
        });
        answer.map(|body| self.tap(RESPONSE, body))
    }

    fn tap(&self, side: Side, body: Body) -> Body {
        if self.0.is_none() || body.is_end_stream() {
            self.add_to_body(side, &[], true);
            return body;
        }
        Tapped { body, recording: self.clone(), side }.boxed_unsync()
    }

    fn add_to_body(&self, side: Side, piece: &[u8], is_last: bool) {
        self.grow(|progress| {
            let Some(message) = side(progress) else { return 0 };
            let before = message.size();
            message.body.push(piece);
            message.is_complete = is_last;
            message.size().saturating_sub(before)
        });
    }

    fn grow(&self, add: impl FnOnce(&mut Progress) -> usize) {
        if let Some(record) = &self.0 {
            record.grow(add);
        }
    }
}

impl hyper::body::Body for Tapped {
    type Data = Bytes;
    type Error = <Body as hyper::body::Body>::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        match frame.as_ref().map(|frame| frame.as_ref().map(Frame::data_ref)) {
            None => self.recording.add_to_body(self.side, &[], true),
            Some(Ok(Some(piece))) => self.recording.add_to_body(self.side, piece, self.body.is_end_stream()),
            Some(Ok(None) | Err(_)) => {}
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
