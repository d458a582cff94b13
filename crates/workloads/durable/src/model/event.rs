use serde::{Deserialize, Serialize};

use super::{
    Payload, TaskId,
    status::Status,
    task::{Attempt, Failure, Outcome, Task},
    time::Time,
};

/// A line of a history, or a message that waits to become one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Event {
    pub(crate) at: Time,
    pub(crate) what: Happening,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Happening {
    /// A run of the orchestrator began, and this is the time that it sees.
    Turn {
        clock: Time,
    },
    Started,
    Scheduled(Box<Scheduled>),
    /// The orchestrator began to wait for an event.
    Awaited {
        name: String,
    },
    Cancelled {
        id: TaskId,
    },
    Completed {
        id: TaskId,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        result: Payload,
    },
    Failed {
        id: TaskId,
        failure: Box<Failure>,
    },
    Raised {
        name: String,
        input: Payload,
    },
    Suspended {
        reason: Option<String>,
    },
    Resumed {
        reason: Option<String>,
    },
    Rewound {
        reason: Option<String>,
    },
    Ended {
        status: Status,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Scheduled {
    pub(crate) id: TaskId,
    pub(crate) task: Task,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) attempt: Option<Box<Attempt>>,
    /// For a retry's timer and its next attempt, which the engine adds: the attempt that failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) retries: Option<TaskId>,
    /// The name of the event in which the SDK wrapped a message to an entity. It wants the same back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sent_as: Option<String>,
}

impl Scheduled {
    pub(crate) fn new(id: TaskId, task: Task) -> Self {
        Self { id, task, attempt: None, retries: None, sent_as: None }
    }
}

impl From<Scheduled> for Happening {
    fn from(scheduled: Scheduled) -> Self {
        Self::Scheduled(Box::new(scheduled))
    }
}

impl Happening {
    pub(crate) fn answer(id: TaskId, outcome: Outcome) -> Self {
        match outcome {
            Ok(result) => Self::Completed { id, result },
            Err(failure) => Self::Failed { id, failure: Box::new(failure) },
        }
    }

    /// The task that it answers.
    pub(crate) fn answers(&self) -> Option<TaskId> {
        match self {
            Self::Completed { id, .. } | Self::Failed { id, .. } => Some(*id),
            _ => None,
        }
    }

    pub(crate) fn scheduled(&self) -> Option<&Scheduled> {
        match self {
            Self::Scheduled(scheduled) => Some(scheduled),
            _ => None,
        }
    }

    /// Whether the orchestrator's own code asked for it.
    pub(crate) fn is_step(&self) -> bool {
        matches!(self, Self::Awaited { .. }) || self.scheduled().is_some_and(|scheduled| scheduled.retries.is_none())
    }
}
