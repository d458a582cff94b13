use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

use super::{Payload, operation::Operation, time::Time};

/// What an orchestrator asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(crate) enum Task {
    Activity(Call),
    /// Without an id of its own, the instance is named after its parent.
    Orchestration {
        call: Call,
        instance: Option<String>,
    },
    /// By the instance's own clock.
    Timer {
        fire_at: Time,
    },
    Http {
        request: String,
        polls: bool,
    },
    CallEntity(Operation),
    SignalEntity(Operation),
    Lock {
        request: String,
        entities: Vec<String>,
    },
    Unlock {
        request: String,
        entity: String,
    },
    SendEvent {
        instance: String,
        name: String,
        input: Payload,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Call {
    pub(crate) name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) input: Payload,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) version: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) tags: BTreeMap<String, String>,
}

/// Its times are in milliseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct RetryPolicy {
    pub(crate) attempts: u32,
    pub(crate) first_delay: f64,
    pub(crate) coefficient: f64,
    pub(crate) longest_delay: f64,
    pub(crate) timeout: Option<f64>,
}

/// One try of a task that the engine retries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Attempt {
    pub(crate) policy: RetryPolicy,
    /// From 1.
    pub(crate) number: u32,
    pub(crate) first_began: Time,
    /// The policy's time is up, so this attempt fails so without running.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) forfeit: Option<Failure>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(crate) struct Failure {
    pub(crate) kind: String,
    pub(crate) message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) stack: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cause: Option<Box<Failure>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_final: bool,
}

pub(crate) type Outcome = Result<Payload, Failure>;

impl Failure {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { kind: "Error".into(), message: message.into(), ..Self::default() }
    }
}

impl Task {
    /// Its failure, in Azure's words.
    pub(crate) fn blame(&self, Failure { message, .. }: &Failure) -> String {
        match self {
            Self::Activity(call) => format!("Activity function '{}' failed: {message}", call.name),
            Self::Orchestration { call, .. } => format!("Orchestrator function '{}' failed: {message}", call.name),
            _ => message.clone(),
        }
    }

    pub(crate) fn input(&self) -> Option<&str> {
        match self {
            Self::Activity(call) | Self::Orchestration { call, .. } => call.input.as_deref(),
            Self::CallEntity(operation) | Self::SignalEntity(operation) => operation.input.as_deref(),
            Self::SendEvent { input, .. } => input.as_deref(),
            Self::Http { request, .. } => Some(request),
            Self::Timer { .. } | Self::Lock { .. } | Self::Unlock { .. } => None,
        }
    }
}

/// Leaves out inputs and times, which Azure too lets differ between replays.
impl fmt::Display for Task {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Activity(call) => write!(out, "the activity '{}'", call.name),
            Self::Orchestration { call, .. } => write!(out, "the sub-orchestration '{}'", call.name),
            Self::Timer { .. } => write!(out, "a timer"),
            Self::Http { .. } => write!(out, "an HTTP call"),
            Self::CallEntity(operation) => write!(out, "a call of {operation}"),
            Self::SignalEntity(operation) => write!(out, "a signal of {operation}"),
            Self::Lock { .. } => write!(out, "a lock"),
            Self::Unlock { .. } => write!(out, "the release of a lock"),
            Self::SendEvent { name, .. } => write!(out, "the sending of the event '{name}'"),
        }
    }
}
