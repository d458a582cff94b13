//! Answers the requests that clients send to `$cbs` and to the `$management` nodes.

mod event_hubs;
mod request;
mod service_bus;

pub(crate) use request::{Receivers, Request};

use crate::{
    address::Path,
    fault::{Result, lacks, refusal_of},
    wire::{Map, Message, Value, code},
};

pub(crate) fn answer(mut request: Request<'_>) -> Result<Message> {
    let mut reply = Message::default();
    reply.properties[Message::CORRELATION_ID] = request.message.properties[Message::ID].clone();
    let (status, description, body) = match refusal_of(perform(&mut request))? {
        Ok((status, body)) => (status, "OK".to_owned(), body),
        Err(refusal) => {
            let (condition, status) = refusal.condition.on_the_wire();
            let condition = Value::symbol(condition);
            reply.application =
                Map::of_strings([("errorCondition", condition.clone()), ("error-condition", condition)]);
            (status, refusal.description, Value::Null)
        }
    };
    // Which spelling a client reads depends on the client and on the node.
    reply.application.merge(Map::of_strings([
        ("statusCode", Value::Int(status)),
        ("status-code", Value::Int(status)),
        ("statusDescription", Value::string(&description)),
        ("status-description", Value::String(description)),
    ]));
    reply.body.push((code::VALUE, body));
    Ok(reply)
}

fn perform(request: &mut Request<'_>) -> Result<(i32, Value)> {
    let (store, receivers) = (request.store, &*request.receivers);
    let body = match request.property("operation")? {
        // Only this machine can connect, so any token will do.
        "put-token" => return Ok((202, Value::Null)),
        "READ" => Value::Map(event_hubs::read(request)?),
        "func:list-entities" => Value::String(store.list()?.to_string()),
        "func:purge" => Value::String(store.purge(&Path::parse(request.property("name")?)?)?.to_string()),
        "func:delete" => {
            store.delete(&Path::parse(request.property("name")?)?, &|entity| receivers.reads(entity))?;
            Value::Null
        }
        operation => match operation.strip_prefix("com.microsoft:") {
            Some(operation) => {
                let body = service_bus::perform(request, operation)?;
                return Ok((if body.is_some() { 200 } else { 204 }, Value::Map(body.unwrap_or_default())));
            }
            None => return lacks(&format!("the operation `{operation}`")),
        },
    };
    Ok((200, body))
}
