//! A namespace, with a connection that opens when it is needed and again when it has ended.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use tokio::{sync::Mutex, time::sleep};

use super::{
    connection::Connection, link::within, local::LocalBrokers, message::Message, namespace::Namespace,
    refusal::Refusal, transport,
};

/// How many messages may be on their way at once, for each send.
const WINDOW: usize = 500;

pub(crate) struct Client {
    pub(crate) namespace: Arc<Namespace>,
    brokers: Arc<LocalBrokers>,
    connection: Mutex<Option<Arc<Connection>>>,
}

/// For sends.
#[derive(Clone, Copy)]
pub(crate) struct Retries {
    pub(crate) count: usize,
    /// It doubles each time.
    pub(crate) delay: Duration,
    pub(crate) try_timeout: Duration,
}

impl Default for Retries {
    fn default() -> Self {
        Self { count: 3, delay: Duration::from_millis(800), try_timeout: Duration::from_secs(60) }
    }
}

impl Client {
    pub(crate) fn new(namespace: Namespace, brokers: &Arc<LocalBrokers>) -> Arc<Self> {
        Arc::new(Self { namespace: Arc::new(namespace), brokers: Arc::clone(brokers), connection: Mutex::default() })
    }

    pub(crate) async fn connection(&self) -> Result<Arc<Connection>> {
        let mut kept = self.connection.lock().await;
        if let Some(connection) = &*kept
            && !connection.is_closed().await
        {
            return Ok(Arc::clone(connection));
        }
        let handle = transport::open(&self.namespace, &self.brokers).await?;
        Ok(Arc::clone(kept.insert(Connection::new(Arc::clone(&self.namespace), handle))))
    }

    /// Returns once the service has every message. One whose answer was lost is sent again.
    pub(crate) async fn send(&self, address: &str, messages: &[Message], retries: Retries) -> Result<()> {
        let (mut accepted, mut failures, mut delay) = (0, 0, retries.delay);
        while accepted < messages.len() {
            let next = &messages[accepted..messages.len().min(accepted + WINDOW)];
            let attempt = async { self.connection().await?.send(address, next, &mut accepted).await };
            let Err(error) = within(retries.try_timeout, attempt).await else { continue };
            if Refusal::is_final(&error) || failures > retries.count {
                return Err(error);
            }
            // The first failure is most often a link that the service closed while it was idle.
            if failures > 0 {
                sleep(delay).await;
                delay = delay.saturating_mul(2).min(Duration::from_secs(60));
            }
            failures += 1;
        }
        Ok(())
    }

    pub(crate) async fn close(&self) {
        if let Some(connection) = self.connection.lock().await.take() {
            let _ = tokio::time::timeout(Duration::from_secs(1), connection.close()).await;
        }
    }
}
