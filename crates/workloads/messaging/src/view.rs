//! The dashboard's view: what the local broker holds, and the first messages of one queue.

use anyhow::Result;
use func_binding_kit::runtime;
use func_workload_sdk::{ShowView, UserError, View, ViewCell, ViewPart, ViewTone};

use crate::{
    amqp::Client,
    clients::Clients,
    entities::{self, DEAD_LETTERS, Entity, Peeked},
};

const MESSAGES_SHOWN: usize = 50;
const ENTITIES_SHOWN: usize = 300;

/// A page is `<port>/<path>`.
pub(crate) fn show(clients: &Clients, request: ShowView) -> Result<View> {
    let local = clients.local();
    let showing = async {
        if let Some((port, path)) = request.page.as_deref().and_then(|page| page.split_once('/'))
            && let Some(client) = local.iter().find(|client| client.namespace.port.to_string() == port)
        {
            return queue(client, path).await;
        }
        let mut parts = Vec::new();
        for client in &local {
            parts.extend(
                overview(client).await.unwrap_or_else(|error| vec![ViewPart::note(format!("{error:#}"), None)]),
            );
        }
        if parts.is_empty() {
            parts.push(ViewPart::note(
                "This page shows the local broker, which none of the app's connections leads to.",
                None,
            ));
        }
        Ok(View { parts, ..View::default() })
    };
    runtime()?.block_on(showing).map_err(|error| UserError::new(format!("{error:#}")).into())
}

async fn overview(client: &Client) -> Result<Vec<ViewPart>> {
    let (all, place) = (entities::list(client).await?, client.namespace.name());
    let of_kinds = |kinds: &'static [&str]| all.iter().filter(|own| kinds.contains(&&*own.kind)).take(ENTITIES_SHOWN);
    let queue = |own: &Entity| {
        let dead = if own.dead_letters > 0 { ViewCell::toned(own.dead_letters, ViewTone::Bad) } else { 0.into() };
        let counts = [own.active, own.locked, own.scheduled, own.deferred].map(ViewCell::from);
        let name = ViewCell::link(&own.path, format!("{}/{}", client.namespace.port, own.path));
        [name].into_iter().chain(counts).chain([dead]).collect()
    };
    let hub = |own: &Entity| vec![own.path.as_str().into(), own.active.into(), own.partitions.unwrap_or(0).into()];
    let columns = ["Name", "Waiting", "Locked", "Scheduled", "Deferred", "Dead letters"];
    let (queues, hubs): (Vec<_>, Vec<_>) =
        (of_kinds(&["queue", "subscription"]).map(queue).collect(), of_kinds(&["hub"]).map(hub).collect());
    let mut parts = Vec::new();
    if !queues.is_empty() || hubs.is_empty() {
        parts.push(ViewPart::table(&format!("Queues and subscriptions at {place}"), &columns, queues));
    }
    if !hubs.is_empty() {
        parts.push(ViewPart::table(&format!("Event hubs at {place}"), &["Name", "Events", "Partitions"], hubs));
    }
    Ok(parts)
}

async fn queue(client: &Client, path: &str) -> Result<View> {
    let row = |own: &Peeked, detail: Option<&str>| {
        let (number, time) = (own.sequence_number.unsigned_abs(), ViewCell::Time { time_ms: own.enqueued as f64 });
        let detail = detail.map_or(ViewCell::Empty, ViewCell::from);
        vec![number.into(), time, u64::from(own.delivery_count).into(), detail, own.excerpt(200).into()]
    };
    let columns = |detail| ["Number", "Enqueued", "Deliveries", detail, "Body"];
    let waiting = entities::peek(client, path, MESSAGES_SHOWN).await?;
    let dead = entities::peek(client, &format!("{path}{DEAD_LETTERS}"), MESSAGES_SHOWN).await?;
    let waiting = waiting.iter().map(|own| row(own, own.session_id.as_deref())).collect();
    let dead = dead.iter().map(|own| row(own, own.dead_letter_reason.as_deref())).collect();
    let parts = vec![
        ViewPart::table("Oldest messages", &columns("Session"), waiting),
        ViewPart::table("Oldest dead letters", &columns("Reason"), dead),
    ];
    Ok(View { title: Some(path.to_owned()), parts, ..View::default() })
}
