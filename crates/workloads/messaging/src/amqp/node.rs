//! Requests and answers over a pair of links, as `$cbs` and `$management` take them.

use anyhow::Result;
use fe2o3_amqp::{
    Receiver, Sender,
    session::SessionHandle,
    types::{
        messaging::{AmqpValue, Body, MessageId, Outcome},
        primitives::{OrderedMap, SimpleValue, Value},
    },
};

use super::{
    link::{Received, unique_name},
    message::{self, Message, application_property, number_of, text_of},
    refusal::{Refusal, explain},
};

#[derive(Clone)]
pub(crate) struct Request(Message);

/// It serves one request at a time.
pub(super) struct Node {
    sender: Sender,
    receiver: Receiver,
    reply_to: String,
    _session: SessionHandle<()>,
}

impl Request {
    pub(crate) fn new(operation: &str) -> Self {
        Self(message::with_body(Body::Value(AmqpValue(Value::Map(OrderedMap::new()))))).property("operation", operation)
    }

    pub(crate) fn property(mut self, name: &str, value: impl Into<SimpleValue>) -> Self {
        message::set_application_property(&mut self.0, name, value);
        self
    }

    /// An entry of the map that is its body.
    pub(crate) fn field(mut self, name: &str, value: impl Into<Value>) -> Self {
        if let Body::Value(AmqpValue(Value::Map(fields))) = &mut self.0.body {
            fields.insert(name.into(), value.into());
        }
        self
    }

    pub(super) fn text(mut self, text: String) -> Self {
        self.0.body = Body::Value(AmqpValue(text.into()));
        self
    }
}

impl Node {
    pub(super) async fn attach(mut session: SessionHandle<()>, address: &str) -> Result<Self> {
        let reply_to = unique_name();
        let sender = Sender::builder().name(unique_name()).source(reply_to.as_str()).target(address);
        let sender = sender.attach(&mut session).await.map_err(explain)?;
        let link = Receiver::builder().name(&reply_to).source(address).target(reply_to.as_str()).auto_accept(true);
        let receiver = link.attach(&mut session).await.map_err(explain)?;
        Ok(Self { sender, receiver, reply_to, _session: session })
    }

    /// The outer error is a broken link, and the inner one is the answer.
    pub(super) async fn ask(&mut self, Request(mut request): Request) -> Result<Result<Value, Refusal>> {
        let id = Some(MessageId::String(unique_name()));
        let properties = message::properties_mut(&mut request);
        (properties.message_id, properties.reply_to) = (id.clone(), Some(self.reply_to.clone()));
        if let Outcome::Rejected(rejected) = self.sender.send::<Body<Value>>(request).await.map_err(explain)?
            && let Some(error) = &rejected.error
        {
            return Ok(Err(Refusal::of(error)));
        }
        loop {
            let received: Received = self.receiver.recv().await;
            let answer = received.map_err(explain)?.into_message();
            // Any other is for a request that was given up.
            if answer.properties.as_ref().is_some_and(|own| own.correlation_id == id) {
                return Ok(read(answer));
            }
        }
    }
}

/// The two services spell these properties differently.
fn read(answer: Message) -> Result<Value, Refusal> {
    let either = |names: [&str; 2]| names.into_iter().find_map(|name| application_property(&answer, name));
    let text = |names| either(names).as_ref().and_then(text_of);
    match either(["status-code", "statusCode"]).as_ref().and_then(number_of).unwrap_or_default() {
        200..300 => Ok(answer.body.try_into_value().unwrap_or(Value::Null)),
        status => Err(Refusal {
            condition: text(["error-condition", "errorCondition"]).unwrap_or_else(|| format!("status {status}")),
            description: text(["status-description", "statusDescription"]).unwrap_or_default(),
        }),
    }
}
