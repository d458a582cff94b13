//! Accepts connections and decides who answers each request.

use std::{cell::Cell, convert::Infallible, io, net::SocketAddr, rc::Rc, time::Duration};

use anyhow::Result;
use func_workload_sdk::{Level, UserError};
use hyper::{Request, StatusCode, body::Incoming, http::request::Parts, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpSocket},
    sync::mpsc,
    task::spawn_local,
    time::timeout,
};
use tokio_rustls::TlsAcceptor;

use super::{Answer, AuthLevel, Keys, admin, cors::Cors, dispatch, empty, route::split_path, text, tls, typed};
use crate::{generation::Generation, host::Host, lifecycle::Order};

const BACKLOG: u32 = 4096;
const START_DEADLINE: Duration = Duration::from_secs(30);
/// It also ends idle connections. Kestrel's limit for those is the same.
const HEAD_DEADLINE: Duration = Duration::from_secs(130);
const MAX_TARGET_BYTES: usize = 8 << 10;
const MAX_HEADER_BYTES: usize = 32 << 10;
const HOME_PAGE: &str =
    "<!doctype html><meta charset=utf-8><title>Functions app</title><h1>Your Functions app is running</h1>";

pub(crate) struct Server {
    pub(super) host: Rc<Host>,
    pub(crate) keys: Rc<Keys>,
    pub(super) orders: mpsc::UnboundedSender<Order>,
    pub(super) address: SocketAddr,
    pub(super) has_seen_chunked_body: Cell<bool>,
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    cors: Option<Cors>,
}

impl Server {
    pub(crate) fn bind(host: &Rc<Host>, address: SocketAddr, orders: mpsc::UnboundedSender<Order>) -> Result<Self> {
        Ok(Self {
            cors: Cors::new(&host.options)?,
            tls: tls::acceptor(host)?,
            listener: listen(address).map_err(|error| {
                UserError::new(format!("cannot listen on {address}: {error}")).hint("Choose another port with `--port`")
            })?,
            host: Rc::clone(host),
            keys: Rc::new(Keys::new(host.options.flag("enableAuth"))),
            has_seen_chunked_body: Cell::new(false),
            orders,
            address,
        })
    }

    pub(crate) async fn accept_all(self) {
        let server = Rc::new(self);
        loop {
            let Ok((stream, _)) = server.listener.accept().await else {
                // Out of file descriptors, most likely, until some connection closes.
                tokio::time::sleep(Duration::from_millis(20)).await;
                continue;
            };
            let _ = stream.set_nodelay(true);
            let server = Rc::clone(&server);
            spawn_local(async move {
                let Some(tls) = &server.tls else { return server.serve(stream).await };
                if let Ok(Ok(stream)) = timeout(HEAD_DEADLINE, Box::pin(tls.accept(stream))).await {
                    server.serve(Box::new(stream)).await;
                }
            });
        }
    }

    async fn serve(self: &Rc<Self>, stream: impl AsyncRead + AsyncWrite + Unpin) {
        let service = service_fn(|request| async { Ok::<_, Infallible>(self.answer(request).await) });
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_DEADLINE)
            .title_case_headers(true)
            .max_buf_size(128 << 10);
        let _ = builder.serve_connection(TokioIo::new(stream), service).await;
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
            return Box::pin(admin::answer(self, &head, rest, body)).await;
        }
        let cors_headers = self.cors.as_ref().map(|cors| cors.headers(&head));
        let mut answer = match cors_headers.is_some() && Cors::is_preflight(&head) {
            true => empty(StatusCode::NO_CONTENT),
            false => match self.generation().await {
                Some(generation) => self.answer_from_app(&generation, head, &path, body).await,
                None => not_running(),
            },
        };
        answer.headers_mut().extend(cors_headers.into_iter().flatten());
        answer
    }

    /// A request waits as long as a reload takes, but not for ever on the first load.
    pub(super) async fn generation(&self) -> Option<Rc<Generation>> {
        let has_loaded = self.host.current.borrow().is_some();
        if has_loaded { self.host.serving().await } else { timeout(START_DEADLINE, self.host.serving()).await.ok()? }
    }

    async fn answer_from_app(
        &self,
        generation: &Rc<Generation>,
        head: Parts,
        path: &[String],
        body: Incoming,
    ) -> Answer {
        let matched = generation.functions.iter().find_map(|function| {
            let http = function.claimed_http().filter(|http| http.allows(&head.method))?;
            Some((function, &function.runnable, http.auth_level, http.route.capture(path)?))
        });
        let is_admin = || self.keys.are_required && self.keys.admit(&head, AuthLevel::Admin, None);
        let mut answer = match matched {
            Some((function, ..)) if function.is_disabled && !is_admin() => empty(StatusCode::NOT_FOUND),
            Some((function, _, level, _)) if !self.keys.admit(&head, level, Some(function.name())) => {
                empty(StatusCode::UNAUTHORIZED)
            }
            Some((_, Ok(function), _, params)) => dispatch::run(self, generation, function, head, params, body).await,
            Some((function, Err(error), ..)) => {
                self.host.events.say(Level::Error, format!("The '{}' function is in error: {error}", function.name()));
                empty(StatusCode::INTERNAL_SERVER_ERROR)
            }
            None if path.iter().any(|segment| !segment.is_empty()) => empty(StatusCode::NOT_FOUND),
            None if generation.settings.is_on("AzureWebJobsDisableHomepage") => empty(StatusCode::NO_CONTENT),
            None => typed(StatusCode::OK, "text/html; charset=utf-8", HOME_PAGE),
        };
        for (name, value) in &generation.config.custom_headers {
            answer.headers_mut().entry(name).or_insert_with(|| value.clone());
        }
        answer
    }
}

pub(super) fn not_running() -> Answer {
    text(StatusCode::SERVICE_UNAVAILABLE, "Function host is not running.")
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    crate::process::allow_many_connections();
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this option would let two servers share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
