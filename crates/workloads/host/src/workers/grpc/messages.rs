//! The messages of `FunctionRpc` that the host sends or reads, written out so that building needs no `protoc`.
//!
//! A map is a list of entries, as it is on the wire, which keeps its order. An enum is its number.

use prost::{Message, Oneof};

use super::typed_data::{Parameter, TextEntry, TypedData};

/// A kind that is not listed has no content, and is ignored.
#[derive(Clone, PartialEq, Message)]
pub(super) struct StreamingMessage {
    #[prost(oneof = "Content", tags = "2, 4, 5, 8, 9, 14, 16, 17, 20, 21, 29, 30")]
    pub(super) content: Option<Content>,
}

#[derive(Clone, PartialEq, Oneof)]
pub(super) enum Content {
    #[prost(message, tag = "2")]
    Log(Log),
    #[prost(message, tag = "4")]
    InvocationRequest(InvocationRequest),
    #[prost(message, tag = "5")]
    InvocationResponse(InvocationResponse),
    #[prost(message, tag = "8")]
    LoadRequest(Box<LoadRequest>),
    #[prost(message, tag = "9")]
    LoadResponse(LoadResponse),
    #[prost(message, tag = "14")]
    Terminate(Terminate),
    #[prost(message, tag = "16")]
    InitResponse(InitResponse),
    #[prost(message, tag = "17")]
    InitRequest(InitRequest),
    #[prost(message, tag = "20")]
    StartStream(StartStream),
    #[prost(message, tag = "21")]
    Cancel(Cancel),
    #[prost(message, tag = "29")]
    MetadataRequest(MetadataRequest),
    #[prost(message, tag = "30")]
    MetadataResponse(MetadataResponse),
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct StartStream {
    #[prost(string, tag = "2")]
    pub(super) worker_id: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct InitRequest {
    #[prost(string, tag = "1")]
    pub(super) host_version: String,
    #[prost(message, repeated, tag = "2")]
    pub(super) capabilities: Vec<TextEntry>,
    #[prost(string, tag = "4")]
    pub(super) worker_directory: String,
    #[prost(string, tag = "5")]
    pub(super) function_app_directory: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct InitResponse {
    #[prost(message, repeated, tag = "2")]
    pub(super) capabilities: Vec<TextEntry>,
    #[prost(message, optional, tag = "3")]
    pub(super) result: Option<Status>,
}

/// `status` is 0 for failure, 1 for success and 2 for a call that was cancelled.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Status {
    #[prost(string, tag = "1")]
    pub(super) result: String,
    #[prost(message, optional, tag = "2")]
    pub(super) exception: Option<Exception>,
    #[prost(int32, tag = "4")]
    pub(super) status: i32,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Exception {
    #[prost(string, tag = "1")]
    pub(super) stack_trace: String,
    #[prost(string, tag = "2")]
    pub(super) message: String,
    #[prost(string, tag = "5")]
    pub(super) kind: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct MetadataRequest {
    #[prost(string, tag = "1")]
    pub(super) function_app_directory: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct MetadataResponse {
    #[prost(message, repeated, tag = "1")]
    pub(super) functions: Vec<Metadata>,
    #[prost(message, optional, tag = "2")]
    pub(super) result: Option<Status>,
    #[prost(bool, tag = "3")]
    pub(super) use_default_indexing: bool,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Metadata {
    #[prost(string, tag = "1")]
    pub(super) directory: String,
    #[prost(string, tag = "2")]
    pub(super) script_file: String,
    #[prost(string, tag = "3")]
    pub(super) entry_point: String,
    #[prost(string, tag = "4")]
    pub(super) name: String,
    #[prost(message, repeated, tag = "6")]
    pub(super) bindings: Vec<BindingEntry>,
    #[prost(message, optional, tag = "8")]
    pub(super) status: Option<Status>,
    #[prost(string, tag = "9")]
    pub(super) language: String,
    #[prost(string, repeated, tag = "10")]
    pub(super) raw_bindings: Vec<String>,
    #[prost(string, tag = "13")]
    pub(super) function_id: String,
    #[prost(message, optional, tag = "15")]
    pub(super) retry: Option<RetryOptions>,
    #[prost(message, repeated, tag = "16")]
    pub(super) properties: Vec<TextEntry>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct BindingEntry {
    #[prost(string, tag = "1")]
    pub(super) key: String,
    #[prost(message, optional, tag = "2")]
    pub(super) value: Option<BindingInfo>,
}

/// `direction` counts in, out and inout from 0, and `data_type` counts string, binary and stream from 1.
#[derive(Clone, PartialEq, Message)]
pub(super) struct BindingInfo {
    #[prost(string, tag = "2")]
    pub(super) kind: String,
    #[prost(int32, tag = "3")]
    pub(super) direction: i32,
    #[prost(int32, tag = "4")]
    pub(super) data_type: i32,
    #[prost(message, repeated, tag = "5")]
    pub(super) properties: Vec<TextEntry>,
}

/// `strategy` is 0 for exponential back-off, and 1 for a fixed delay.
#[derive(Clone, PartialEq, Message)]
pub(super) struct RetryOptions {
    #[prost(int32, tag = "2")]
    pub(super) max_retry_count: i32,
    #[prost(message, optional, tag = "3")]
    pub(super) delay: Option<Span>,
    #[prost(message, optional, tag = "4")]
    pub(super) minimum: Option<Span>,
    #[prost(message, optional, tag = "5")]
    pub(super) maximum: Option<Span>,
    #[prost(int32, tag = "6")]
    pub(super) strategy: i32,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Span {
    #[prost(int64, tag = "1")]
    pub(super) seconds: i64,
    #[prost(int32, tag = "2")]
    pub(super) nanos: i32,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct LoadRequest {
    #[prost(string, tag = "1")]
    pub(super) function_id: String,
    #[prost(message, optional, tag = "2")]
    pub(super) metadata: Option<Metadata>,
    #[prost(bool, tag = "3")]
    pub(super) managed_dependency_enabled: bool,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct LoadResponse {
    #[prost(string, tag = "1")]
    pub(super) function_id: String,
    #[prost(message, optional, tag = "2")]
    pub(super) result: Option<Status>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct InvocationRequest {
    #[prost(string, tag = "1")]
    pub(super) invocation_id: String,
    #[prost(string, tag = "2")]
    pub(super) function_id: String,
    #[prost(message, repeated, tag = "3")]
    pub(super) inputs: Vec<Parameter>,
    #[prost(message, repeated, tag = "4")]
    pub(super) trigger_metadata: Vec<Parameter>,
    #[prost(message, optional, tag = "5")]
    pub(super) trace: Option<TraceContext>,
    #[prost(message, optional, tag = "6")]
    pub(super) retry: Option<RetryContext>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct TraceContext {
    #[prost(string, tag = "1")]
    pub(super) parent: String,
    #[prost(string, tag = "2")]
    pub(super) state: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct RetryContext {
    #[prost(int32, tag = "1")]
    pub(super) count: i32,
    #[prost(int32, tag = "2")]
    pub(super) max_count: i32,
    #[prost(message, optional, tag = "3")]
    pub(super) exception: Option<Exception>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct InvocationResponse {
    #[prost(string, tag = "1")]
    pub(super) invocation_id: String,
    #[prost(message, repeated, tag = "2")]
    pub(super) outputs: Vec<Parameter>,
    #[prost(message, optional, tag = "3")]
    pub(super) result: Option<Status>,
    #[prost(message, optional, tag = "4")]
    pub(super) returned: Option<TypedData>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Cancel {
    #[prost(string, tag = "2")]
    pub(super) invocation_id: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Terminate {
    #[prost(message, optional, tag = "1")]
    pub(super) grace_period: Option<Span>,
}

/// `level` counts from trace, which is 0. `source` is 0 for the app, 1 for the worker and 2 for a metric.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Log {
    #[prost(string, tag = "1")]
    pub(super) invocation_id: String,
    #[prost(string, tag = "2")]
    pub(super) category: String,
    #[prost(int32, tag = "3")]
    pub(super) level: i32,
    #[prost(string, tag = "4")]
    pub(super) message: String,
    #[prost(message, optional, tag = "6")]
    pub(super) exception: Option<Exception>,
    #[prost(int32, tag = "8")]
    pub(super) source: i32,
}

impl Status {
    /// What went wrong, unless it is a success.
    pub(super) fn failure(status: Option<Self>) -> Option<Exception> {
        let Self { result, exception, status } = status.unwrap_or_default();
        let message = match status {
            1 => return None,
            _ if !result.is_empty() => result,
            2 => "The call was cancelled.".into(),
            _ => "The worker gave no reason.".into(),
        };
        Some(exception.unwrap_or(Exception { message, ..Exception::default() }))
    }
}

impl Exception {
    /// The type, the message and the stack, each of which some workers repeat inside another.
    pub(super) fn describe(&self) -> String {
        let (message, stack) = (self.message.trim_end(), self.stack_trace.trim_end());
        let kind = Some(&self.kind).filter(|kind| !message.contains(*kind)).map(|kind| format!("{kind}: "));
        match () {
            () if stack.contains(message) && stack.len() > message.len() => stack.to_owned(),
            () if message.contains(stack) => kind.unwrap_or_default() + message,
            () => format!("{}{message}\n{stack}", kind.unwrap_or_default()),
        }
    }
}
