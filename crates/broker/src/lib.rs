//! Starts workloads, talks to them, and chooses the one that owns a command.
//!
//! The broker draws nothing: whatever a workload says goes to a [`Listener`]. No process that it starts, nor any
//! descendant of one, outlives the process that holds the [`Broker`].

mod claims;
mod connection;
mod error;
mod markers;
mod process;
mod relay;
mod resolve;
mod secrets;
mod transport;

use std::{cell::RefCell, collections::HashMap, path::PathBuf, rc::Rc, sync::Arc, time::Duration};

use anyhow::Result;
pub use claims::{Need, Owner, by_runtime, by_stack, one_of};
pub use connection::{Connection, Stop};
pub use error::WorkloadError;
use func_protocol::{HostEvent, Log, Output, Progress};
use func_store::{Installed, Launch, Lease};
pub use markers::marker_problem;
pub use relay::relay;
pub use resolve::Resolution;
use tokio::sync::OnceCell;

/// How long a workload has to exit once it is told to.
pub const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(2);

/// Something that a workload said.
pub enum Event {
    Log(Log),
    Progress(Progress),
    Output(Output),
    Host(Vec<HostEvent>),
    Stderr(String),
    /// A line on stdout, outside any message.
    Stray(String),
    /// A message that could not be read or taken, and why.
    Unreadable(String),
    /// A breach of the protocol that `func` can overlook.
    Irregular(&'static str),
    /// A message in either direction, with secrets masked.
    Trace {
        outgoing: bool,
        message: String,
    },
}

/// Hears workloads. It is called on the thread that reads from one, so taking long slows that workload down.
pub trait Listener: Send + Sync {
    fn hear(&self, workload: &str, event: Event);

    /// An installed workload is about to be started.
    fn starting(&self, _: Installed<'_>) {}
}

#[derive(Clone)]
pub struct Settings {
    /// The deadline for the handshake and for detection.
    pub handshake_timeout: Duration,
    pub trace: bool,
    /// Values to mask wherever a trace would show them.
    pub secrets: Vec<String>,
    pub listener: Arc<dyn Listener>,
}

type Slot = Rc<OnceCell<Rc<Connection>>>;

/// The workloads of one command. Each is started once, and again only if it has ended.
pub struct Broker {
    settings: Settings,
    by_folder: RefCell<HashMap<PathBuf, Slot>>,
    started: RefCell<Vec<Rc<Connection>>>,
    leases: RefCell<Vec<Lease>>,
}

impl Broker {
    pub fn new(settings: Settings) -> Self {
        Self { settings, by_folder: RefCell::default(), started: RefCell::default(), leases: RefCell::default() }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The running workload, started and greeted if this is the first time that it is needed.
    pub async fn connect(&self, installed: Installed<'_>) -> Result<Rc<Connection>> {
        let is_live = |slot: &mut Slot| slot.get().is_none_or(|connection| connection.is_alive());
        self.by_folder.borrow_mut().retain(|_, slot| is_live(slot));
        let slot = Rc::clone(self.by_folder.borrow_mut().entry(installed.folder()).or_default());
        let start = async || {
            self.lease(installed)?;
            let launch =
                installed.launch().map_err(|error| WorkloadError::user(installed.entry.short_name(), error))?;
            self.settings.listener.starting(installed);
            let connection = self.spawn(launch, &self.settings)?;
            connection.initialize().await?;
            anyhow::Ok(connection)
        };
        slot.get_or_try_init(start).await.cloned()
    }

    /// Keeps a version's files in place until this broker is dropped.
    pub fn lease(&self, installed: Installed<'_>) -> Result<()> {
        self.leases.borrow_mut().push(installed.lease()?);
        Ok(())
    }

    /// Starts a workload only for its answer to `initialize`.
    pub async fn greet(&self, launch: Launch) -> Result<serde_json::Value> {
        let connection = self.spawn(launch, &self.settings)?;
        let answer = connection.initialize().await;
        connection.shut_down(SHUTDOWN_DEADLINE).await;
        answer
    }

    /// Starts a workload without greeting it.
    pub fn spawn(&self, launch: Launch, settings: &Settings) -> Result<Rc<Connection>> {
        let connection = Rc::new(Connection::spawn(launch, settings)?);
        self.started.borrow_mut().retain(|earlier| earlier.is_alive());
        self.started.borrow_mut().push(Rc::clone(&connection));
        Ok(connection)
    }

    /// Stops the workloads that were asked something and are needed no more, such as detectors that said no.
    pub async fn keep_only(&self, needed: &[&Rc<Connection>]) {
        let mut others = self.started.borrow().clone();
        others.retain(|connection| connection.capabilities().bindings.is_none() && connection.has_shaken_hands());
        others.retain(|connection| needed.iter().all(|kept| !Rc::ptr_eq(kept, connection)));
        futures::future::join_all(others.iter().map(|connection| connection.shut_down(SHUTDOWN_DEADLINE))).await;
    }

    /// Stops every workload, killing those that miss the deadline, and returns once all their processes are gone.
    pub async fn shut_down(&self, deadline: Duration) {
        let started = self.started.borrow().clone();
        futures::future::join_all(started.iter().map(|connection| connection.shut_down(deadline))).await;
    }
}
