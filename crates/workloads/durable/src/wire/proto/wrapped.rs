//! The .NET SDK wraps each message to an entity in an event, as JSON, and wants the answer in the same way.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::model::{EntityId, Failure, Operation, Payload, Task, time};

#[derive(Deserialize)]
struct Request {
    #[serde(default)]
    id: String,
    op: Option<String>,
    #[serde(default)]
    signal: bool,
    input: Payload,
    due: Option<String>,
    lockset: Option<Vec<Value>>,
}

pub(super) fn unwrap(entity: String, event: &str, data: &str) -> Result<Task> {
    let Request { id: request, op, signal, input, due, lockset } = serde_json::from_str(data)?;
    if event == "release" {
        return Ok(Task::Unlock { request, entity });
    }
    if let Some(set) = lockset {
        let id = |entity: &Value| {
            let part =
                |key: &str| entity.as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key))?.1.as_str();
            Some(EntityId { name: part("name")?, key: part("key")? }.to_string())
        };
        let entities = set.iter().map(id).collect::<Option<_>>().context("a lock names no entity")?;
        return Ok(Task::Lock { request, entities });
    }
    let due = due.as_deref().and_then(time::parse);
    let operation = Operation { entity, name: op.unwrap_or_default(), input, request, due };
    Ok(if signal { Task::SignalEntity(operation) } else { Task::CallEntity(operation) })
}

pub(super) fn answer(outcome: Result<&Payload, &Failure>) -> String {
    fn details(failure: &Failure) -> Value {
        json!({
            "ErrorType": failure.kind,
            "ErrorMessage": failure.message,
            "StackTrace": failure.stack,
            "InnerFailure": failure.cause.as_deref().map(details),
            "IsNonRetriable": failure.is_final,
        })
    }
    match outcome {
        Ok(result) => json!({ "result": result }),
        Err(failure) => json!({ "exceptionType": failure.message, "failureDetails": details(failure) }),
    }
    .to_string()
}
