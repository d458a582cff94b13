use super::request::{Request, missing};
use crate::{
    fault::{Condition, Result, lacks},
    limits,
    store::{Hold, Kind, Queue, Settlement, Token},
    wire::{Map, Message, Value},
};

/// The most messages or sessions in one answer.
const PAGE: i64 = 250;

/// Gives the body of the answer, or nothing if there is nothing to show.
pub(super) fn perform(request: &mut Request<'_>, operation: &str) -> Result<Option<Map>> {
    let store = request.store;
    Ok(Some(match operation {
        "peek-message" => return peek(request),
        "get-message-sessions" => return list_sessions(request),
        "schedule-message" => schedule(request)?,
        "cancel-scheduled-message" => {
            store.cancel_scheduled(queue(request)?.entity, &request.list("sequence-numbers", Value::number)?)?;
            Map::default()
        }
        "receive-by-sequence-number" => receive_deferred(request)?,
        "update-disposition" => settle(request)?,
        "renew-lock" => {
            let tokens = tokens(request)?;
            tokens.iter().try_for_each(|&token| store.renew(token))?;
            Map::of_strings([("expirations", Value::timestamps(&vec![store.lock_end(); tokens.len()]))])
        }
        "renew-session-lock" => {
            *held_session(request)?.2 = store.lock_end();
            Map::of_strings([("expiration", Value::Timestamp(store.lock_end()))])
        }
        "get-session-state" => {
            let (entity, session, _) = held_session(request)?;
            let state = store.session_state(entity, session)?;
            Map::of_strings([("session-state", state.map_or(Value::Null, |state| Value::Binary(state.into())))])
        }
        "set-session-state" => {
            let state = match request.get("session-state") {
                Value::Null => None,
                Value::Binary(state) => Some(&state[..]),
                Value::String(state) => Some(state.as_bytes()),
                _ => return missing("session-state"),
            };
            let (entity, session, _) = held_session(request)?;
            store.set_session_state(entity, session, state)?;
            Map::default()
        }
        "add-rule" | "remove-rule" | "enumerate-rules" => {
            return lacks("rules and filters; every subscription gets every message of its topic");
        }
        _ => return lacks(&format!("the operation `com.microsoft:{operation}`")),
    }))
}

fn peek(request: &Request<'_>) -> Result<Option<Map>> {
    let Some(queue) = request.store.queue_to_peek(request.path()?)? else { return Ok(None) };
    let (mut from, count) = (request.number("from-sequence-number")?, request.number("message-count")?.min(PAGE));
    let (mut messages, mut size) = (Vec::new(), 0);
    while (messages.len() as i64) < count
        && size < limits::MESSAGE_BYTES
        && let Some(stored) = request.store.peek(queue, request.get("session-id").text(), from)?
    {
        from = stored.sequence + 1;
        let content = stored.into_message().encode();
        size += content.len();
        messages.push(Value::Map(Map::of_strings([("message", Value::Binary(content.into()))])));
    }
    Ok((!messages.is_empty()).then(|| Map::of_strings([("messages", Value::List(messages))])))
}

fn list_sessions(request: &Request<'_>) -> Result<Option<Map>> {
    let Some(queue) = request.store.queue_to_peek(request.path()?)? else { return Ok(None) };
    let skip = request.get("skip").number::<i32>().unwrap_or(0).max(0);
    let count = request.get("top").number().unwrap_or(PAGE).clamp(0, PAGE);
    let sessions = request.store.sessions(queue.entity, skip.into(), count)?;
    let next = Value::Int(skip.saturating_add(sessions.len() as i32));
    Ok((!sessions.is_empty()).then(|| Map::of_strings([("skip", next), ("sessions-ids", Value::strings(&sessions))])))
}

fn schedule(request: &Request<'_>) -> Result<Map> {
    let (store, path) = (request.store, request.path()?);
    if path.subscription.is_some() || path.dead_letters {
        return Condition::NotAllowed.refuse("Messages can be sent only to a queue or a topic.");
    }
    let contents = request.list("messages", |entry| match entry.get("message") {
        Value::Binary(content) => Some(content.clone()),
        _ => None,
    })?;
    // Decoded twice, so that all are known to be sound while only one at a time takes memory.
    contents.iter().try_for_each(|content| Message::decode(content.clone()).map(drop))?;
    let mut entity = store.destination(&path.name)?;
    if entity.kind == Kind::Hub {
        entity = store.claim(&path.name, Kind::Undecided, &|entity| request.receivers.reads(entity))?;
    }
    let sequences = contents.into_iter().map(|content| store.enqueue(&entity, &Message::decode(content)?));
    Ok(Map::of_strings([("sequence-numbers", Value::longs(&sequences.collect::<Result<Vec<_>>>()?))]))
}

fn receive_deferred(request: &mut Request<'_>) -> Result<Map> {
    let (store, queue, session) = (request.store, queue(request)?, request.get("session-id").text());
    let hold = match session {
        _ if request.get("receiver-settle-mode").number() == Some(0_i64) => Hold::Delete,
        Some(_) => Hold::WithSession(*held_session(request)?.2),
        None => Hold::Lock,
    };
    let mut sequences: Vec<i64> = request.list("sequence-numbers", Value::number)?;
    let mut seen = std::collections::BTreeSet::new();
    sequences.retain(|&sequence| seen.insert(sequence));
    let (mut found, mut size) = (Vec::new(), 0);
    for sequence in sequences {
        let stored = store.deferred(queue, session, sequence)?;
        size += stored.size();
        if size > limits::BUFFERED_BYTES / 2 {
            return Condition::TooLarge.refuse("These messages are too large for one answer. Ask for fewer at a time.");
        }
        found.push(stored);
    }
    let mut messages = Vec::new();
    for stored in found {
        let (token, message) = store.hand_out(stored, hold)?;
        let content = Value::Binary(message.encode().into());
        messages.push(Value::Map(Map::of_strings([("message", content), ("lock-token", Value::Uuid(token.uuid()))])));
    }
    Ok(Map::of_strings([("messages", Value::List(messages))]))
}

fn settle(request: &mut Request<'_>) -> Result<Map> {
    if request.get("session-id").text().is_some() {
        held_session(request)?;
    }
    let mut changes = Settlement::changes(request.get("properties-to-modify"));
    let settlement = match request.get("disposition-status").text() {
        Some("completed") => Settlement::Complete,
        Some("abandoned") => Settlement::Abandon(changes),
        Some("defered" | "deferred") => Settlement::Defer(changes),
        Some("suspended") => {
            changes.merge(Settlement::changes(&Value::Map(Map::of_strings([
                ("DeadLetterReason", request.get("deadletter-reason").clone()),
                ("DeadLetterErrorDescription", request.get("deadletter-description").clone()),
            ]))));
            Settlement::DeadLetter(changes)
        }
        _ => return missing("disposition-status"),
    };
    tokens(request)?.into_iter().try_for_each(|token| request.store.settle(token, settlement.clone()))?;
    Ok(Map::default())
}

/// The request's lock tokens, if all of them still hold.
fn tokens(request: &Request<'_>) -> Result<Vec<Token>> {
    let tokens = request.list("lock-tokens", |token| match token {
        Value::Uuid(uuid) => Some(Token::from_uuid(*uuid)),
        _ => None,
    })?;
    tokens.iter().try_for_each(|&token| request.store.check_lock(token))?;
    Ok(tokens)
}

fn queue(request: &Request<'_>) -> Result<Queue> {
    let path = request.path()?;
    match request.store.find(&path.entity())? {
        Some(entity) => Ok(Queue { entity: entity.id, dead: path.dead_letters }),
        None => Condition::MessageNotFound.refuse(format!("`{}` has never had a message.", path.entity())),
    }
}

/// The entity, the session that the request names, and the end of its lock.
fn held_session<'a, 'b>(request: &'b mut Request<'a>) -> Result<(i64, &'a str, &'b mut i64)> {
    let entity = queue(request)?.entity;
    let Some(session) = request.get("session-id").text() else { return missing("session-id") };
    match request.receivers.session_lock(entity, session) {
        Some(until) => Ok((entity, session, until)),
        None => {
            Condition::SessionLockLost.refuse(format!("The lock on the session `{session}` is lost. Accept it again."))
        }
    }
}
