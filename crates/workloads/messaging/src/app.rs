//! The app across its loads. A listener whose trigger and settings have not changed goes on through a reload.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context as _, Result};
use func_binding_kit::runtime;
use func_workload_sdk::{BoundFunction, Cancellation, Context, Level, LoadBindings, LoadedBindings};
use futures::future::join_all;
use serde_json::Value;

use crate::{
    amqp::{LocalBrokers, Service},
    clients::{Clients, keep_a_broker},
    event_hubs, output,
    service_bus::{self, Ledger},
};

/// The host starts without a workload that takes three seconds to load.
const PREPARING_TIME: Duration = Duration::from_millis(2500);

#[derive(Default)]
pub(crate) struct App {
    pub(crate) ledger: Arc<Ledger>,
    loads: Arc<AtomicU64>,
    brokers: OnceLock<Arc<LocalBrokers>>,
    clients: Mutex<Option<Arc<Clients>>>,
    listeners: Mutex<Vec<Listener>>,
}

enum Trigger {
    ServiceBus(service_bus::Trigger),
    EventHubs(event_hubs::Trigger),
}

/// All that tells one listener from another under the same settings: its function, its binding and its share of a hub.
type Identity = (String, Value, (usize, usize));

/// It stops when it is dropped, once the calls that it has begun have ended.
struct Listener {
    identity: Identity,
    stop: Cancellation,
}

impl App {
    pub(crate) fn clients(&self) -> Result<Arc<Clients>> {
        lock(&self.clients).clone().context("no app is loaded")
    }

    pub(crate) fn load(&self, context: &Context, load: LoadBindings) -> Result<LoadedBindings> {
        self.loads.fetch_add(1, Relaxed);
        let (mut listeners, mut loaded) = (lock(&self.listeners), LoadedBindings::default());
        let clients = self.clients().ok().filter(|clients| clients.suit(&load)).unwrap_or_else(|| {
            listeners.clear();
            let brokers = self.brokers.get_or_init(|| Arc::new(LocalBrokers::new(context, Level::Information)));
            Arc::clone(lock(&self.clients).insert(Clients::new(&load, brokers)))
        });
        let mut triggers = Vec::new();
        for function in &load.functions {
            match self.read(context, &clients, function) {
                Err(error) => drop(loaded.errors.insert(function.name.clone(), format!("{error:#}."))),
                Ok(None) => {}
                Ok(Some((binding, trigger))) => {
                    loaded.notes.insert(function.name.clone(), trigger.note());
                    triggers.push((function.name.clone(), binding.clone(), trigger));
                }
            }
        }
        loaded.warnings = share_hubs(triggers.iter_mut().map(|(.., trigger)| trigger));
        if !load.listen || load.functions.is_empty() {
            listeners.clear();
            return Ok(loaded);
        }
        let mut wanted: Vec<(Identity, Trigger)> =
            triggers.into_iter().map(|(name, binding, trigger)| ((name, binding, trigger.share()), trigger)).collect();
        listeners.retain(|listener| wanted.iter().any(|(identity, _)| *identity == listener.identity));
        wanted.retain(|(identity, _)| listeners.iter().all(|listener| listener.identity != *identity));
        let runtime = runtime()?;
        runtime.block_on(prepare(&clients, &wanted));
        for client in clients.local() {
            let stop = context.cancellation().clone();
            runtime.spawn(async move { keep_a_broker(client, &stop).await });
        }
        for (identity, trigger) in wanted {
            let stop = Cancellation::default();
            match trigger {
                Trigger::ServiceBus(trigger) => drop(runtime.spawn(service_bus::listen(trigger, stop.clone()))),
                Trigger::EventHubs(trigger) => drop(runtime.spawn(event_hubs::listen(trigger, stop.clone()))),
            }
            listeners.push(Listener { identity, stop });
        }
        Ok(loaded)
    }

    /// Checks a function's bindings, and gives its trigger if that is one of ours.
    fn read<'a>(
        &self,
        context: &Context,
        clients: &Clients,
        function: &'a BoundFunction,
    ) -> Result<Option<(&'a Value, Trigger)>> {
        for binding in function.of_type(service_bus::OUTPUT).chain(function.of_type(event_hubs::OUTPUT)) {
            output::Destination::of(clients, binding)?;
        }
        let name = &function.name;
        if let Some(binding) = function.of_type(service_bus::TRIGGER).next() {
            let (client, options) = (clients.of(Service::ServiceBus, binding)?, clients.options(Service::ServiceBus));
            let trigger = service_bus::Trigger::read((context, &self.ledger), client, name, binding, &options)?;
            return Ok(Some((binding, Trigger::ServiceBus(trigger))));
        }
        let Some(binding) = function.of_type(event_hubs::TRIGGER).next() else { return Ok(None) };
        let (client, options) = (clients.of(Service::EventHubs, binding)?, clients.options(Service::EventHubs));
        let trigger =
            event_hubs::Trigger::read((context, &self.loads), client, name, binding, (&clients.load, &options))?;
        Ok(Some((binding, Trigger::EventHubs(trigger))))
    }
}

impl Trigger {
    fn note(&self) -> String {
        match self {
            Self::ServiceBus(own) => format!("{} at {}", own.path, own.client.namespace.name()),
            Self::EventHubs(own) => format!("{} at {}", own.hub, own.client.namespace.name()),
        }
    }

    fn share(&self) -> (usize, usize) {
        if let Self::EventHubs(own) = self { own.share } else { (0, 1) }
    }

    /// A listener says what is wrong, if that lasts.
    async fn touch_if_local(&self) {
        match self {
            Self::ServiceBus(own) if own.client.namespace.local_address().is_some() => {
                drop(service_bus::touch(own).await);
            }
            Self::EventHubs(own) if own.client.namespace.local_address().is_some() => {
                drop(event_hubs::Hub::read(&own.client, &own.hub).await);
            }
            _ => {}
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

/// By the time that the app serves, the local broker listens and has the entities that its triggers read.
async fn prepare(clients: &Clients, triggers: &[(Identity, Trigger)]) {
    let preparing = async {
        join_all(clients.local().iter().map(|client| client.connection())).await;
        join_all(triggers.iter().map(|(_, trigger)| trigger.touch_if_local())).await;
    };
    let _ = tokio::time::timeout(PREPARING_TIME, preparing).await;
}

/// Functions in one consumer group divide a hub's partitions, as they do in Azure. Gives a warning for each such group.
fn share_hubs<'a>(triggers: impl Iterator<Item = &'a mut Trigger>) -> Vec<String> {
    let of_hubs = triggers.filter_map(|trigger| if let Trigger::EventHubs(own) = trigger { Some(own) } else { None });
    let mut all: Vec<&mut event_hubs::Trigger> = of_hubs.collect();
    all.sort_by(|one, other| one.checkpoints.cmp(&other.checkpoints));
    let mut warnings = Vec::new();
    for rivals in all.chunk_by_mut(|one, other| one.checkpoints == other.checkpoints).filter(|own| own.len() > 1) {
        let count = rivals.len();
        rivals.iter_mut().enumerate().for_each(|(place, trigger)| trigger.share = (place, count));
        let names: Vec<String> = rivals.iter().map(|trigger| format!("'{}'", trigger.function)).collect();
        warnings.push(format!(
            "{} read `{}` in the consumer group `{}`, so each gets only some of its events. Give each a `consumerGroup` of its own.",
            names.join(" and "),
            rivals[0].hub,
            rivals[0].group
        ));
    }
    warnings
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
