//! The broker's thread and its sockets.

use std::{
    collections::BTreeMap,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    path::PathBuf,
    sync::atomic::{AtomicU64, Ordering},
    thread::JoinHandle,
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{mpsc, oneshot},
};

use crate::{
    engine::{Engine, Input, Output},
    fault::Condition,
    limits::Settings,
    store::Store,
};

/// The most reads that share one commit.
const ROUND: usize = 32;
const READ_BYTES: usize = 32 * 1024;

pub struct Options {
    /// A loopback address. The port may be 0.
    pub address: SocketAddr,
    /// Where the file `broker-<port>.sqlite` is kept.
    pub data_folder: PathBuf,
}

/// A running broker, which stops when this is dropped.
pub struct Broker {
    address: SocketAddr,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

type Writer = mpsc::UnboundedSender<Vec<u8>>;
/// A connection's first event brings the way to write to it.
type Event = (u64, Input, Option<Writer>);

impl Broker {
    /// If the port is taken, the error holds an [`io::Error`] of the kind `AddrInUse`.
    pub fn start(options: Options) -> Result<Self> {
        let Options { address, data_folder } = options;
        ensure!(
            address.ip().is_loopback(),
            "The local broker checks no keys, so it listens only on loopback, not on {address}"
        );
        let settings = Settings::from_environment()?;
        let (address, listeners) = bind(address).with_context(|| format!("Cannot listen on {address}"))?;
        if !data_folder.is_dir() {
            func_files::owner::create_private_folder(&data_folder)
                .with_context(|| format!("Cannot create `{}`", data_folder.display()))?;
        }
        let file = data_folder.join(format!("broker-{}.sqlite", address.port()));
        let store = Store::open(&file, settings).with_context(|| format!("Cannot open `{}`", file.display()))?;

        let (stop, stopped) = oneshot::channel();
        let (report, started) = std::sync::mpsc::channel();
        let thread = std::thread::Builder::new().name("broker".into()).spawn(move || {
            let outcome = tokio::runtime::Builder::new_current_thread().enable_all().build().and_then(|runtime| {
                runtime.block_on(async {
                    let listeners = listeners.into_iter().map(TcpListener::from_std).collect::<io::Result<_>>()?;
                    let _ = report.send(Ok(()));
                    serve(Engine::new(store), listeners, stopped).await;
                    Ok(())
                })
            });
            let _ = report.send(outcome);
        })?;
        started.recv()?.context("Cannot start the local broker")?;
        Ok(Self { address, running: Some((stop, thread)) })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Listens on both of `localhost`'s addresses, where the machine has both.
fn bind(wanted: SocketAddr) -> io::Result<(SocketAddr, Vec<std::net::TcpListener>)> {
    let listen = |address| {
        let listener = std::net::TcpListener::bind::<SocketAddr>(address)?;
        listener.set_nonblocking(true).map(|()| listener)
    };
    let twin: Option<IpAddr> = match wanted.ip() {
        IpAddr::V4(Ipv4Addr::LOCALHOST) => Some(Ipv6Addr::LOCALHOST.into()),
        IpAddr::V4(_) => None,
        IpAddr::V6(_) => Some(Ipv4Addr::LOCALHOST.into()),
    };
    let mut tries = if wanted.port() == 0 { 10 } else { 1 };
    loop {
        let first = listen(wanted)?;
        let address = first.local_addr()?;
        tries -= 1;
        match twin.map(|twin| listen((twin, address.port()).into())) {
            Some(Ok(second)) => return Ok((address, vec![first, second])),
            Some(Err(error)) if error.kind() == io::ErrorKind::AddrInUse && tries == 0 => return Err(error),
            Some(Err(error)) if error.kind() == io::ErrorKind::AddrInUse => {}
            _ => return Ok((address, vec![first])),
        }
    }
}

async fn serve(mut engine: Engine, listeners: Vec<TcpListener>, mut stopped: oneshot::Receiver<()>) {
    let (sender, mut receiver) = mpsc::channel(ROUND);
    for listener in listeners {
        tokio::spawn(accept(listener, sender.clone()));
    }
    let mut writers = BTreeMap::new();
    let mut events: Vec<Event> = Vec::new();
    loop {
        let inputs = events.drain(..).map(|(id, input, writer)| {
            writers.extend(writer.map(|writer| (id, writer)));
            (id, input)
        });
        let outputs = engine.round(now(), inputs.collect());
        write(&mut writers, outputs);
        // Timers stand still while the machine sleeps, so the clock is read again before long.
        let pause = Duration::from_millis((engine.next_round() - now()).clamp(0, 5000).cast_unsigned());
        tokio::select! {
            biased;
            _ = &mut stopped => break,
            _ = receiver.recv_many(&mut events, ROUND) => {}
            () = tokio::time::sleep(pause) => {}
        }
    }
    write(&mut writers, engine.close_all(&Condition::Stopping.because("The local broker is stopping.")));
    drop(receiver);
    tokio::time::sleep(Duration::from_millis(1)).await;
}

fn write(writers: &mut BTreeMap<u64, Writer>, outputs: Vec<Output>) {
    for Output { connection, bytes, is_last } in outputs {
        if let Some(writer) = writers.get(&connection) {
            let _ = writer.send(bytes);
        }
        if is_last {
            writers.remove(&connection);
        }
    }
}

async fn accept(listener: TcpListener, events: mpsc::Sender<Event>) {
    static CONNECTIONS: AtomicU64 = AtomicU64::new(0);
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                drop(tokio::spawn(carry(CONNECTIONS.fetch_add(1, Ordering::Relaxed), stream, events.clone())))
            }
            // Most likely the process is out of descriptors, until a connection ends.
            Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
        }
    }
}

/// Carries bytes both ways, until the engine is done with the connection.
async fn carry(id: u64, mut stream: TcpStream, events: mpsc::Sender<Event>) {
    let _ = stream.set_nodelay(true);
    let (mut incoming, mut outgoing) = stream.split();
    let (writer, mut outputs) = mpsc::unbounded_channel::<Vec<u8>>();
    let _ = events.send((id, Input::Opened, Some(writer))).await;
    let reading = async {
        let mut buffer = Vec::with_capacity(READ_BYTES);
        while let Ok(1..) = incoming.read_buf(&mut buffer).await {
            let _ = events.send((id, Input::Read(Bytes::copy_from_slice(&buffer)), None)).await;
            buffer.clear();
        }
        let _ = events.send((id, Input::Ended, None)).await;
    };
    let writing = async {
        // After a failed write, the client's last settlements may still be there to read.
        while let Some(bytes) = outputs.recv().await {
            if outgoing.write_all(&bytes).await.is_ok() {
                let _ = events.send((id, Input::Wrote(bytes.len()), None)).await;
            }
        }
        let _ = outgoing.shutdown().await;
    };
    let (mut reading, mut writing) = (std::pin::pin!(reading), std::pin::pin!(writing));
    // Closing a socket with unread input resets it, which would take the last frame from the client.
    let linger = Duration::from_secs(2);
    let _ = tokio::select! {
        () = &mut reading => tokio::time::timeout(linger, writing).await,
        () = &mut writing => tokio::time::timeout(linger, reading).await,
    };
}

fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_millis() as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_only_a_free_port_on_loopback_and_gives_it_back() {
        let folder = tempfile::TempDir::new().unwrap();
        let start = |address| Broker::start(Options { address, data_folder: folder.path().join("data") });
        assert!(start(([0, 0, 0, 0], 0).into()).err().unwrap().to_string().contains("only on loopback"));
        let broker = start(([127, 0, 0, 1], 0).into()).unwrap();
        let address = broker.address();
        let error = start(address).err().unwrap();
        assert_eq!(error.downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::AddrInUse);
        let has_ipv6 = std::net::TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok();
        assert_eq!(std::net::TcpStream::connect((Ipv6Addr::LOCALHOST, address.port())).is_ok(), has_ipv6);
        drop(broker);
        start(address).unwrap();
    }
}
