//! Requests to a server that a worker runs on loopback.

use std::time::Duration;

use hyper::{HeaderMap, Request, Response, Version, body::Incoming, header::*};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};

use super::http::Body;

/// The version of Azure's host whose behaviour this one follows.
pub(crate) const COMPATIBLE_VERSION: &str = "4.1037.0";
/// Shorter than any server's own limit, so a connection is never reused just as it closes.
const IDLE_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct Proxy(Client<HttpConnector, Body>);

impl Default for Proxy {
    fn default() -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        Self(
            Client::builder(TokioExecutor::new())
                .pool_timer(TokioTimer::new())
                .pool_idle_timeout(IDLE_LIMIT)
                .build(connector),
        )
    }
}

impl Proxy {
    pub(crate) async fn send(&self, port: u16, mut request: Request<Body>) -> anyhow::Result<Response<Incoming>> {
        *request.uri_mut() =
            format!("http://127.0.0.1:{port}{}", request.uri().path_and_query().map_or("/", |target| target.as_str()))
                .parse()?;
        *request.version_mut() = Version::HTTP_11;
        drop_hop_headers(request.headers_mut());
        let mut response = self.0.request(request).await?;
        *response.version_mut() = Version::HTTP_11;
        drop_hop_headers(response.headers_mut());
        Ok(response)
    }
}

fn drop_hop_headers(headers: &mut HeaderMap) {
    for name in [CONNECTION, EXPECT, TRANSFER_ENCODING, UPGRADE, HeaderName::from_static("keep-alive")] {
        headers.remove(name);
    }
}

/// Adds the headers that a custom handler gets with each invocation.
pub(crate) fn identify(headers: &mut HeaderMap, invocation_id: &str) {
    set(headers, "x-azure-functions-invocationid", invocation_id);
    set(headers, "x-azure-functions-hostversion", COMPATIBLE_VERSION);
    if !headers.contains_key(USER_AGENT) {
        set(headers, "user-agent", &format!("Azure-Functions-Host/{COMPATIBLE_VERSION}"));
    }
}

pub(crate) fn set(headers: &mut HeaderMap, name: &'static str, value: &str) {
    if let Ok(value) = value.parse() {
        headers.insert(name, value);
    }
}
