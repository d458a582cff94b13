//! Carries the CLI's requests from their threads to the running host.

use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use func_workload_sdk::{HostReload, UserError};
use tokio::sync::{mpsc, oneshot};

use crate::server;

pub(super) enum Order {
    Hold(bool),
    Reload(Box<HostReload>, oneshot::Sender<Result<()>>),
    Admin(server::Order),
}

/// Reaches the running host from the threads of other requests.
#[derive(Default)]
pub(super) struct Remote(Mutex<Option<mpsc::UnboundedSender<Order>>>);

impl Remote {
    pub(super) fn connect(&self, orders: mpsc::UnboundedSender<Order>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(orders);
    }

    pub(super) fn hold(&self, hold: bool) {
        self.send(Order::Hold(hold));
    }

    pub(super) fn reload(&self, request: HostReload) -> Result<()> {
        let (reply, replied) = oneshot::channel();
        self.send(Order::Reload(Box::new(request), reply));
        replied.blocking_recv().unwrap_or_else(|_| Err(UserError::new("no app is running").into()))
    }

    fn send(&self, order: Order) {
        if let Some(orders) = self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref() {
            let _ = orders.send(order);
        }
    }
}
