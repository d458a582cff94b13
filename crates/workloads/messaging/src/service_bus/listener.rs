//! Keeps a trigger's links open: one, or one for each session that it is working on.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result};
use fe2o3_amqp::types::primitives::{Symbol, Value};
use func_workload_sdk::Cancellation;
use tokio::{sync::Semaphore, task::JoinSet, time::Instant};

use super::{locks::Session, pump, trigger::Trigger};
use crate::{
    amqp::{
        Connection, Refusal,
        link::{Inbound, Reading},
        message::{self, number_of, text_of},
    },
    outage::Outage,
};

const SESSION_FILTER: &str = "com.microsoft:session-filter";
const SESSION_WAIT_MILLISECONDS: u32 = 55_000;
/// From the year 1, where .NET's ticks begin, to 1970.
const EPOCH_MILLISECONDS: i64 = 62_135_596_800_000;
/// Keeps a service that ends every session at once from being asked without a break.
const PAUSE: Duration = Duration::from_secs(1);

pub(crate) async fn listen(trigger: Trigger, stop: Cancellation) {
    let Trigger { function, path, .. } = &trigger;
    let subject = format!("'{function}' cannot read `{path}` at {}", trigger.client.namespace.name());
    let mut outage = Outage::new(&trigger.context, subject);
    match trigger.sessions {
        Some(sessions) => listen_to_sessions(Arc::new(trigger), sessions.at_once, outage, &stop).await,
        None => {
            while !stop.is_cancelled() {
                if let Err(error) = listen_once(&trigger, &mut outage, &stop).await {
                    outage.pause(&error, &stop).await;
                }
            }
        }
    }
}

/// Has the local broker make the trigger's entity, so that a subscription misses nothing that the app sends at its start.
pub(crate) async fn touch(trigger: &Trigger) -> Result<()> {
    let reading = Reading { address: trigger.path.clone(), locks: true, ..Reading::default() };
    trigger.client.connection().await?.receive(reading).await?.close().await;
    Ok(())
}

async fn listen_once(trigger: &Trigger, outage: &mut Outage, stop: &Cancellation) -> Result<()> {
    let Some(link) = attach(trigger, stop).await? else { return Ok(()) };
    outage.watch(pump::run(trigger, link, None, stop)).await
}

async fn listen_to_sessions(trigger: Arc<Trigger>, at_once: usize, mut outage: Outage, stop: &Cancellation) {
    let (places, mut pumps) = (Arc::new(Semaphore::new(at_once)), JoinSet::new());
    while let Ok(place) = Arc::clone(&places).acquire_owned().await
        && !stop.is_cancelled()
    {
        while pumps.try_join_next().is_some() {}
        let asked = Instant::now();
        let accepted = attach(&trigger, stop).await;
        match accepted.and_then(|own| own.map(|link| Ok((session_of(&link.1)?, link))).transpose()) {
            Ok(None) => {}
            Ok(Some((session, link))) => {
                outage.end();
                let (trigger, stop) = (Arc::clone(&trigger), stop.clone());
                pumps.spawn(async move {
                    let id = session.id.clone();
                    if let Err(error) = pump::run(&trigger, link, Some(session), &stop).await {
                        trigger.context.warn(format!("'{}' lost the session `{id}`: {error:#}", trigger.function));
                        tokio::time::sleep(PAUSE).await;
                    }
                    drop(place);
                });
            }
            // No session had a message.
            Err(error) if Refusal::is(&error, "com.microsoft:timeout") => {
                outage.end();
                tokio::time::sleep_until(asked + PAUSE).await;
            }
            Err(error) => outage.pause(&error, stop).await,
        }
    }
    while pumps.join_next().await.is_some() {}
}

/// `None` if `stop` comes first.
async fn attach(trigger: &Trigger, stop: &Cancellation) -> Result<Option<(Arc<Connection>, Inbound)>> {
    let mut reading = Reading { address: trigger.path.clone(), locks: true, ..Reading::default() };
    if trigger.sessions.is_some() {
        reading.filter = Some([(SESSION_FILTER.into(), Value::Null)].into_iter().collect());
        reading.properties.insert("com.microsoft:timeout".into(), SESSION_WAIT_MILLISECONDS.into());
    }
    let attaching = async {
        let connection = trigger.client.connection().await?;
        let link = connection.receive(reading).await?;
        Ok(Some((connection, link)))
    };
    tokio::select! {
        attached = attaching => attached,
        () = stop.cancelled() => Ok(None),
    }
}

fn session_of(link: &Inbound) -> Result<Session> {
    let filter = link.receiver.source().as_ref().and_then(|source| source.filter.as_ref());
    let id = filter.and_then(|filter| text_of(filter.get(&Symbol::from(SESSION_FILTER))?));
    let key = Symbol::from("com.microsoft:locked-until-utc");
    let ticks = link.receiver.properties(|own| number_of(own.as_ref()?.get(&key)?));
    let locked_until = ticks.map_or_else(message::now, |ticks| ticks / 10_000 - EPOCH_MILLISECONDS);
    Ok(Session { id: id.context("it gave no session")?, locked_until: locked_until.into(), is_released: false.into() })
}
