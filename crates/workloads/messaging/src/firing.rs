//! What a function gets for one message or for a batch, in the form that its binding asks for.

use std::{collections::BTreeMap, time::Duration};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_binding_kit::field;
use func_workload_sdk::{BindingValue, Context, InvokeFunction, Invoked, ModelValue, TriggerData, Triggered};
use serde_json::Value;

use crate::amqp::message::{self, Message};

/// Of bodies, so that a batch fits in one call even when JSON makes it six times as long.
const BATCH_BYTES: usize = 4 << 20;
/// How long a batch waits for the messages that were sent with its first.
const LINGER: Duration = Duration::from_millis(5);

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) is_batch: bool,
    is_binary: bool,
    wants_sdk_type: bool,
}

/// A message as one of the services presents it.
pub(crate) trait Presented {
    /// It names the converter that makes the SDK's type.
    const SOURCE: &'static str;

    fn message(&self) -> &Message;

    /// Always the same names.
    fn metadata(&self) -> Vec<(&'static str, Datum)>;

    fn sdk_content(&self) -> Result<Vec<u8>>;
}

#[derive(Clone)]
pub(crate) enum Datum {
    Text(Option<String>),
    Json(Value),
}

#[derive(Clone, Copy)]
pub(crate) struct Batching {
    pub(crate) most: usize,
    pub(crate) least: usize,
    /// How long to wait for `least`.
    pub(crate) patience: Duration,
}

impl Batching {
    pub(crate) const SINGLE: Self = Self { most: 1, least: 1, patience: Duration::ZERO };

    /// How long after its first message a batch of this many may go.
    pub(crate) fn delay(self, count: usize) -> Duration {
        match count {
            _ if count >= self.most => Duration::ZERO,
            _ if count >= self.least => LINGER,
            _ => self.patience,
        }
    }

    /// How many of these go into one call.
    pub(crate) fn size<'a>(self, waiting: impl Iterator<Item = &'a Message>) -> usize {
        if self.most == 1 {
            return 1;
        }
        let mut bytes = 0;
        let fits = |own: &&Message| {
            bytes += message::body(own).len();
            bytes <= BATCH_BYTES
        };
        waiting.take(self.most).take_while(fits).count().max(1)
    }
}

impl Shape {
    pub(crate) fn of(binding: &Value) -> Self {
        let says = |key, word| field::text(binding, key).is_some_and(|own| own.eq_ignore_ascii_case(word));
        Self {
            is_batch: says("cardinality", "many"),
            is_binary: says("dataType", "binary") || says("dataType", "stream"),
            wants_sdk_type: field::flag(binding, "properties.supportsDeferredBinding"),
        }
    }

    pub(crate) fn present<T: Presented>(self, batch: &[T]) -> Result<Triggered> {
        let mut values = self.values(batch)?;
        let mut columns: BTreeMap<&str, Vec<Datum>> = BTreeMap::new();
        batch.iter().flat_map(T::metadata).for_each(|(name, datum)| columns.entry(name).or_default().push(datum));
        let entry = |(name, mut data): (&str, Vec<Datum>)| match self.is_batch {
            true => Some((format!("{name}Array"), BindingValue::json(&data.into_iter().map(json).collect::<Value>()))),
            false => Some((name.to_owned(), single(data.pop()?)?)),
        };
        let trigger_data: TriggerData = columns.into_iter().filter_map(entry).collect();
        let value = values.pop_if(|_| !self.is_batch).unwrap_or(BindingValue::List(values));
        Ok(Triggered { value, trigger_data })
    }

    /// A body that is not UTF-8 goes as bytes, and with it the rest of its batch.
    fn values<T: Presented>(self, batch: &[T]) -> Result<Vec<BindingValue>> {
        if self.wants_sdk_type {
            let model = |own: &T| {
                let (source, content_type) = (T::SOURCE.to_owned(), "application/octet-stream".to_owned());
                let content_base64 = BASE64_STANDARD.encode(own.sdk_content()?);
                Ok(BindingValue::Model(ModelValue { source, content_type, content_base64 }))
            };
            return batch.iter().map(model).collect();
        }
        let bodies: Vec<Vec<u8>> = batch.iter().map(|own| message::body(own.message())).collect();
        let is_text = !self.is_binary && bodies.iter().all(|body| str::from_utf8(body).is_ok());
        let value = |body: Vec<u8>| match is_text {
            true => BindingValue::String(String::from_utf8(body).unwrap_or_default()),
            false => BindingValue::BytesBase64(BASE64_STANDARD.encode(body)),
        };
        Ok(bodies.into_iter().map(value).collect())
    }

    /// The bodies for a manual run. For a batch, a JSON array gives one for each element.
    pub(crate) fn bodies(self, input: String) -> Vec<Vec<u8>> {
        let elements = self.is_batch.then(|| elements(&input)).flatten().filter(|elements| !elements.is_empty());
        elements.unwrap_or_else(|| vec![input]).into_iter().map(String::into_bytes).collect()
    }
}

/// The elements of a JSON array: a string as its text, and anything else as it is written. Nulls are left out.
pub(crate) fn elements(text: &str) -> Option<Vec<String>> {
    let raw: Vec<&serde_json::value::RawValue> = serde_json::from_str(text).ok()?;
    let written = raw.into_iter().map(|element| element.get()).filter(|element| *element != "null");
    Some(written.map(|element| serde_json::from_str(element).unwrap_or_else(|_| element.to_owned())).collect())
}

/// Runs a function. A call that cannot be made counts as interrupted, so that its messages come again.
pub(crate) async fn run(
    context: &Context,
    function: &str,
    triggered: Result<Triggered>,
    (reason, trace_parent): (String, Option<String>),
) -> Invoked {
    let call = async {
        let Triggered { value, trigger_data } = triggered?;
        let (function, value, reason) = (function.to_owned(), Some(value), Some(reason));
        let request = InvokeFunction { function, value, trigger_data, reason, trace_parent, trace_state: None };
        let answer = context.invoke_async(&request);
        drop(request);
        answer.await
    };
    call.await.unwrap_or_else(|error| {
        context.warn(format!("'{function}' could not be called: {error:#}"));
        Invoked { interrupted: true, ..Invoked::default() }
    })
}

fn single(datum: Datum) -> Option<BindingValue> {
    match datum {
        Datum::Text(text) => text.map(BindingValue::String),
        Datum::Json(value) => (!value.is_null()).then(|| BindingValue::Json(value.to_string())),
    }
}

fn json(datum: Datum) -> Value {
    match datum {
        Datum::Text(text) => text.into(),
        Datum::Json(value) => value,
    }
}
