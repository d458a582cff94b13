//! The gRPC services that binding workloads offer to the app. Every call is one message each way.

use std::{cell::OnceCell, convert::Infallible, io, net::Ipv4Addr, time::Duration};

use bytes::{BufMut, Bytes};
use http_body_util::{BodyExt, Limited, StreamBody};
use hyper::{
    HeaderMap, Request, Response,
    body::{Frame, Incoming},
    header::{CONTENT_TYPE, HeaderValue},
    server::conn::http2,
    service::service_fn,
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    net::TcpListener,
    sync::{mpsc, oneshot},
};
use tonic::{Status, body::Body};

const MAX_REQUEST_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct Services {
    desk: OnceCell<Desk>,
    port: OnceCell<u16>,
}

/// Takes calls from any task.
#[derive(Clone)]
pub(crate) struct Desk(mpsc::UnboundedSender<ServiceCall>);

pub(crate) struct ServiceCall {
    pub(crate) service: String,
    pub(crate) method: String,
    pub(crate) message: Bytes,
    pub(crate) answer: oneshot::Sender<Result<Vec<u8>, Status>>,
}

impl Services {
    /// Says that there are services, and gives the calls for them.
    pub(crate) fn offer(&self) -> mpsc::UnboundedReceiver<ServiceCall> {
        let (calls, called) = mpsc::unbounded_channel();
        let _ = self.desk.set(Desk(calls));
        called
    }

    /// `None` when no workload offers a service.
    pub(crate) fn desk(&self) -> Option<Desk> {
        self.desk.get().cloned()
    }

    /// An endpoint on loopback, for workers that have no gRPC endpoint of their own. It opens at the first call.
    pub(crate) fn port(&self) -> io::Result<Option<u16>> {
        if let (None, Some(desk)) = (self.port.get(), self.desk()) {
            let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
            listener.set_nonblocking(true)?;
            let _ = self.port.set(listener.local_addr()?.port());
            tokio::spawn(desk.serve(TcpListener::from_std(listener)?));
        }
        Ok(self.port.get().copied())
    }
}

impl Desk {
    /// Accepts connections for as long as it is polled.
    pub(crate) async fn serve(self, listener: TcpListener) {
        loop {
            let Ok((connection, _)) = listener.accept().await else {
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            };
            let _ = connection.set_nodelay(true);
            let desk = self.clone();
            let service = service_fn(move |request| {
                let desk = desk.clone();
                async move { Ok::<_, Infallible>(desk.answer(request).await) }
            });
            let mut server = http2::Builder::new(TokioExecutor::new());
            tokio::spawn(server.max_concurrent_streams(None).serve_connection(TokioIo::new(connection), service));
        }
    }

    pub(crate) async fn answer(self, request: Request<Incoming>) -> Response<Body> {
        let message = match self.call(request).await {
            Ok(message) => message,
            Err(status) => return status.into_http(),
        };
        let mut framed = vec![0];
        framed.put_u32(u32::try_from(message.len()).unwrap_or(u32::MAX));
        framed.extend(message);
        let mut trailers = HeaderMap::new();
        trailers.insert("grpc-status", 0.into());
        let frames = [Frame::data(Bytes::from(framed)), Frame::trailers(trailers)].map(Ok::<_, Infallible>);
        let mut response = Response::new(Body::new(StreamBody::new(futures::stream::iter(frames))));
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
        response
    }

    async fn call(self, request: Request<Incoming>) -> Result<Vec<u8>, Status> {
        let (head, body) = request.into_parts();
        let (service, method) = head.uri.path().trim_start_matches('/').split_once('/').unwrap_or_default();
        let body = Limited::new(body, MAX_REQUEST_BYTES).collect().await.ok().map(|body| body.to_bytes());
        // A message follows a byte that says whether it is compressed, and four that give its length.
        let Some(message) = body.filter(|body| body.len() >= 5 && body[0] == 0).map(|body| body.slice(5..)) else {
            let limit = MAX_REQUEST_BYTES >> 20;
            return Err(Status::invalid_argument(format!("A request is one plain message of at most {limit} MiB.")));
        };
        let (answer, answered) = oneshot::channel();
        let _ = self.0.send(ServiceCall { service: service.into(), method: method.into(), message, answer });
        answered.await.unwrap_or_else(|_| Err(Status::unavailable("The host is stopping.")))
    }
}
