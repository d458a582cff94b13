//! `Settlement`, the gRPC service through which a function settles its own messages.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use anyhow::{Context, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use fe2o3_amqp::{
    link::receiver::TerminalDeliveryState,
    types::{
        definitions::{self, ErrorCondition, Fields},
        messaging::{Accepted, Modified, Rejected},
        primitives::Value,
    },
};
use func_workload_sdk::{CallService, ServiceAnswer};
use prost::Message;

use super::{
    ledger::{Ledger, Subject},
    locks::Locks,
    received::LockToken,
};
use crate::amqp::message::text_of;

pub(crate) const SERVICE: &str = "Settlement";
const UNKNOWN: i32 = 2;
const FAILED_PRECONDITION: i32 = 9;
const UNIMPLEMENTED: i32 = 12;

/// Every request of the service is this, or its first fields.
#[derive(Message)]
struct Request {
    /// A lock token, or a session's id.
    #[prost(string, tag = "1")]
    subject: String,
    /// The properties to change as an AMQP map, or a session's state.
    #[prost(bytes = "vec", tag = "2")]
    content: Vec<u8>,
    #[prost(message, optional, tag = "3")]
    reason: Option<String>,
    #[prost(message, optional, tag = "4")]
    description: Option<String>,
}

#[derive(Message)]
struct SessionState {
    #[prost(bytes = "vec", tag = "1")]
    state: Vec<u8>,
}

#[derive(Message)]
struct SessionLock {
    #[prost(message, optional, tag = "1")]
    until: Option<Time>,
}

#[derive(Message)]
struct Time {
    #[prost(int64, tag = "1")]
    seconds: i64,
    #[prost(int64, tag = "2")]
    nanoseconds: i64,
}

pub(super) fn abandoned(changes: Fields) -> TerminalDeliveryState {
    modified(changes, None)
}

fn modified(changes: Fields, undeliverable_here: Option<bool>) -> TerminalDeliveryState {
    let message_annotations = Some(changes).filter(|changes| !changes.is_empty());
    Modified { delivery_failed: None, undeliverable_here, message_annotations }.into()
}

pub(super) fn dead_lettered(
    mut info: Fields,
    reason: Option<String>,
    description: Option<String>,
) -> TerminalDeliveryState {
    for (name, text) in [("DeadLetterReason", reason), ("DeadLetterErrorDescription", description)] {
        if let Some(text) = text {
            info.insert(name.into(), text.into());
        }
    }
    let error = definitions::Error::new(ErrorCondition::Custom("com.microsoft:dead-letter".into()), None, info);
    Rejected { error: Some(error) }.into()
}

pub(crate) async fn answer(ledger: &Ledger, call: CallService) -> ServiceAnswer {
    match serve(ledger, call).await {
        Ok(message) => ServiceAnswer { message_base64: BASE64_STANDARD.encode(message), ..ServiceAnswer::default() },
        Err((status, detail)) => ServiceAnswer { status, detail, ..ServiceAnswer::default() },
    }
}

async fn serve(ledger: &Ledger, call: CallService) -> Result<Vec<u8>, (i32, String)> {
    let failed = |error: anyhow::Error| (UNKNOWN, format!("{} failed: {error:#}", call.method));
    let request = BASE64_STANDARD.decode(&call.message_base64).ok().and_then(|bytes| Request::decode(&bytes[..]).ok());
    let request = request.context("its request cannot be read").map_err(failed)?;
    match call.method.as_str() {
        "Complete" | "Abandon" | "Deadletter" | "Defer" | "RenewMessageLock" => {
            let token = LockToken::parse(&request.subject).context("that is no lock token").map_err(failed)?;
            if token != LockToken::MANUAL {
                let locks = holder(ledger, &Subject::Message(token), &format!("the lock token {}", request.subject))?;
                on_message(&locks, token, &call.method, request).await.map_err(failed)?;
            }
            Ok(Vec::new())
        }
        "GetSessionState" | "SetSessionState" | "ReleaseSession" | "RenewSessionLock" => {
            let id = request.subject;
            let locks = holder(ledger, &Subject::Session(id.clone()), &format!("the session `{id}`"))?;
            on_session(&locks, &call.method, request.content).await.map_err(failed)
        }
        other => Err((UNIMPLEMENTED, format!("{SERVICE} has no method `{other}` here."))),
    }
}

fn holder(ledger: &Ledger, subject: &Subject, name: &str) -> Result<Arc<Locks>, (i32, String)> {
    match &ledger.holders(subject)[..] {
        [only] => Ok(Arc::clone(only)),
        [] => Err((FAILED_PRECONDITION, format!("No running function has {name}."))),
        _ => Err((FAILED_PRECONDITION, format!("Several running functions have {name}, and the call names none."))),
    }
}

async fn on_message(locks: &Locks, token: LockToken, method: &str, request: Request) -> Result<()> {
    let changes = changes(&request.content)?;
    let state = match method {
        "Complete" => Accepted {}.into(),
        "Abandon" => abandoned(changes),
        "Defer" => modified(changes, Some(true)),
        "Deadletter" => dead_lettered(changes, request.reason, request.description),
        _ if locks.session.is_some() => return locks.renew_session().await.map(drop),
        _ => return locks.renew(&[token]).await,
    };
    locks.settle(token, state).await
}

async fn on_session(locks: &Locks, method: &str, state: Vec<u8>) -> Result<Vec<u8>> {
    Ok(match method {
        "GetSessionState" => SessionState { state: locks.session_state().await? }.encode_to_vec(),
        "SetSessionState" => locks.set_session_state(state).await.map(|()| Vec::new())?,
        "RenewSessionLock" => {
            let until = locks.renew_session().await?;
            let time = Time { seconds: until.div_euclid(1000), nanoseconds: until.rem_euclid(1000) * 1_000_000 };
            SessionLock { until: Some(time) }.encode_to_vec()
        }
        _ => {
            locks.session.iter().for_each(|session| session.is_released.store(true, Relaxed));
            Vec::new()
        }
    })
}

fn changes(encoded: &[u8]) -> Result<Fields> {
    match if encoded.is_empty() { Ok(Value::Null) } else { serde_amqp::from_slice(encoded) } {
        Ok(Value::Null) => Ok(Fields::new()),
        Ok(Value::Map(map)) => {
            Ok(map.into_iter().filter_map(|(key, value)| Some((text_of(&key)?.into(), value))).collect())
        }
        _ => anyhow::bail!("the properties to modify are not an AMQP map"),
    }
}
