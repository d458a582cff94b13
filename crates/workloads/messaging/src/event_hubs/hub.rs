//! What the service says of a hub.

use anyhow::{Context, Result, ensure};
use func_binding_kit::field;
use serde_json::Value;

use crate::amqp::{
    Client, Namespace, Request,
    message::{entry, items, number_of, text_of},
};

pub(crate) struct Hub {
    /// It tells the hub from an earlier one of the same name.
    pub(super) created_at: i64,
    pub(crate) partitions: Vec<String>,
}

/// A connection string that names a hub wins over the binding.
pub(crate) fn hub_name(namespace: &Namespace, binding: &Value) -> Result<String> {
    let named = field::text(binding, "eventHubName").or(field::text(binding, "path"));
    Ok(namespace.entity_path.as_deref().or(named).context("its binding needs an `eventHubName`")?.to_owned())
}

impl Hub {
    /// The local broker makes the hub now, if it has none of that name.
    pub(crate) async fn read(client: &Client, name: &str) -> Result<Self> {
        let answer = client.connection().await?.manage_namespace(name, read(name, "com.microsoft:eventhub")).await?;
        let partitions: Vec<String> = items(entry(&answer, "partition_ids")).iter().filter_map(text_of).collect();
        ensure!(!partitions.is_empty(), "the hub has no partitions");
        Ok(Self { created_at: entry(&answer, "created_at").and_then(number_of).unwrap_or_default(), partitions })
    }
}

/// The offset of a partition's newest event, if it has one.
pub(super) async fn last_offset(client: &Client, name: &str, partition: &str) -> Result<Option<String>> {
    let request = read(name, "com.microsoft:partition").property("partition", partition);
    let answer = client.connection().await?.manage_namespace(name, request).await?;
    let is_empty = entry(&answer, "is_partition_empty") == Some(&true.into());
    Ok(entry(&answer, "last_enqueued_offset").and_then(text_of).filter(|_| !is_empty))
}

fn read(name: &str, kind: &str) -> Request {
    Request::new("READ").property("name", name).property("type", kind)
}
