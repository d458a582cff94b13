//! `func servicebus peek`, `list` and `purge`.

use anyhow::{Context as _, Result};
use func_workload_sdk::{Context, Options, RunCommand, UserError};

use crate::{
    amqp::{Client, message},
    entities::{self, DEAD_LETTERS, Entity, Peeked},
    service_bus::entity_path,
};

pub(super) async fn peek(context: &Context, RunCommand { options, .. }: &RunCommand, client: &Client) -> Result<()> {
    let count = usize::try_from(options.integer("count").unwrap_or(10)).ok().filter(|count| *count > 0);
    let count = count.ok_or_else(|| UserError::usage("`--count` must be 1 or more"))?;
    let (path, are_dead) = (path(options), options.flag("dead-letters"));
    let place = format!("`{path}` at {}", client.namespace.name());
    let found = entities::peek(client, &path, count).await.with_context(|| format!("cannot peek at {place}"))?;
    let row = |own: &Peeked| {
        let detail = if are_dead { &own.dead_letter_reason } else { &own.session_id };
        let time = message::time_text(own.enqueued).replace('T', " ");
        let time = time.split('.').next().unwrap_or_default().to_owned();
        let (number, deliveries) = (own.sequence_number.to_string(), own.delivery_count.to_string());
        vec![number, time, deliveries, detail.clone().unwrap_or_else(|| "-".into()), own.excerpt(60)]
    };
    if options.flag("json") {
        context.println(serde_json::to_string_pretty(&found)?);
    } else if found.is_empty() {
        context.info(format!("There are no messages in {place}"));
    } else {
        let columns = ["NUMBER", "ENQUEUED (UTC)", "DELIVERIES", if are_dead { "REASON" } else { "SESSION" }, "BODY"];
        context.println(table(&columns, found.iter().map(row)));
    }
    Ok(())
}

pub(super) async fn list(context: &Context, request: &RunCommand, client: &Client) -> Result<()> {
    let all = entities::list(client).await?;
    let row = |own: &Entity| {
        let counts = [own.active, own.locked, own.scheduled, own.deferred, own.dead_letters];
        let applying = match own.kind.as_str() {
            "topic" => 0,
            "hub" => 1,
            _ => counts.len(),
        };
        let counts =
            (0..).zip(counts).map(|(place, count)| if place < applying { count.to_string() } else { "-".into() });
        [own.path.clone(), own.kind.clone()].into_iter().chain(counts).collect()
    };
    if request.options.flag("json") {
        context.println(serde_json::to_string_pretty(&all)?);
    } else if all.is_empty() {
        context.info(format!("The broker at {} holds nothing yet", client.namespace.name()));
    } else {
        let columns = ["NAME", "KIND", "WAITING", "LOCKED", "SCHEDULED", "DEFERRED", "DEAD LETTERS"];
        context.println(table(&columns, all.iter().map(row)));
    }
    Ok(())
}

pub(super) async fn purge(context: &Context, request: &RunCommand, client: &Client) -> Result<()> {
    let path = path(&request.options);
    let count = entities::purge(client, &path).await?;
    let noun = if count == "1" { "message" } else { "messages" };
    context.info(format!("Deleted {count} {noun} from `{path}` at {}", client.namespace.name()));
    Ok(())
}

fn path(options: &Options) -> String {
    let entity = entity_path(options.string("name").unwrap_or_default(), options.string("subscription"));
    if options.flag("dead-letters") { entity + DEAD_LETTERS } else { entity }
}

/// Whoever sent a message chose its text, so none of it may steer the terminal.
fn table(columns: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let harmless = |row: Vec<String>| row.iter().map(|cell| cell.replace(char::is_control, "\u{fffd}")).collect();
    let heading = columns.iter().map(|&column| column.to_owned()).collect();
    let rows: Vec<Vec<String>> = [heading].into_iter().chain(rows.map(harmless)).collect();
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}"));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
