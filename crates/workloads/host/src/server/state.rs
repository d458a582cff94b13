//! What every route of the server works with.

use std::{net::SocketAddr, rc::Rc, time::Duration};

use hyper::StatusCode;
use tokio::time::timeout;

use super::keys::Keys;
use crate::{
    engine::{Current, Generation},
    system::{
        Host,
        http::{Answer, text},
    },
};

const START_DEADLINE: Duration = Duration::from_secs(30);

/// What an admin route can ask of the running host.
pub(crate) enum Order {
    /// Load the same app again.
    Restart,
    /// Stop or resume the triggers.
    Drain(bool),
}

pub(crate) struct Server {
    pub(super) host: Rc<Host>,
    pub(super) current: Rc<Current>,
    pub(crate) keys: Rc<Keys>,
    pub(super) order: Box<dyn Fn(Order)>,
    pub(super) address: SocketAddr,
}

impl Server {
    pub(crate) fn new(
        host: &Rc<Host>,
        current: &Rc<Current>,
        keys: Rc<Keys>,
        address: SocketAddr,
        order: impl Fn(Order) + 'static,
    ) -> Rc<Self> {
        Rc::new(Self { host: Rc::clone(host), current: Rc::clone(current), keys, order: Box::new(order), address })
    }

    /// A request waits as long as a reload takes, but not for ever on the first load.
    pub(super) async fn generation(&self) -> Option<Rc<Generation>> {
        match self.current.get() {
            Some(_) => self.current.serving().await,
            None => timeout(START_DEADLINE, self.current.serving()).await.ok()?,
        }
    }
}

pub(super) fn not_running() -> Answer {
    text(StatusCode::SERVICE_UNAVAILABLE, "Function host is not running.")
}
