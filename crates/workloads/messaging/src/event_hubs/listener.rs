//! Reads a trigger's partitions side by side, and begins again when one of them fails.

use anyhow::Result;
use func_workload_sdk::Cancellation;
use futures::future::join_all;

use super::{
    hub::Hub,
    partition::{Partition, Starts},
    trigger::Trigger,
};
use crate::outage::Outage;

pub(crate) async fn listen(trigger: Trigger, stop: Cancellation) {
    let Trigger { function, hub, .. } = &trigger;
    let subject = format!("'{function}' cannot read `{hub}` at {}", trigger.client.namespace.name());
    let (mut outage, starts) = (Outage::new(&trigger.context, subject), Starts::default());
    while !stop.is_cancelled() {
        let listening = async {
            let hub = Hub::read(&trigger.client, &trigger.hub).await?;
            outage.watch(read_all(&trigger, hub, &starts, &stop)).await
        };
        if let Err(error) = listening.await {
            outage.pause(&error, &stop).await;
        }
    }
}

async fn read_all(trigger: &Trigger, hub: Hub, starts: &Starts, stop: &Cancellation) -> Result<()> {
    let (ending, (place, sharers)) = (&Cancellation::default(), trigger.share);
    let mut readers = Vec::new();
    for id in hub.partitions.iter().skip(place).step_by(sharers) {
        let partition = Partition { trigger, id, hub_created_at: hub.created_at, starts, stop: ending };
        readers.push(async move { partition.read().await.inspect_err(|_| ending.cancel()) });
    }
    let watch = async {
        tokio::select! {
            () = stop.cancelled() => ending.cancel(),
            () = ending.cancelled() => {}
        }
    };
    tokio::join!(join_all(readers), watch).0.into_iter().collect()
}
