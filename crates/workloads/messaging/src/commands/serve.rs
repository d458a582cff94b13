//! `func servicebus serve`.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use func_project::{LOCAL_BROKER_PORT, local_broker_connection};
use func_workload_sdk::{Context, RunCommand, UserError};

use super::target;
use crate::amqp::LocalBrokers;

/// It goes on until it is cancelled.
pub(super) async fn run(context: &Context, request: &RunCommand, brokers: &LocalBrokers) -> Result<()> {
    let port = target::port(&request.options)?.unwrap_or(LOCAL_BROKER_PORT);
    let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let is_free = std::net::TcpStream::connect(address).is_err() && brokers.start(address)?;
    anyhow::ensure!(
        is_free,
        UserError::new(format!("something already listens on {address}"))
            .hint("It may be the broker of a running `func start`, which others can use too. Choose another port with `--port`")
    );
    context.println(format!("Listening on {address}, with its data in {}", brokers.data_folder(port).display()));
    context.println(format!("Connection string: {}", local_broker_connection(port)));
    std::future::pending().await
}
