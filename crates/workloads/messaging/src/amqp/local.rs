//! The brokers that this process runs, for connections that ask for an emulator where nothing listens.

use std::{
    io,
    net::SocketAddr,
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use anyhow::Result;
use func_amqp_broker::{Broker, Options};
use func_workload_sdk::{Context, Level};

/// They stop when this is dropped.
pub(crate) struct LocalBrokers {
    context: Context,
    /// The level at which a start is told.
    level: Level,
    running: Mutex<Vec<Broker>>,
}

impl LocalBrokers {
    pub(crate) fn new(context: &Context, level: Level) -> Self {
        Self { context: context.clone(), level, running: Mutex::default() }
    }

    /// Each port has its own messages, whichever process serves it. Stored messages are found by this, so it cannot change.
    pub(crate) fn data_folder(&self, port: u16) -> PathBuf {
        self.context.data_directory().join("brokers").join(port.to_string())
    }

    /// Says whether it started one, which it does not if the address is taken.
    pub(crate) fn start(&self, address: SocketAddr) -> Result<bool> {
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        let data_folder = self.data_folder(address.port());
        let news = format!("Started the local broker on {address}, with its data in {}", data_folder.display());
        match Broker::start(Options { address, data_folder }) {
            Ok(broker) => running.push(broker),
            Err(error) if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::AddrInUse) => {
                return Ok(false);
            }
            Err(error) => return Err(error.context("the local broker does not start")),
        }
        self.context.log(self.level, news);
        Ok(true)
    }
}
