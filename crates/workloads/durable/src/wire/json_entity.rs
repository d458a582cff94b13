//! Entities on the JSON wire. A batch holds one operation, since Python lets a result leak into the next.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;

use super::json::{NamedEntity, for_python};
use crate::{
    hub::{EntityEffect, EntityReply, EntityTurn},
    model::{EntityId, Failure, Operation, Payload},
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct State {
    entity_exists: bool,
    entity_state: Payload,
    results: Vec<OperationResult>,
    #[serde(default)]
    signals: Vec<Signal>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct OperationResult {
    is_error: bool,
    result: Payload,
}

#[derive(Deserialize)]
struct Signal {
    target: NamedEntity,
    name: String,
    input: Payload,
}

pub(super) fn request(EntityTurn { entity, operation, ticket, .. }: &EntityTurn, is_python: bool) -> String {
    let id = EntityId::parse(&entity.id).unwrap_or(EntityId { name: "", key: "" });
    let input = operation.input.as_deref();
    let input = if is_python { Some(for_python(input.unwrap_or("null"))) } else { input.map(Into::into) };
    let request = json!({
        "self": { "name": id.name, "key": id.key },
        "exists": entity.state.is_some(),
        "state": entity.state,
        "batch": [{ "name": operation.name, "input": input, "isSignal": ticket.is_none() }],
    });
    request.to_string()
}

pub(super) fn reply(returned: &str) -> Result<Result<EntityReply, Failure>> {
    let mut state: State = serde_json::from_str(returned)?;
    let OperationResult { is_error, result } = state.results.pop().context("it gave no result")?;
    let outcome = match (is_error, result) {
        (false, result) => Ok(result),
        (true, Some(thrown)) if thrown != "{}" => Err(Failure::new(serde_json::from_str(&thrown).unwrap_or(thrown))),
        (true, _) => Err(Failure::new("The operation threw an error, whose text the SDK does not pass on.")),
    };
    let signal = |Signal { target, name, input }| {
        let input = input.filter(|input| !input.is_empty());
        EntityEffect::Signal(Operation { entity: target.id(), name, input, ..Operation::default() })
    };
    let effects = state.signals.into_iter().map(signal).collect();
    Ok(Ok(EntityReply { state: state.entity_state.filter(|_| state.entity_exists), outcome, effects }))
}
