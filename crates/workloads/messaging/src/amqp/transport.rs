//! From a namespace to an open AMQP connection.

use std::{fmt::Debug, net::SocketAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use fe2o3_amqp::{connection::ConnectionHandle, sasl_profile::SaslProfile};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::{Instant, sleep, timeout},
};
use tokio_rustls::TlsConnector;

use super::{
    link::{unique_name, within},
    local::LocalBrokers,
    namespace::Namespace,
};

const OPENING_TIME: Duration = Duration::from_secs(20);
/// Windows takes two seconds to say that nothing listens.
const LOOPBACK_TIME: Duration = Duration::from_millis(100);
/// For a broker that is ending, and still holds its data.
const HANDOVER_TIME: Duration = Duration::from_secs(3);
/// Silence for this long means that the network has gone, as it does when a laptop sleeps.
const IDLE_MILLISECONDS: u32 = 60_000;

trait Stream: AsyncRead + AsyncWrite + Debug + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Debug + Send + Unpin> Stream for T {}

pub(super) async fn open(namespace: &Namespace, brokers: &Arc<LocalBrokers>) -> Result<ConnectionHandle<()>> {
    let opening = async {
        let socket = match namespace.local_address() {
            Some(address) => reach_or_start(address, brokers).await?,
            None => TcpStream::connect((namespace.host.as_str(), namespace.port)).await?,
        };
        socket.set_nodelay(true)?;
        let mut builder = fe2o3_amqp::Connection::builder().container_id(unique_name());
        let stream: Box<dyn Stream> = if namespace.is_emulator {
            Box::new(socket)
        } else {
            builder = builder.idle_time_out(IDLE_MILLISECONDS);
            Box::new(tls()?.connect(namespace.host.clone().try_into()?, socket).await?)
        };
        let builder = builder.hostname(namespace.host.as_str()).sasl_profile(SaslProfile::Anonymous);
        Ok(builder.open_with_stream(stream).await?)
    };
    within(OPENING_TIME, opening).await.with_context(|| format!("cannot connect to {}", namespace.name()))
}

/// Whatever listens there comes first, since it may be one of Microsoft's emulators.
async fn reach_or_start(address: SocketAddr, brokers: &Arc<LocalBrokers>) -> Result<TcpStream> {
    let deadline = Instant::now() + HANDOVER_TIME;
    loop {
        if let Ok(Ok(socket)) = timeout(LOOPBACK_TIME, TcpStream::connect(address)).await {
            return Ok(socket);
        }
        let brokers = Arc::clone(brokers);
        let started = tokio::task::spawn_blocking(move || brokers.start(address)).await?;
        let reached = async { Ok(started.map(|_| TcpStream::connect(address))?.await?) }.await;
        if reached.is_ok() || Instant::now() > deadline {
            return reached;
        }
        sleep(Duration::from_millis(25)).await;
    }
}

fn tls() -> Result<TlsConnector> {
    let builder = rustls::ClientConfig::builder_with_provider(Arc::new(func_http_client::cryptography()));
    let config = builder.with_safe_default_protocol_versions()?.with_platform_verifier()?.with_no_client_auth();
    Ok(Arc::new(config).into())
}
