use std::{
    io::ErrorKind,
    net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener},
};

use func_project::HostSettings;
use func_protocol::UserError;

use crate::args::{StartArgs, parse_address};

const DEFAULT_PORT: u16 = 7071;

/// Where the host is to listen: an address that was free a moment ago.
pub(super) fn choose(args: &StartArgs, settings: &HostSettings) -> Result<SocketAddr, UserError> {
    let configured = settings.address.as_deref().filter(|_| args.address.is_none()).map(parse_address).transpose();
    let configured = configured
        .map_err(|expected| UserError::new(format!("`Host.LocalHttpAddress` in local.settings.json: {expected}")))?;
    let address = args.address.or(configured).unwrap_or(IpAddr::V4(Ipv4Addr::LOCALHOST));
    let port = args.port.or(settings.port).unwrap_or(DEFAULT_PORT);
    if args.list {
        return Ok(SocketAddr::new(address, port));
    }
    TcpListener::bind((address, port)).and_then(|listener| listener.local_addr()).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => UserError::new(format!("port {port} is already in use"))
            .hint("Stop the program that uses it, or pass `--port <number>`; `--port 0` picks a free one"),
        _ => UserError::new(format!("cannot listen on {}: {error}", SocketAddr::new(address, port)))
            .hint("Pass another `--address` or `--port`"),
    })
}
