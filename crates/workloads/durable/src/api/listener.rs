//! The loopback ports at which the app's own clients call, without a key. Each opens when a client first needs it.

use std::{
    convert::Infallible,
    net::Ipv4Addr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use anyhow::Result;
use func_binding_kit::{Answer, BODY_LIMIT, Request, StatusCode, answer, runtime};
use http_body_util::{BodyExt, Limited};
use hyper::{
    body::Incoming,
    server::conn::{http1, http2},
    service::service_fn,
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::Value;
use tokio::net::{TcpListener, TcpStream};

use super::{grpc, http::answer_route, links::Links};
use crate::{hub::random_id, runner::Runner};

pub(crate) struct Endpoints {
    pub(crate) runner: Arc<Runner>,
    http: Mutex<Option<String>>,
    grpc: Mutex<Option<String>>,
}

impl Endpoints {
    pub(crate) fn new(runner: Arc<Runner>) -> Self {
        Self { runner, http: Mutex::default(), grpc: Mutex::default() }
    }

    /// What a client binding hands to its function.
    pub(crate) fn client(&self, binding: &Value) -> Result<String> {
        let app = self.runner.app();
        let wire = app.wire(binding);
        let slot = if wire.is_protobuf() { &self.grpc } else { &self.http };
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        let address = match &*slot {
            Some(address) => address,
            None if wire.is_protobuf() => slot.insert(self.open_grpc()?),
            None => slot.insert(self.open_http()?),
        };
        Ok(Links::new(&app, &app.url).client(wire, address).to_string())
    }

    /// The SDKs only append to this address, so a secret in its path keeps out web pages and other users.
    fn open_http(&self) -> Result<String> {
        let (runner, prefix) = (Arc::clone(&self.runner), Arc::<str>::from(format!("/{}/durabletask/", random_id()?)));
        let path = Arc::clone(&prefix);
        let origin = listen(move |stream| {
            let (runner, prefix) = (Arc::clone(&runner), Arc::clone(&prefix));
            let service = service_fn(move |request| answer_client(Arc::clone(&runner), Arc::clone(&prefix), request));
            tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
        })?;
        Ok(format!("{origin}{path}"))
    }

    fn open_grpc(&self) -> Result<String> {
        let runner = Arc::clone(&self.runner);
        listen(move |stream| {
            let runner = Arc::clone(&runner);
            let service = service_fn(move |request| grpc::answer(Arc::clone(&runner), request));
            let mut server = http2::Builder::new(TokioExecutor::new());
            // Each wait for an instance holds a stream.
            tokio::spawn(server.max_concurrent_streams(None).serve_connection(TokioIo::new(stream), service));
        })
    }
}

async fn answer_client(
    runner: Arc<Runner>,
    prefix: Arc<str>,
    request: hyper::Request<Incoming>,
) -> Result<Answer, Infallible> {
    let (head, body) = request.into_parts();
    let Some(route) = head.uri.path().strip_prefix(&*prefix).map(|route| route.trim_matches('/').to_owned()) else {
        return Ok(answer::text(StatusCode::FORBIDDEN, "This port answers only the app's own Durable clients."));
    };
    let Ok(body) = Limited::new(body, BODY_LIMIT).collect().await else {
        return Ok(answer::empty(StatusCode::PAYLOAD_TOO_LARGE));
    };
    let request = Request { method: head.method, uri: head.uri, headers: head.headers, body: body.to_bytes() };
    Ok(answer_route(&runner, &request, &route, &runner.app().url).await)
}

/// Gives the address.
fn listen(serve: impl Fn(TcpStream) + Send + 'static) -> Result<String> {
    let _inside = runtime()?.enter();
    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let (address, listener) = (listener.local_addr()?, TcpListener::from_std(listener)?);
    tokio::spawn(async move {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let _ = stream.set_nodelay(true);
                    serve(stream);
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
            }
        }
    });
    Ok(format!("http://{address}"))
}
