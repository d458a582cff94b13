use anyhow::{Context, Result};

use super::{
    common::{decode, encode, from_failure, from_time},
    messages::*,
};
use crate::{
    hub::{EntityEffect, EntityReply, EntityTurn},
    model::{Call, Failure, Operation, Origin},
};

/// .NET wants a GUID, though it does nothing with it.
const NO_REQUEST: &str = "00000000-0000-0000-0000-000000000000";

pub(crate) fn entity_request(EntityTurn { entity, operation, .. }: &EntityTurn) -> String {
    let Operation { name, input, request, .. } = operation.clone();
    let request_id = if request.is_empty() { NO_REQUEST.into() } else { request };
    let operations = vec![OperationRequest { operation: name, request_id, input }];
    encode(&EntityBatchRequest { instance_id: entity.id.clone(), state: entity.state.clone(), operations })
}

pub(crate) fn entity_reply(returned: &str) -> Result<Result<EntityReply, Failure>> {
    let mut batch: EntityBatchResult = decode(returned)?;
    if let Some(failure) = batch.failure {
        return Ok(Err(from_failure(failure)));
    }
    let result = batch.results.pop().context("it gave no result")?;
    let outcome = match result.failure {
        Some(OperationFailure { failure }) => Err(from_failure(failure.unwrap_or_default())),
        None => Ok(result.success.and_then(|success| success.result)),
    };
    Ok(Ok(EntityReply { state: batch.state, outcome, effects: batch.actions.into_iter().filter_map(effect).collect() }))
}

fn effect(action: OperationAction) -> Option<EntityEffect> {
    if let Some(SendSignal { instance_id, name, input, scheduled_time }) = action.signal {
        let due = scheduled_time.map(from_time);
        return Some(EntityEffect::Signal(Operation { entity: instance_id, name, input, due, ..Operation::default() }));
    }
    let StartOrchestration { instance_id, name, version, input, scheduled_time } = action.start?;
    let call = Call { name, input, version, ..Call::default() };
    Some(EntityEffect::Start {
        id: instance_id,
        origin: Origin { call, parent: None, start_at: scheduled_time.map(from_time) },
    })
}
