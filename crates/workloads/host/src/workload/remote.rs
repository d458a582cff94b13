//! Carries the CLI's requests from their threads to the running host.

use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use func_workload_sdk::{BindingsLost, HostReload, Relay, Reply, UserError};
use tokio::sync::{mpsc, oneshot};

use crate::server;

pub(super) enum Order {
    Hold(bool),
    Reload(Box<HostReload>, oneshot::Sender<Result<()>>),
    Admin(server::Order),
}

/// Reaches the running host from the threads of other requests.
#[derive(Default)]
pub(super) struct Remote {
    orders: Mutex<Option<mpsc::UnboundedSender<Order>>>,
    news: Mutex<Option<mpsc::UnboundedSender<News>>>,
}

/// What comes from, or about, a binding workload.
pub(super) enum News {
    Request(Relay, Reply),
    Lost(BindingsLost),
}

impl Remote {
    pub(super) fn connect(&self, orders: mpsc::UnboundedSender<Order>) {
        *self.orders.lock().unwrap_or_else(PoisonError::into_inner) = Some(orders);
    }

    pub(super) fn hear_news(&self) -> mpsc::UnboundedReceiver<News> {
        let (sender, receiver) = mpsc::unbounded_channel();
        *self.news.lock().unwrap_or_else(PoisonError::into_inner) = Some(sender);
        receiver
    }

    pub(super) fn tell(&self, news: News) {
        let unheard = match self.news.lock().unwrap_or_else(PoisonError::into_inner).as_ref() {
            Some(sender) => sender.send(news).err().map(|unsent| unsent.0),
            None => Some(news),
        };
        if let Some(News::Request(_, reply)) = unheard {
            reply.send(Err::<(), _>(UserError::new("no app is being served, so no function can be called").into()));
        }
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
        if let Some(orders) = self.orders.lock().unwrap_or_else(PoisonError::into_inner).as_ref() {
            let _ = orders.send(order);
        }
    }
}
