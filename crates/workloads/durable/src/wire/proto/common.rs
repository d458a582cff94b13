use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use prost::Message;
use serde_json::Value;

use super::messages::{FailureDetails, Timestamp};
use crate::model::{Failure, Status, Time};

pub(super) const CONTINUED_AS_NEW: i32 = 2;

pub(super) fn encode(message: &impl Message) -> String {
    BASE64_STANDARD.encode(message.encode_to_vec())
}

pub(super) fn decode<M: Message + Default>(text: &str) -> Result<M> {
    Ok(M::decode(&BASE64_STANDARD.decode(text.trim_matches('"'))?[..])?)
}

pub(crate) fn to_time(time: Time) -> Timestamp {
    Timestamp { seconds: time.div_euclid(1000), nanos: time.rem_euclid(1000) as i32 * 1_000_000 }
}

/// Rounded up, so that no timer fires early.
pub(crate) fn from_time(Timestamp { seconds, nanos }: Timestamp) -> Time {
    seconds.saturating_mul(1000).saturating_add((i64::from(nanos) + 999_999) / 1_000_000)
}

pub(crate) fn to_status(status: Status) -> i32 {
    match status {
        Status::Running => 0,
        Status::Completed => 1,
        Status::Failed => 3,
        Status::Terminated => 5,
        Status::Pending => 6,
        Status::Suspended => 7,
    }
}

pub(crate) fn from_status(number: i32) -> Option<Status> {
    Status::ALL.into_iter().find(|status| to_status(*status) == number)
}

pub(crate) fn to_failure(failure: &Failure) -> FailureDetails {
    FailureDetails {
        error_type: failure.kind.clone(),
        error_message: failure.message.clone(),
        stack_trace: failure.stack.clone(),
        inner_failure: failure.cause.as_deref().map(to_failure).map(Box::new),
        is_non_retriable: failure.is_final,
    }
}

pub(super) fn from_failure(details: FailureDetails) -> Failure {
    Failure {
        kind: details.error_type,
        message: details.error_message,
        stack: details.stack_trace,
        cause: details.inner_failure.map(|inner| Box::new(from_failure(*inner))),
        is_final: details.is_non_retriable,
    }
}

/// .NET gives an activity's exception a message that is JSON.
pub(crate) fn failure_in(message: &str) -> Option<Failure> {
    fn read(details: &Value) -> Option<Failure> {
        let text = |key: &str| details[key].as_str().map(str::to_owned);
        Some(Failure {
            kind: text("errorType")?,
            message: text("errorMessage").unwrap_or_default(),
            stack: text("stackTrace"),
            cause: read(&details["innerFailure"]).map(Box::new),
            is_final: details["isNonRetriable"] == true,
        })
    }
    read(&serde_json::from_str(message).ok()?)
}
