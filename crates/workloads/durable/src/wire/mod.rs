//! Between the engine and the two forms in which the Durable SDKs speak.

mod json;
mod json_entity;
pub(crate) mod proto;

use anyhow::Result;
use func_workload_sdk::{BindingValue, Invoked};
use serde_json::value::RawValue;

use crate::{
    engine::{Decision, Numbering, Turn},
    hub::{EntityReply, EntityTurn},
    model::{Failure, Instance, Outcome, Payload},
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wire {
    /// `durable-functions`.
    Node,
    /// `azure-functions-durable` 1, which takes every input as a string of JSON.
    Python,
    /// `azure-functions-durable` 2.
    Protobuf,
    /// Protobuf, with an activity's input in an array and its failure in JSON.
    Dotnet,
}

impl Wire {
    pub(crate) fn is_protobuf(self) -> bool {
        matches!(self, Self::Protobuf | Self::Dotnet)
    }

    pub(crate) fn numbering(self) -> Numbering {
        if self.is_protobuf() { Numbering::Explicit } else { Numbering::Counted }
    }

    pub(crate) fn turn_request(self, instance: &Instance, turn: &Turn) -> Result<String> {
        match self.is_protobuf() {
            true => Ok(proto::turn_request(instance, turn)),
            false => json::turn_request(instance, turn, self == Self::Python),
        }
    }

    pub(crate) fn decision(self, invoked: Invoked) -> Result<Decision, Failure> {
        let decision = match (self.is_protobuf(), self.returned_text(invoked)) {
            (true, returned) => proto::decision(&returned?),
            (false, Ok(returned)) => json::decision(&returned),
            (false, Err(failure)) => json::decision(json::state_in(&failure.message).ok_or_else(|| failure.clone())?),
        };
        decision.map_err(|error| unreadable("an orchestrator", &error))
    }

    pub(crate) fn entity_request(self, turn: &EntityTurn) -> String {
        if self.is_protobuf() { proto::entity_request(turn) } else { json_entity::request(turn, self == Self::Python) }
    }

    pub(crate) fn entity_reply(self, invoked: Invoked) -> Result<EntityReply, Failure> {
        let returned = self.returned_text(invoked)?;
        let reply = if self.is_protobuf() { proto::entity_reply(&returned) } else { json_entity::reply(&returned) };
        reply.unwrap_or_else(|error| Err(unreadable("an entity", &error)))
    }

    pub(crate) fn activity_input(self, input: Payload) -> Option<String> {
        match self {
            Self::Protobuf => Some(input.unwrap_or_else(|| "null".into())),
            Self::Dotnet => input.map(only_element).filter(|input| input != "null"),
            Self::Node | Self::Python => {
                input.filter(|input| input != "null").map(|input| serde_json::from_str(&input).unwrap_or(input))
            }
        }
    }

    pub(crate) fn activity_outcome(self, invoked: Invoked) -> Outcome {
        if !invoked.succeeded {
            return Err(self.failure(invoked));
        }
        Ok(match invoked.returned {
            Some(BindingValue::Json(text)) => Some(text),
            Some(BindingValue::String(text) | BindingValue::BytesBase64(text)) => serde_json::to_string(&text).ok(),
            Some(_) => return Err(Failure::new("An activity must return what JSON can hold.")),
            None => None,
        })
    }

    fn returned_text(self, invoked: Invoked) -> Result<String, Failure> {
        match invoked.returned {
            _ if !invoked.succeeded => Err(self.failure(invoked)),
            Some(BindingValue::Json(text) | BindingValue::String(text)) => Ok(text),
            _ => Ok(String::new()),
        }
    }

    fn failure(self, invoked: Invoked) -> Failure {
        let (message, stack) = invoked.error.map(|error| (error.message, error.stack)).unwrap_or_default();
        let detailed = self.is_protobuf().then(|| proto::failure_in(&message)).flatten();
        detailed.unwrap_or(Failure { stack, ..Failure::new(message) })
    }
}

fn only_element(input: String) -> String {
    match serde_json::from_str::<[&RawValue; 1]>(&input) {
        Ok([only]) => only.get().to_owned(),
        Err(_) => input,
    }
}

fn unreadable(what: &str, error: &anyhow::Error) -> Failure {
    Failure::new(format!("The function did not answer as {what} does ({error}). Declare it through the Durable SDK."))
}
