use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::{HeaderMap, Method, StatusCode, Uri, body::Incoming};

use crate::answer::{self, Answer};

/// Half of the protocol's limit on a message, since a body is escaped and may be repeated in the trigger data.
pub const BODY_LIMIT: usize = 16 << 20;

/// A request that came through the host, read whole, and without the host's token.
pub struct Request {
    pub method: Method,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Request {
    pub(crate) async fn read(request: hyper::Request<Incoming>) -> Result<Self, Answer> {
        let (head, mut incoming) = request.into_parts();
        let (mut body, mut length) = (Vec::new(), 0);
        // The excess is read too, or the caller would see a broken connection in place of the refusal.
        while let Some(frame) = incoming.frame().await {
            let data = frame.map_err(|_| answer::empty(StatusCode::BAD_REQUEST))?.into_data().unwrap_or_default();
            length += data.len();
            if length <= BODY_LIMIT {
                body.extend_from_slice(&data);
            }
        }
        if length > BODY_LIMIT {
            let limit = format!("This webhook takes a body of at most {} MiB.", BODY_LIMIT >> 20);
            return Err(answer::text(StatusCode::PAYLOAD_TOO_LARGE, limit));
        }
        Ok(Self { method: head.method, uri: head.uri, headers: head.headers, body: body.into() })
    }

    /// What follows `/runtime/webhooks/<name>/`, still percent-encoded, and with no slash at its end.
    pub fn route(&self) -> &str {
        self.uri.path().splitn(5, '/').nth(4).unwrap_or_default().trim_end_matches('/')
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The first value of that name, which matches in any case.
    pub fn query(&self, name: &str) -> Option<String> {
        let mut pairs = url::form_urlencoded::parse(self.uri.query()?.as_bytes());
        pairs.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.into_owned())
    }

    /// The host's address as the caller knows it, such as `http://localhost:7071`.
    pub fn origin(&self) -> String {
        let scheme = self.header("x-forwarded-proto").unwrap_or("http");
        format!("{scheme}://{}", self.header("host").unwrap_or("localhost"))
    }
}
