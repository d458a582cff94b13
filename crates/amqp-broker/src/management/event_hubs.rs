use super::request::Request;
use crate::{
    address::Path,
    fault::{Result, lacks},
    store::Kind,
    wire::{Map, Value},
};

/// The properties of a hub, or of one of its partitions.
pub(super) fn read(request: &Request<'_>) -> Result<Map> {
    let (store, kind) = (request.store, request.property("type")?);
    if !["com.microsoft:eventhub", "com.microsoft:partition"].contains(&kind) {
        return lacks(&format!("reading a `{kind}`"));
    }
    let name = Path::parse(request.property("name")?)?.name;
    let hub = store.claim(&name, Kind::Hub, &|entity| request.receivers.reads(entity))?;
    let mut properties = Map::of_strings([("name", Value::String(name)), ("type", Value::string(kind))]);
    if kind == "com.microsoft:eventhub" {
        let ids: Vec<String> = (0..store.partition_count(hub.id)?).map(|number| number.to_string()).collect();
        properties.merge(Map::of_strings([
            ("created_at", Value::Timestamp(hub.created_at)),
            ("partition_count", Value::Int(ids.len() as i32)),
            ("partition_ids", Value::strings(&ids)),
        ]));
    } else {
        let partition = store.partition(&hub, request.property("partition")?)?;
        let ((last, last_time), first) = (store.last_event(partition)?, store.first_kept(partition)?);
        properties.merge(Map::of_strings([
            ("partition", Value::String(partition.number.to_string())),
            ("begin_sequence_number", Value::Long(first.unwrap_or(last))),
            ("last_enqueued_sequence_number", Value::Long(last)),
            ("last_enqueued_offset", Value::String(last.to_string())),
            ("last_enqueued_time_utc", Value::Timestamp(last_time)),
            ("is_partition_empty", Value::Bool(first.is_none())),
        ]));
    }
    Ok(properties)
}
