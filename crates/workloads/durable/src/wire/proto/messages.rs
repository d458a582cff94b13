//! What orchestrators and entities send and get. A `message` that is a `String` is protobuf's `StringValue`, and
//! messages with the same fields share a type.

use std::collections::BTreeMap;

use prost::{Message, Oneof};

#[derive(Message)]
pub(crate) struct Timestamp {
    #[prost(int64, tag = "1")]
    pub(crate) seconds: i64,
    #[prost(int32, tag = "2")]
    pub(crate) nanos: i32,
}

#[derive(Message)]
pub(crate) struct Empty {}

#[derive(Message)]
pub(crate) struct InstanceName {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) execution_id: Option<String>,
}

#[derive(Message)]
pub(crate) struct FailureDetails {
    #[prost(string, tag = "1")]
    pub(crate) error_type: String,
    #[prost(string, tag = "2")]
    pub(crate) error_message: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) stack_trace: Option<String>,
    #[prost(message, optional, boxed, tag = "4")]
    pub(crate) inner_failure: Option<Box<FailureDetails>>,
    #[prost(bool, tag = "5")]
    pub(crate) is_non_retriable: bool,
}

#[derive(Message)]
pub(crate) struct ParentInfo {
    #[prost(int32, tag = "1")]
    pub(crate) task_scheduled_id: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) name: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) instance: Option<InstanceName>,
}

#[derive(Message)]
pub(crate) struct ExecutionStarted {
    #[prost(string, tag = "1")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) version: Option<String>,
    #[prost(message, optional, tag = "3")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) instance: Option<InstanceName>,
    #[prost(message, optional, tag = "5")]
    pub(crate) parent: Option<ParentInfo>,
    #[prost(message, optional, tag = "6")]
    pub(crate) scheduled_start: Option<Timestamp>,
    #[prost(btree_map = "string, string", tag = "9")]
    pub(crate) tags: BTreeMap<String, String>,
}

#[derive(Message)]
pub(crate) struct ExecutionCompleted {
    #[prost(int32, tag = "1")]
    pub(crate) status: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) result: Option<String>,
    #[prost(message, optional, tag = "3")]
    pub(crate) failure: Option<FailureDetails>,
}

#[derive(Message)]
pub(crate) struct ActivityCall {
    #[prost(string, tag = "1")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) version: Option<String>,
    #[prost(message, optional, tag = "3")]
    pub(crate) input: Option<String>,
}

#[derive(Message)]
pub(crate) struct TaskCompleted {
    #[prost(int32, tag = "1")]
    pub(crate) task_scheduled_id: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) result: Option<String>,
}

#[derive(Message)]
pub(crate) struct TaskFailed {
    #[prost(int32, tag = "1")]
    pub(crate) task_scheduled_id: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) failure: Option<FailureDetails>,
}

#[derive(Message)]
pub(crate) struct OrchestrationCall {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) version: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) input: Option<String>,
    #[prost(btree_map = "string, string", tag = "6")]
    pub(crate) tags: BTreeMap<String, String>,
}

#[derive(Message)]
pub(crate) struct Timer {
    #[prost(message, optional, tag = "1")]
    pub(crate) fire_at: Option<Timestamp>,
    #[prost(int32, tag = "2")]
    pub(crate) timer_id: i32,
}

#[derive(Message)]
pub(crate) struct EventSent {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) input: Option<String>,
}

#[derive(Message)]
pub(crate) struct EventRaised {
    #[prost(string, tag = "1")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) input: Option<String>,
}

#[derive(Message)]
pub(crate) struct Reason {
    #[prost(message, optional, tag = "1")]
    pub(crate) text: Option<String>,
}

#[derive(Message)]
pub(crate) struct EntitySignaled {
    #[prost(string, tag = "1")]
    pub(crate) request_id: String,
    #[prost(string, tag = "2")]
    pub(crate) operation: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) scheduled_time: Option<Timestamp>,
    #[prost(message, optional, tag = "4")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "5")]
    pub(crate) target: Option<String>,
}

#[derive(Message)]
pub(crate) struct EntityCalled {
    #[prost(string, tag = "1")]
    pub(crate) request_id: String,
    #[prost(string, tag = "2")]
    pub(crate) operation: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) scheduled_time: Option<Timestamp>,
    #[prost(message, optional, tag = "4")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "7")]
    pub(crate) target: Option<String>,
}

#[derive(Message)]
pub(crate) struct EntityLock {
    #[prost(string, tag = "1")]
    pub(crate) critical_section_id: String,
    #[prost(string, repeated, tag = "2")]
    pub(crate) lock_set: Vec<String>,
}

#[derive(Message)]
pub(crate) struct EntityUnlock {
    #[prost(string, tag = "1")]
    pub(crate) critical_section_id: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) target: Option<String>,
}

#[derive(Message)]
pub(crate) struct EntityCompleted {
    #[prost(string, tag = "1")]
    pub(crate) request_id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) output: Option<String>,
}

#[derive(Message)]
pub(crate) struct EntityFailed {
    #[prost(string, tag = "1")]
    pub(crate) request_id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) failure: Option<FailureDetails>,
}

#[derive(Message)]
pub(crate) struct HistoryEvent {
    #[prost(int32, tag = "1")]
    pub(crate) event_id: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) timestamp: Option<Timestamp>,
    #[prost(
        oneof = "EventKind",
        tags = "3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 21, 22, 23, 24, 25, 26, 27, 28, 29"
    )]
    pub(crate) kind: Option<EventKind>,
}

#[derive(Oneof)]
pub(crate) enum EventKind {
    #[prost(message, tag = "3")]
    ExecutionStarted(Box<ExecutionStarted>),
    #[prost(message, tag = "4")]
    ExecutionCompleted(Box<ExecutionCompleted>),
    #[prost(message, tag = "6")]
    TaskScheduled(ActivityCall),
    #[prost(message, tag = "7")]
    TaskCompleted(TaskCompleted),
    #[prost(message, tag = "8")]
    TaskFailed(TaskFailed),
    #[prost(message, tag = "9")]
    OrchestrationCreated(Box<OrchestrationCall>),
    #[prost(message, tag = "10")]
    OrchestrationCompleted(TaskCompleted),
    #[prost(message, tag = "11")]
    OrchestrationFailed(TaskFailed),
    #[prost(message, tag = "12")]
    TimerCreated(Timer),
    #[prost(message, tag = "13")]
    TimerFired(Timer),
    #[prost(message, tag = "14")]
    OrchestratorStarted(Empty),
    #[prost(message, tag = "16")]
    EventSent(EventSent),
    #[prost(message, tag = "17")]
    EventRaised(EventRaised),
    #[prost(message, tag = "21")]
    ExecutionSuspended(Reason),
    #[prost(message, tag = "22")]
    ExecutionResumed(Reason),
    #[prost(message, tag = "23")]
    EntitySignaled(Box<EntitySignaled>),
    #[prost(message, tag = "24")]
    EntityCalled(Box<EntityCalled>),
    #[prost(message, tag = "25")]
    EntityCompleted(EntityCompleted),
    #[prost(message, tag = "26")]
    EntityFailed(EntityFailed),
    #[prost(message, tag = "27")]
    LockRequested(EntityLock),
    #[prost(message, tag = "28")]
    LockGranted(EntityLock),
    #[prost(message, tag = "29")]
    UnlockSent(EntityUnlock),
}

#[derive(Message)]
pub(crate) struct SendEvent {
    #[prost(message, optional, tag = "1")]
    pub(crate) instance: Option<InstanceName>,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) data: Option<String>,
}

#[derive(Message)]
pub(crate) struct Complete {
    #[prost(int32, tag = "1")]
    pub(crate) status: i32,
    #[prost(message, optional, tag = "2")]
    pub(crate) result: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) new_version: Option<String>,
    #[prost(message, repeated, tag = "5")]
    pub(crate) carryover_events: Vec<HistoryEvent>,
    #[prost(message, optional, tag = "6")]
    pub(crate) failure: Option<FailureDetails>,
}

#[derive(Message)]
pub(crate) struct SendEntityMessage {
    #[prost(message, optional, tag = "1")]
    pub(crate) signal: Option<EntitySignaled>,
    #[prost(message, optional, tag = "2")]
    pub(crate) call: Option<EntityCalled>,
    #[prost(message, optional, tag = "3")]
    pub(crate) lock: Option<EntityLock>,
    #[prost(message, optional, tag = "4")]
    pub(crate) unlock: Option<EntityUnlock>,
}

#[derive(Message)]
pub(crate) struct Action {
    #[prost(int32, tag = "1")]
    pub(crate) id: i32,
    #[prost(oneof = "ActionKind", tags = "2, 3, 4, 5, 6, 8")]
    pub(crate) kind: Option<ActionKind>,
}

#[derive(Oneof)]
pub(crate) enum ActionKind {
    #[prost(message, tag = "2")]
    ScheduleTask(ActivityCall),
    #[prost(message, tag = "3")]
    CreateOrchestration(Box<OrchestrationCall>),
    #[prost(message, tag = "4")]
    CreateTimer(Timer),
    #[prost(message, tag = "5")]
    SendEvent(SendEvent),
    #[prost(message, tag = "6")]
    Complete(Box<Complete>),
    #[prost(message, tag = "8")]
    SendEntityMessage(Box<SendEntityMessage>),
}

#[derive(Message)]
pub(crate) struct EntityParameters {
    #[prost(message, optional, tag = "1")]
    pub(crate) reorder_window: Option<Empty>,
}

#[derive(Message)]
pub(crate) struct OrchestratorRequest {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) execution_id: Option<String>,
    #[prost(message, repeated, tag = "3")]
    pub(crate) past_events: Vec<HistoryEvent>,
    #[prost(message, repeated, tag = "4")]
    pub(crate) new_events: Vec<HistoryEvent>,
    #[prost(message, optional, tag = "5")]
    pub(crate) entity_parameters: Option<EntityParameters>,
}

#[derive(Message)]
pub(crate) struct OrchestratorResponse {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(message, repeated, tag = "2")]
    pub(crate) actions: Vec<Action>,
    #[prost(message, optional, tag = "3")]
    pub(crate) custom_status: Option<String>,
}

#[derive(Message)]
pub(crate) struct OperationRequest {
    #[prost(string, tag = "1")]
    pub(crate) operation: String,
    #[prost(string, tag = "2")]
    pub(crate) request_id: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) input: Option<String>,
}

#[derive(Message)]
pub(crate) struct EntityBatchRequest {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(message, optional, tag = "2")]
    pub(crate) state: Option<String>,
    #[prost(message, repeated, tag = "3")]
    pub(crate) operations: Vec<OperationRequest>,
}

#[derive(Message)]
pub(crate) struct OperationSuccess {
    #[prost(message, optional, tag = "1")]
    pub(crate) result: Option<String>,
}

#[derive(Message)]
pub(crate) struct OperationFailure {
    #[prost(message, optional, tag = "1")]
    pub(crate) failure: Option<FailureDetails>,
}

#[derive(Message)]
pub(crate) struct OperationResult {
    #[prost(message, optional, tag = "1")]
    pub(crate) success: Option<OperationSuccess>,
    #[prost(message, optional, tag = "2")]
    pub(crate) failure: Option<OperationFailure>,
}

#[derive(Message)]
pub(crate) struct SendSignal {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) scheduled_time: Option<Timestamp>,
}

#[derive(Message)]
pub(crate) struct StartOrchestration {
    #[prost(string, tag = "1")]
    pub(crate) instance_id: String,
    #[prost(string, tag = "2")]
    pub(crate) name: String,
    #[prost(message, optional, tag = "3")]
    pub(crate) version: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) input: Option<String>,
    #[prost(message, optional, tag = "5")]
    pub(crate) scheduled_time: Option<Timestamp>,
}

#[derive(Message)]
pub(crate) struct OperationAction {
    #[prost(message, optional, tag = "2")]
    pub(crate) signal: Option<SendSignal>,
    #[prost(message, optional, tag = "3")]
    pub(crate) start: Option<StartOrchestration>,
}

#[derive(Message)]
pub(crate) struct EntityBatchResult {
    #[prost(message, repeated, tag = "1")]
    pub(crate) results: Vec<OperationResult>,
    #[prost(message, repeated, tag = "2")]
    pub(crate) actions: Vec<OperationAction>,
    #[prost(message, optional, tag = "3")]
    pub(crate) state: Option<String>,
    #[prost(message, optional, tag = "4")]
    pub(crate) failure: Option<FailureDetails>,
}
