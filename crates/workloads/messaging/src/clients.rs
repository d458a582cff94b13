//! The namespaces that an app's settings lead to. They last until the settings or `host.json` change.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Context, Result};
use func_binding_kit::field;
use func_workload_sdk::{Cancellation, LoadBindings};
use serde_json::Value;

use crate::{
    amqp::{Client, LocalBrokers, Namespace, Service},
    options::Section,
};

const WATCH_EVERY: Duration = Duration::from_millis(250);

/// The service, and the setting's name in lower case.
type Key = (Service, String);

pub(crate) struct Clients {
    /// For its settings and its `host.json`.
    pub(crate) load: LoadBindings,
    brokers: Arc<LocalBrokers>,
    made: Mutex<HashMap<Key, Arc<Client>>>,
}

impl Clients {
    pub(crate) fn new(load: &LoadBindings, brokers: &Arc<LocalBrokers>) -> Arc<Self> {
        Arc::new(Self { load: load.clone(), brokers: Arc::clone(brokers), made: Mutex::default() })
    }

    pub(crate) fn suit(&self, load: &LoadBindings) -> bool {
        (&self.load.env, &self.load.host_json, &self.load.host_id) == (&load.env, &load.host_json, &load.host_id)
    }

    pub(crate) fn options(&self, service: Service) -> Section<'_> {
        Section::of(&self.load.host_json, if service == Service::ServiceBus { "serviceBus" } else { "eventHubs" })
    }

    /// Nothing connects until the client is used.
    pub(crate) fn of(&self, service: Service, binding: &Value) -> Result<Arc<Client>> {
        let usual = (service == Service::ServiceBus).then_some("ServiceBus");
        let name = field::text(binding, "connection").or(usual).context("its binding needs a `connection`")?;
        let (mut made, key) = (self.made(), (service, name.to_lowercase()));
        if let Some(client) = made.get(&key) {
            return Ok(Arc::clone(client));
        }
        let namespace = Namespace::from_setting(service, name, |name| self.load.setting(name))?;
        if !namespace.is_emulator {
            self.options(service).refuse_other_transports()?;
        }
        Ok(Arc::clone(made.entry(key).or_insert_with(|| Client::new(namespace, &self.brokers))))
    }

    /// One for each emulator's address on this machine, in order.
    pub(crate) fn local(&self) -> Vec<Arc<Client>> {
        let mut all: Vec<_> =
            self.made().values().filter(|own| own.namespace.local_address().is_some()).cloned().collect();
        all.sort_by_key(|client| client.namespace.local_address());
        all.dedup_by_key(|client| client.namespace.local_address());
        all
    }

    fn made(&self) -> MutexGuard<'_, HashMap<Key, Arc<Client>>> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes over when the process that ran the broker ends, since the app's own code may be using it too.
pub(crate) async fn keep_a_broker(client: Arc<Client>, stop: &Cancellation) {
    let mut pause = WATCH_EVERY;
    while tokio::time::timeout(pause, stop.cancelled()).await.is_err() {
        pause = if client.connection().await.is_ok() { WATCH_EVERY } else { WATCH_EVERY * 20 };
    }
}
