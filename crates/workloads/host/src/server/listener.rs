//! Accepts connections and decides who answers each request.

use std::{
    convert::Infallible,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    rc::Rc,
    time::Duration,
};

use anyhow::Result;
use func_workload_sdk::{Level, UserError};
use futures::FutureExt;
use hyper::{Request, StatusCode, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpSocket},
    task::spawn_local,
    time::timeout,
};
use tokio_rustls::TlsAcceptor;

use super::{admin, connection::Connection, cors::Cors, dashboard::Dashboard, functions, state::Server, tls, webhooks};
use crate::{
    bindings::http::split_path,
    system::{
        RequestReport,
        http::{Answer, empty},
        platform::allow_many_connections,
    },
};

const BACKLOG: u32 = 4096;
/// It also ends idle connections. Kestrel's limit for those is the same.
const HEAD_DEADLINE: Duration = Duration::from_secs(130);
const MAX_TARGET_BYTES: usize = 8 << 10;
const MAX_HEADER_BYTES: usize = 32 << 10;

pub(crate) struct Listener {
    server: Rc<Server>,
    sockets: Vec<TcpListener>,
    tls: Option<TlsAcceptor>,
    cors: Option<Cors>,
    dashboard: Dashboard,
}

impl Listener {
    pub(crate) fn bind(server: &Rc<Server>) -> Result<Self> {
        let address = server.address;
        let (cors, tls) = (Cors::new(&server.host.options)?, tls::acceptor(&server.host)?);
        let socket = listen(address).map_err(|error| {
            UserError::new(format!("cannot listen on {address}: {error}")).hint("Choose another port with `--port`")
        })?;
        warn_if_exposed(server);
        Ok(Self {
            cors,
            tls,
            dashboard: Dashboard::new(server),
            sockets: [socket].into_iter().chain(listen_on_the_other_localhost(server)).collect(),
            server: Rc::clone(server),
        })
    }

    pub(crate) async fn accept_all(self) {
        let listener = Rc::new(self);
        futures::future::join_all(listener.sockets.iter().map(|socket| listener.accept_from(socket))).await;
    }

    async fn accept_from(self: &Rc<Self>, socket: &TcpListener) {
        loop {
            let Ok((stream, _)) = socket.accept().await else {
                // Out of file descriptors, most likely, until some connection closes.
                tokio::time::sleep(Duration::from_millis(20)).await;
                continue;
            };
            let _ = stream.set_nodelay(true);
            let listener = Rc::clone(self);
            spawn_local(async move {
                let Some(tls) = &listener.tls else { return listener.serve(stream).await };
                if let Ok(Ok(stream)) = timeout(HEAD_DEADLINE, Box::pin(tls.accept(stream))).await {
                    listener.serve(Box::new(stream)).await;
                }
            });
        }
    }

    async fn serve(self: &Rc<Self>, stream: impl AsyncRead + AsyncWrite + Unpin) {
        let service = service_fn(|mut request| {
            let report = RequestReport::attach(&self.server.host.events, &mut request);
            self.answer(request).map(|answer| {
                report.into_iter().for_each(|report| report.answered(answer.status()));
                Ok::<_, Infallible>(answer)
            })
        });
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_DEADLINE)
            .title_case_headers(true)
            .max_buf_size(128 << 10);
        let _ = builder.serve_connection(TokioIo::new(Connection::new(stream)), service).await;
    }

    async fn answer(self: &Rc<Self>, request: Request<Incoming>) -> Answer {
        let (head, body) = request.into_parts();
        if head.uri.path_and_query().is_some_and(|target| target.as_str().len() > MAX_TARGET_BYTES) {
            return empty(StatusCode::URI_TOO_LONG);
        }
        if head.headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum::<usize>() > MAX_HEADER_BYTES
        {
            return empty(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE);
        }
        let path = split_path(head.uri.path());
        if let [first, rest @ ..] = &path[..]
            && first.eq_ignore_ascii_case("admin")
        {
            return match rest {
                [second, rest @ ..] if second.eq_ignore_ascii_case("dashboard") => {
                    Box::pin(self.dashboard.answer(&head, rest, body)).await
                }
                _ => Box::pin(admin::answer(&self.server, &head, rest, body)).await,
            };
        }
        let cors_headers = self.cors.as_ref().map(|cors| cors.headers(&head));
        let mut answer = match &path[..] {
            _ if cors_headers.is_some() && Cors::is_preflight(&head) => empty(StatusCode::NO_CONTENT),
            [first, second, name, ..]
                if first.eq_ignore_ascii_case("runtime") && second.eq_ignore_ascii_case("webhooks") =>
            {
                let is_invited = cors_headers.as_ref().is_some_and(|headers| !headers.is_empty());
                Box::pin(webhooks::answer(&self.server, head, name, body, is_invited)).await
            }
            _ => functions::answer(&self.server, head, &path, body).await,
        };
        answer.headers_mut().extend(cors_headers.into_iter().flatten());
        answer
    }
}

fn warn_if_exposed(Server { host, address, keys, .. }: &Server) {
    if !address.ip().is_loopback() && !keys.are_required {
        let warning = format!(
            "The host is open to the network at {address}, and asks for no key, so anyone who can reach this machine \
             can run every function and read its calls. Pass `--enableAuth`, or `--address 127.0.0.1`."
        );
        host.events.say(Level::Warning, warning);
    }
}

/// `localhost` is `127.0.0.1` to some clients and `::1` to others. A machine may lack either.
fn listen_on_the_other_localhost(Server { host, address, .. }: &Server) -> Option<TcpListener> {
    let other: IpAddr = match address.ip() {
        IpAddr::V4(Ipv4Addr::LOCALHOST | Ipv4Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::LOCALHOST) => Ipv4Addr::LOCALHOST.into(),
        _ => return None,
    };
    let other = SocketAddr::new(other, address.port());
    let listening = listen(other);
    if listening.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::AddrInUse) {
        let warning = format!("Another program listens on {other}, so `localhost` may reach it and not this host.");
        host.events.say(Level::Warning, warning);
    }
    listening.ok()
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    allow_many_connections();
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this option would let two servers share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
