use std::{
    convert::Infallible,
    net::Ipv4Addr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use anyhow::Result;
use func_workload_sdk::{LoadBindings, WEBHOOK_TOKEN_HEADER};
use futures::future::BoxFuture;
use hyper::{StatusCode, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;

use crate::{
    answer::{self, Answer},
    request::Request,
    runtime::runtime,
};

/// A server on loopback that answers only the host. It keeps its port and its connections across loads.
pub struct WebhookServer {
    door: Arc<Door>,
    port: Mutex<Option<u16>>,
}

struct Door {
    token: Mutex<String>,
    handler: Box<dyn Fn(Request) -> BoxFuture<'static, Answer> + Send + Sync>,
}

impl WebhookServer {
    /// Starts nothing yet. `handler` runs on [`runtime`], so it must not block, and is dropped if its caller goes away.
    pub fn new<F>(handler: impl Fn(Request) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Answer> + Send + 'static,
    {
        let door = Door { token: Mutex::default(), handler: Box::new(move |request| Box::pin(handler(request))) };
        Self { door: Arc::new(door), port: Mutex::default() }
    }

    /// Takes the load's token, and gives the `webhookPort` to answer with.
    pub fn open(&self, load: &LoadBindings) -> Result<u16> {
        self.door.token.lock().unwrap_or_else(PoisonError::into_inner).clone_from(&load.webhook_token);
        let mut port = self.port.lock().unwrap_or_else(PoisonError::into_inner);
        match *port {
            Some(port) => Ok(port),
            None => Ok(*port.insert(self.listen()?)),
        }
    }

    fn listen(&self) -> Result<u16> {
        let _inside = runtime()?.enter();
        let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        let port = listener.local_addr()?.port();
        tokio::spawn(accept(TcpListener::from_std(listener)?, Arc::clone(&self.door)));
        Ok(port)
    }
}

async fn accept(listener: TcpListener, door: Arc<Door>) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file descriptors, most likely, until some connection ends.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let door = Arc::clone(&door);
        let service = service_fn(move |request| Arc::clone(&door).answer(request));
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
    }
}

impl Door {
    async fn answer(self: Arc<Self>, mut request: hyper::Request<Incoming>) -> Result<Answer, Infallible> {
        if !request.headers_mut().remove(WEBHOOK_TOKEN_HEADER).is_some_and(|given| self.admits(given.as_bytes())) {
            return Ok(answer::text(StatusCode::FORBIDDEN, "This port answers only the Functions host."));
        }
        Ok(match Request::read(request).await {
            Ok(request) => (self.handler)(request).await,
            Err(refusal) => refusal,
        })
    }

    /// Takes as long wherever the two differ.
    fn admits(&self, given: &[u8]) -> bool {
        let token = self.token.lock().unwrap_or_else(PoisonError::into_inner);
        let difference = token.bytes().zip(given).fold(0, |difference, (own, given)| difference | (own ^ given));
        !token.is_empty() && token.len() == given.len() && difference == 0
    }
}
