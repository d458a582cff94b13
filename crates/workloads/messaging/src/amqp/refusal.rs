//! What the service said when it said no.

use std::fmt;

use fe2o3_amqp::{
    link::{LinkStateError, ReceiverAttachError, RecvError, SendError, SenderAttachError},
    types::{definitions, primitives::Value},
};

use super::message::text_of;

#[derive(Debug)]
pub(crate) struct Refusal {
    /// Such as `amqp:not-found`.
    pub(super) condition: String,
    pub(super) description: String,
}

impl Refusal {
    pub(super) fn of(error: &definitions::Error) -> Self {
        let condition = serde_amqp::to_value(&error.condition).unwrap_or(Value::Null);
        Self {
            condition: text_of(&condition).unwrap_or_default(),
            description: error.description.clone().unwrap_or_default(),
        }
    }

    pub(crate) fn is(error: &anyhow::Error, condition: &str) -> bool {
        error.downcast_ref::<Self>().is_some_and(|own| own.condition == condition)
    }

    /// Whether trying again would get the same answer.
    pub(super) fn is_final(error: &anyhow::Error) -> bool {
        const PASSING: [&str; 6] = ["busy", "timeout", "forced", "internal-error", "status 500", "status 503"];
        let lasts = |own: &Self| !PASSING.iter().any(|ending| own.condition.ends_with(ending));
        error.downcast_ref().is_some_and(lasts)
    }
}

/// Makes a link's error a [`Refusal`], if the service gave its reason.
pub(crate) fn explain(error: impl Into<anyhow::Error>) -> anyhow::Error {
    let error = error.into();
    if let Some(SendError::MessageSizeExceeded(limit)) = error.downcast_ref() {
        let description = format!("the message is larger than the {} KiB that it takes", limit.max_size >> 10);
        return Refusal { condition: "amqp:link:message-size-exceeded".into(), description }.into();
    }
    let state = match (error.downcast_ref(), error.downcast_ref()) {
        (Some(SendError::LinkStateError(state)), _) | (_, Some(RecvError::LinkStateError(state))) => Some(state),
        _ => None,
    };
    match (state, error.downcast_ref(), error.downcast_ref()) {
        (Some(LinkStateError::RemoteClosedWithError(reason) | LinkStateError::RemoteDetachedWithError(reason)), ..)
        | (_, Some(SenderAttachError::RemoteClosedWithError(reason)), _)
        | (_, _, Some(ReceiverAttachError::RemoteClosedWithError(reason))) => Refusal::of(reason).into(),
        (Some(LinkStateError::SessionStopped(_)), ..)
        | (_, Some(SenderAttachError::SessionStopped(_)), _)
        | (_, _, Some(ReceiverAttachError::SessionStopped(_))) => anyhow::anyhow!("the connection ended"),
        _ => error,
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} ({})", self.description.trim().trim_end_matches('.'), self.condition)
    }
}

impl std::error::Error for Refusal {}
