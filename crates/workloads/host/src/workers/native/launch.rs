//! Starting a language worker's process. It loads nothing of the app until it is told to.

use std::{
    io,
    net::Ipv4Addr,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_workload_sdk::Env;
use futures::{StreamExt, stream::FuturesUnordered};
use tokio::{
    io::AsyncReadExt,
    net::{TcpListener, TcpStream},
    process::Command,
};

use super::wire;
use crate::{
    model::Threshold,
    system::{Host, Process, random_token},
};

const TOKEN_DEADLINE: Duration = Duration::from_secs(30);
/// A reload that took longer to prepare may have installed packages, which a running interpreter can miss.
const HEAD_START_LIFE: Duration = Duration::from_millis(200);

#[derive(Clone, PartialEq)]
pub(super) struct Launch {
    pub(super) program: String,
    /// The user's arguments for the interpreter, which go first.
    pub(super) interpreter_arguments: Vec<String>,
    pub(super) arguments: Vec<String>,
    pub(super) env: Env,
    pub(super) script_root: PathBuf,
    pub(super) console: Threshold,
}

pub(super) struct Booting {
    pub(super) listener: TcpListener,
    pub(super) token: String,
    pub(super) process: Process,
    launch: Launch,
    since: Instant,
}

impl Launch {
    pub(super) fn boot(&self, host: &Host) -> Result<Booting> {
        self.boot_with(host, |command| host.spawn_logged(command, self.console))
    }

    pub(super) fn boot_with(
        &self,
        host: &Host,
        spawn: impl FnOnce(&mut Command) -> Result<Process>,
    ) -> Result<Booting> {
        let (listener, token) = (std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?, random_token()?);
        listener.set_nonblocking(true)?;
        let mut command = Command::new(&self.program);
        command.args(&self.interpreter_arguments).args(&self.arguments).current_dir(&self.script_root).envs(&self.env);
        command.env(wire::PORT_VARIABLE, listener.local_addr()?.port().to_string()).env(wire::TOKEN_VARIABLE, &token);
        command.envs(host.services.port()?.map(|port| (wire::SERVICES_VARIABLE, port.to_string())));
        let process = spawn(&mut command)?;
        Ok(Booting {
            listener: TcpListener::from_std(listener)?,
            token,
            process,
            launch: self.clone(),
            since: Instant::now(),
        })
    }
}

impl Booting {
    pub(super) fn suits(&self, launch: &Launch) -> bool {
        self.launch == *launch && self.since.elapsed() < HEAD_START_LIFE
    }
}

/// Any local process can reach the port, so only one that knows the token is taken for the worker.
/// Connections are heard side by side, so a silent one delays nothing.
pub(super) async fn accept(listener: &TcpListener, token: &str) -> io::Result<TcpStream> {
    let hear = async |mut stream: TcpStream| {
        let mut said = vec![0; token.len()];
        tokio::time::timeout(TOKEN_DEADLINE, stream.read_exact(&mut said)).await.ok()?.ok()?;
        (said == token.as_bytes()).then_some(stream)
    };
    let mut unheard = FuturesUnordered::new();
    loop {
        tokio::select! {
            Some(heard) = unheard.next() => {
                if let Some(stream) = heard {
                    return TcpStream::set_nodelay(&stream, true).map(|()| stream);
                }
            }
            accepted = listener.accept() => unheard.push(hear(accepted?.0)),
        }
    }
}
