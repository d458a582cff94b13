use serde::{Deserialize, Serialize};

use super::{
    Payload, TaskId, Ticket,
    event::Scheduled,
    status::Status,
    task::{Call, Failure, Task},
    time::Time,
};

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub(crate) id: String,
    /// New at each start, and each time that it continues as new.
    pub(crate) execution: String,
    pub(crate) origin: Origin,
    pub(crate) status: Status,
    pub(crate) created: Time,
    pub(crate) updated: Time,
    /// How many milliseconds its clock is ahead, from skipped timers.
    pub(crate) skipped: i64,
    pub(crate) custom_status: Payload,
    pub(crate) output: Payload,
    pub(crate) failure: Option<Failure>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Origin {
    pub(crate) call: Call,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) parent: Option<Parent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) start_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Parent {
    pub(crate) instance: String,
    pub(crate) execution: String,
    pub(crate) name: String,
    pub(crate) task: TaskId,
    pub(crate) ticket: Ticket,
}

impl Instance {
    pub(crate) fn child_id(&self, scheduled: &Scheduled) -> String {
        match &scheduled.task {
            Task::Orchestration { instance: Some(id), .. } => id.clone(),
            _ => format!("{}:{}", self.execution, scheduled.id),
        }
    }

    pub(crate) fn as_parent(&self, task: TaskId, ticket: Ticket) -> Parent {
        let name = self.origin.call.name.clone();
        Parent { instance: self.id.clone(), execution: self.execution.clone(), name, task, ticket }
    }
}

/// Azure's rule for the id of an instance.
pub(crate) fn check_id(id: &str) -> Result<(), String> {
    let is_forbidden = |character: char| character.is_control() || "/\\?#".contains(character);
    if id.is_empty() || id.chars().count() > 256 || id.starts_with('@') || id.contains(is_forbidden) {
        return Err("An instance id has 1 to 256 characters, does not begin with @, and holds none of / \\ ? # or a \
                    control character."
            .into());
    }
    Ok(())
}
