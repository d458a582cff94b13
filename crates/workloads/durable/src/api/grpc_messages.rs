//! What a gRPC client sends and gets. Messages with the same fields share a type.

use std::collections::BTreeMap;

use prost::Message;

use crate::wire::proto::messages::{FailureDetails, HistoryEvent, Timestamp};

#[derive(Message)]
pub(crate) struct ReusePolicy {
    #[prost(int32, repeated, tag = "1")]
    pub(crate) replaceable: Vec<i32>,
}

#[derive(Message)]
pub(crate) struct StartRequest {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) version: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "5")]
    pub(crate) scheduled_start: Option<Timestamp>,
    #[prost(message, optional, tag = "6")]
    pub(crate) reuse: Option<ReusePolicy>,
    #[prost(btree_map = "string, string", tag = "8")]
    pub(crate) tags: BTreeMap<String, String>,
}

#[derive(Message)]
pub(crate) struct Id {
    #[prost(string, tag = "1")]
    pub(crate) id: String,
}

#[derive(Message)]
pub(crate) struct IdAndFlag {
    #[prost(string, tag = "1")]
    pub(crate) id: String,
    #[prost(bool, tag = "2")]
    pub(crate) flag: bool,
}

#[derive(Message)]
pub(crate) struct IdAndText {
    #[prost(string, tag = "1")]
    pub(crate) id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) text: Option<String>,
    #[prost(bool, tag = "3")]
    pub(crate) recursive: bool,
}

#[derive(Message)]
pub(crate) struct State {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) version: Option<String>,
    #[prost(int32, tag = "4")]
    pub(crate) status: i32,
    #[prost(message, optional, tag = "5")]
    pub(crate) scheduled_start: Option<Timestamp>,
    #[prost(message, optional, tag = "6")]
    pub(crate) created: Option<Timestamp>,
    #[prost(message, optional, tag = "7")]
    pub(crate) updated: Option<Timestamp>,
    #[prost(message, optional, tag = "8")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "9")]
    pub(crate) output: Option<String>,
    #[prost(message, optional, tag = "10")]
    pub(crate) custom_status: Option<String>,
    #[prost(message, optional, tag = "11")]
    pub(crate) failure: Option<FailureDetails>,
    #[prost(message, optional, tag = "12")]
    pub(crate) execution_id: Option<String>,
    #[prost(message, optional, tag = "13")]
    pub(crate) completed: Option<Timestamp>,
    #[prost(message, optional, tag = "14")]
    pub(crate) parent_instance_id: Option<String>,
    #[prost(btree_map = "string, string", tag = "15")]
    pub(crate) tags: BTreeMap<String, String>,
}

#[derive(Message)]
pub(crate) struct FoundInstance {
    #[prost(bool, tag = "1")]
    pub(crate) exists: bool,
    #[prost(message, optional, tag = "2")]
    pub(crate) state: Option<State>,
}

#[derive(Message)]
pub(crate) struct Send {
    #[prost(string, tag = "1")]
    pub(crate) id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) input: Option<String>,
    #[prost(string, tag = "4")]
    pub(crate) request_id: String,
    #[prost(message, optional, tag = "5")]
    pub(crate) scheduled_time: Option<Timestamp>,
}

#[derive(Message)]
pub(crate) struct InstanceQuery {
    #[prost(int32, repeated, tag = "1")]
    pub(crate) statuses: Vec<i32>,
    #[prost(message, optional, tag = "2")]
    pub(crate) created_from: Option<Timestamp>,
    #[prost(message, optional, tag = "3")]
    pub(crate) created_to: Option<Timestamp>,
    #[prost(int32, tag = "5")]
    pub(crate) most: i32,
    #[prost(message, optional, tag = "6")]
    pub(crate) continuation: Option<String>,
    #[prost(message, optional, tag = "7")]
    pub(crate) prefix: Option<String>,
    #[prost(bool, tag = "8")]
    pub(crate) with_payloads: bool,
}

#[derive(Message)]
pub(crate) struct QueryInstances {
    #[prost(message, optional, tag = "1")]
    pub(crate) query: Option<InstanceQuery>,
}

#[derive(Message)]
pub(crate) struct InstancePage {
    #[prost(message, repeated, tag = "1")]
    pub(crate) states: Vec<State>,
    #[prost(message, optional, tag = "2")]
    pub(crate) continuation: Option<String>,
}

#[derive(Message)]
pub(crate) struct ListIds {
    #[prost(int32, repeated, tag = "1")]
    pub(crate) statuses: Vec<i32>,
    #[prost(message, optional, tag = "2")]
    pub(crate) completed_from: Option<Timestamp>,
    #[prost(message, optional, tag = "3")]
    pub(crate) completed_to: Option<Timestamp>,
    #[prost(int32, tag = "4")]
    pub(crate) most: i32,
    #[prost(message, optional, tag = "5")]
    pub(crate) continuation: Option<String>,
}

#[derive(Message)]
pub(crate) struct IdPage {
    #[prost(string, repeated, tag = "1")]
    pub(crate) ids: Vec<String>,
    #[prost(message, optional, tag = "2")]
    pub(crate) continuation: Option<String>,
}

#[derive(Message)]
pub(crate) struct PurgeFilter {
    #[prost(message, optional, tag = "1")]
    pub(crate) created_from: Option<Timestamp>,
    #[prost(message, optional, tag = "2")]
    pub(crate) created_to: Option<Timestamp>,
    #[prost(int32, repeated, tag = "3")]
    pub(crate) statuses: Vec<i32>,
}

#[derive(Message)]
pub(crate) struct Ids {
    #[prost(string, repeated, tag = "1")]
    pub(crate) ids: Vec<String>,
}

#[derive(Message)]
pub(crate) struct Purge {
    #[prost(string, tag = "1")]
    pub(crate) id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) filter: Option<PurgeFilter>,
    #[prost(bool, tag = "3")]
    pub(crate) recursive: bool,
    #[prost(message, optional, tag = "4")]
    pub(crate) batch: Option<Ids>,
}

#[derive(Message)]
pub(crate) struct Purged {
    #[prost(int32, tag = "1")]
    pub(crate) count: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) is_complete: Option<bool>,
}

#[derive(Message)]
pub(crate) struct EntityState {
    #[prost(string, tag = "1")]
    pub(crate) id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) updated: Option<Timestamp>,
    #[prost(message, optional, tag = "4")]
    pub(crate) locked_by: Option<String>,
    #[prost(message, optional, tag = "5")]
    pub(crate) state: Option<String>,
}

#[derive(Message)]
pub(crate) struct FoundEntity {
    #[prost(bool, tag = "1")]
    pub(crate) exists: bool,
    #[prost(message, optional, tag = "2")]
    pub(crate) entity: Option<EntityState>,
}

#[derive(Message)]
pub(crate) struct EntityQuery {
    #[prost(message, optional, tag = "1")]
    pub(crate) prefix: Option<String>,
    #[prost(message, optional, tag = "2")]
    pub(crate) updated_from: Option<Timestamp>,
    #[prost(message, optional, tag = "3")]
    pub(crate) updated_to: Option<Timestamp>,
    #[prost(bool, tag = "4")]
    pub(crate) with_state: bool,
    #[prost(message, optional, tag = "6")]
    pub(crate) most: Option<i32>,
    #[prost(message, optional, tag = "7")]
    pub(crate) continuation: Option<String>,
}

#[derive(Message)]
pub(crate) struct QueryEntities {
    #[prost(message, optional, tag = "1")]
    pub(crate) query: Option<EntityQuery>,
}

#[derive(Message)]
pub(crate) struct EntityPage {
    #[prost(message, repeated, tag = "1")]
    pub(crate) entities: Vec<EntityState>,
    #[prost(message, optional, tag = "2")]
    pub(crate) continuation: Option<String>,
}

#[derive(Message)]
pub(crate) struct HistoryChunk {
    #[prost(message, repeated, tag = "1")]
    pub(crate) events: Vec<HistoryEvent>,
}
