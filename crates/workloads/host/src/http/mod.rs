//! The HTTP side of the host: the server, its routes, and the ways a request reaches a worker.

mod admin;
mod constraint;
mod convert;
mod cors;
mod dispatch;
mod keys;
mod proxy;
mod route;
mod server;
mod tls;

use bytes::Bytes;
pub(crate) use convert::response_from_fields;
use http_body_util::{BodyExt, Full, combinators::UnsyncBoxBody};
use hyper::{Method, Response, StatusCode, header::CONTENT_TYPE};
pub(crate) use keys::{AuthLevel, Keys};
pub(crate) use proxy::{Proxy, identify};
pub(crate) use route::Route;
pub(crate) use server::Server;

pub(crate) type Body = UnsyncBoxBody<Bytes, Box<dyn std::error::Error + Send + Sync>>;
type Answer = Response<Body>;

pub(crate) struct HttpTrigger {
    pub(crate) route: Route,
    /// All when `None`.
    pub(crate) methods: Option<Vec<Method>>,
    pub(crate) auth_level: AuthLevel,
}

impl HttpTrigger {
    fn allows(&self, method: &Method) -> bool {
        self.methods.as_ref().is_none_or(|methods| methods.contains(method))
    }

    pub(crate) fn shares_a_method(&self, other: &Self) -> bool {
        self.methods.as_ref().is_none_or(|methods| methods.iter().any(|method| other.allows(method)))
    }
}

pub(crate) fn full(content: impl Into<Bytes>) -> Body {
    Full::new(content.into()).map_err(|never| match never {}).boxed_unsync()
}

fn empty(status: StatusCode) -> Answer {
    let mut answer = Response::new(full(Bytes::new()));
    *answer.status_mut() = status;
    answer
}

fn typed(status: StatusCode, content_type: &'static str, content: impl Into<Bytes>) -> Answer {
    let mut answer = empty(status).map(|_| full(content));
    answer.headers_mut().insert(CONTENT_TYPE, hyper::header::HeaderValue::from_static(content_type));
    answer
}

fn text(status: StatusCode, content: impl Into<Bytes>) -> Answer {
    typed(status, convert::PLAIN_TEXT, content)
}
