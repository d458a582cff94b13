//! The gRPC server on loopback that a worker connects to.

use std::{
    convert::Infallible,
    future::{Ready, ready},
    io,
    net::Ipv4Addr,
};

use futures::{StreamExt, channel::mpsc, stream::FuturesUnordered};
use hyper::{server::conn::http2, service::service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    net::{TcpListener, TcpStream},
    task::spawn_local,
};
use tonic::{
    Status, Streaming,
    server::{Grpc, StreamingService},
};
use tonic_prost::ProstCodec;

use super::messages::{Content, StreamingMessage};
use crate::system::services::Desk;

const EVENT_STREAM: &str = "/AzureFunctionsRpcMessages.FunctionRpc/EventStream";
/// All that gRPC allows. A message over a limit here would end the stream, and with it every call, so ours is kept
/// for each call instead.
pub(super) const MAX_WIRE_BYTES: usize = i32::MAX as usize;
const WINDOW_BYTES: u32 = 8 << 20;

pub(super) type Outgoing = mpsc::UnboundedSender<Result<StreamingMessage, Status>>;
pub(super) type Incoming = Streaming<StreamingMessage>;

pub(super) struct Endpoint {
    listener: TcpListener,
    pub(super) port: u16,
    services: Option<Desk>,
}

/// Hands each stream that is opened to [`Endpoint::accept`].
struct Opener(mpsc::UnboundedSender<(Incoming, Outgoing)>);

impl Endpoint {
    pub(super) async fn bind(services: Option<Desk>) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        Ok(Self { port: listener.local_addr()?.port(), listener, services })
    }

    /// Any local process can reach the port, so only a stream that opens with the worker's random id is taken.
    pub(super) async fn accept(&self, worker_id: &str) -> io::Result<(Incoming, Outgoing)> {
        let hear = async |(mut incoming, outgoing): (Incoming, Outgoing)| {
            let first = incoming.message().await.ok()??.content?;
            matches!(first, Content::StartStream(start) if start.worker_id == worker_id).then_some((incoming, outgoing))
        };
        let ((opened, mut streams), mut unheard) = (mpsc::unbounded(), FuturesUnordered::new());
        loop {
            tokio::select! {
                Some(heard) = unheard.next() => {
                    if let Some(stream) = heard {
                        return Ok(stream);
                    }
                }
                Some(stream) = streams.next() => unheard.push(hear(stream)),
                accepted = self.listener.accept() => drop(spawn_local(serve(accepted?.0, opened.clone(), self.services.clone()))),
            }
        }
    }

    /// Once the worker has its stream, the port stays open only if workloads offer services on it. This never ends.
    pub(super) async fn serve_services(self) {
        match self.services {
            Some(desk) => desk.serve(self.listener).await,
            None => drop(self.listener),
        }
        std::future::pending().await
    }
}

async fn serve(connection: TcpStream, opened: mpsc::UnboundedSender<(Incoming, Outgoing)>, services: Option<Desk>) {
    let service = service_fn(move |request: hyper::Request<hyper::body::Incoming>| {
        let (opener, services) = (Opener(opened.clone()), services.clone());
        async move {
            let mut server = Grpc::new(ProstCodec::default()).max_decoding_message_size(MAX_WIRE_BYTES);
            Ok::<_, Infallible>(match services {
                _ if request.uri().path() == EVENT_STREAM => server.streaming(opener, request).await,
                Some(desk) => desk.answer(request).await,
                None => Status::unimplemented("the native host has no such service").into_http(),
            })
        }
    });
    let _ = connection.set_nodelay(true);
    let mut builder = http2::Builder::new(TokioExecutor::new());
    builder.initial_stream_window_size(WINDOW_BYTES).initial_connection_window_size(WINDOW_BYTES);
    let _ = builder.serve_connection(TokioIo::new(connection), service).await;
}

impl StreamingService<StreamingMessage> for Opener {
    type Response = StreamingMessage;
    type ResponseStream = mpsc::UnboundedReceiver<Result<StreamingMessage, Status>>;
    type Future = Ready<Result<tonic::Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, request: tonic::Request<Incoming>) -> Self::Future {
        let (outgoing, responses) = mpsc::unbounded();
        let taken = self.0.unbounded_send((request.into_inner(), outgoing));
        ready(
            taken
                .map(|()| tonic::Response::new(responses))
                .map_err(|_| Status::permission_denied("a worker is connected")),
        )
    }
}
