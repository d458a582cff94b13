//! The answers that a webhook gives.

use std::convert::Infallible;

use bytes::Bytes;
use futures::{Stream, StreamExt};
use http_body_util::{BodyExt, Full, StreamBody, combinators::UnsyncBoxBody};
use hyper::{Response, StatusCode, body::Frame};

pub type Answer = Response<UnsyncBoxBody<Bytes, Infallible>>;

pub fn empty(status: StatusCode) -> Answer {
    whole(status, Bytes::new())
}

pub fn text(status: StatusCode, text: impl Into<String>) -> Answer {
    typed(status, "text/plain; charset=utf-8", text.into())
}

pub fn json(status: StatusCode, value: &serde_json::Value) -> Answer {
    typed(status, "application/json; charset=utf-8", value.to_string())
}

pub fn typed(status: StatusCode, content_type: &str, body: impl Into<Bytes>) -> Answer {
    with_header(whole(status, body.into()), "content-type", content_type)
}

/// Sends each piece as it comes. The stream is dropped when the caller goes away.
pub fn stream(content_type: &str, pieces: impl Stream<Item: Into<Bytes>> + Send + 'static) -> Answer {
    let body = StreamBody::new(pieces.map(|piece| Ok(Frame::data(piece.into()))));
    with_header(Response::new(body.boxed_unsync()), "content-type", content_type)
}

/// `name` is in lower case. A value that no header can hold is left out.
pub fn with_header(mut answer: Answer, name: &'static str, value: &str) -> Answer {
    if let Ok(value) = value.parse() {
        answer.headers_mut().insert(name, value);
    }
    answer
}

fn whole(status: StatusCode, body: Bytes) -> Answer {
    let mut answer = Response::new(Full::new(body).boxed_unsync());
    *answer.status_mut() = status;
    answer
}
