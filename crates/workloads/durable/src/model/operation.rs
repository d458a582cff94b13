use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Payload, Ticket, time::Time};

/// Written `@name@key`, with the name in lower case.
pub(crate) struct EntityId<'a> {
    pub(crate) name: &'a str,
    pub(crate) key: &'a str,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Entity {
    pub(crate) id: String,
    pub(crate) state: Payload,
    /// The instance whose messages alone are taken.
    pub(crate) locked_by: Option<String>,
    pub(crate) updated: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Operation {
    pub(crate) entity: String,
    pub(crate) name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) input: Payload,
    /// The SDK's own name for the request, if it has one.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) request: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) due: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum EntityMessage {
    /// A signal has no ticket.
    Run {
        operation: Operation,
        ticket: Option<Ticket>,
    },
    /// It passes through the entities in sorted order, so that no two lockers wait for each other.
    Lock {
        owner: String,
        rest: Vec<String>,
        ticket: Ticket,
    },
    Unlock {
        owner: String,
    },
}

impl<'a> EntityId<'a> {
    pub(crate) fn parse(id: &'a str) -> Option<Self> {
        let (name, key) = id.strip_prefix('@')?.split_once('@')?;
        (!name.is_empty()).then_some(Self { name, key })
    }
}

impl fmt::Display for EntityId<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "@{}@{}", self.name.to_lowercase(), self.key)
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "'{}' on the entity '{}'", self.name, EntityId::parse(&self.entity).map_or("", |id| id.name))
    }
}
