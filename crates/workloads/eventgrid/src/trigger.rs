//! The webhook to which Event Grid delivers. The host has already checked the caller's key and origin.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, PoisonError},
};

use anyhow::Result;
use func_binding_kit::{Answer, Method, Request, StatusCode, answer, field};
use func_workload_sdk::{BindingValue, Context, InvokeFunction, LoadBindings, ManualTrigger, Triggered, UserError};
use futures::{StreamExt, stream};
use serde_json::{Value, json};

use crate::event::{self, Envelope, Raw};

pub(crate) const TYPE: &str = "eventGridTrigger";
/// Where `func eventgrid send` asks for the functions' names.
pub(crate) const NAMES_PATH: &str = "/names";
/// Where it posts events, with the function's name after the `?`.
pub(crate) const SEND_PATH: &str = "/send";
/// A delivery may hold 5,000 events.
const CALLS_AT_ONCE: usize = 100;

#[derive(Default)]
pub(crate) struct Subscribers(Mutex<Option<Arc<App>>>);

/// One load of the app.
struct App {
    context: Context,
    is_listening: bool,
    /// Whether each function takes a whole delivery in one call.
    takes_batch: BTreeMap<String, bool>,
}

impl Subscribers {
    pub(crate) fn serve(&self, context: &Context, load: &LoadBindings) {
        let triggers = load.functions.iter().filter_map(|own| Some((own.name.clone(), own.of_type(TYPE).next()?)));
        let takes_batch = triggers.map(|(name, binding)| (name, takes_batch(binding))).collect();
        let app = App { context: context.clone(), is_listening: load.listen, takes_batch };
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(app));
    }

    pub(crate) async fn answer(self: Arc<Self>, request: Request) -> Answer {
        let Some(app) = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone() else {
            return answer::empty(StatusCode::SERVICE_UNAVAILABLE);
        };
        if request.uri.path() == NAMES_PATH {
            return answer::json(StatusCode::OK, &app.takes_batch.keys().cloned().collect());
        }
        let name = request.query("functionName").unwrap_or_default();
        if !app.takes_batch.contains_key(&name) {
            return answer::text(StatusCode::NOT_FOUND, format!("cannot find function: '{name}'"));
        }
        if request.method == Method::OPTIONS {
            let asked =
                request.header("webhook-request-origin").filter(|origin| origin.starts_with("eventgrid.azure."));
            let origin = asked.unwrap_or("eventgrid.azure.net");
            return answer::with_header(answer::empty(StatusCode::OK), "webhook-allowed-origin", origin);
        }
        let kind =
            if request.uri.path() == SEND_PATH { Some("notification") } else { request.header("aeg-event-type") };
        match (kind.unwrap_or_default().to_lowercase().as_str(), event::split(&request.body)) {
            ("unsubscribe", _) => answer::empty(StatusCode::ACCEPTED),
            ("subscriptionvalidation", Ok(events)) => validation(&events),
            ("notification", Ok(events)) => app.deliver(&name, &events, &request).await,
            ("subscriptionvalidation" | "notification", Err(error)) => {
                refusal(&format!("The body is not JSON: {error}."))
            }
            _ => refusal("An event needs the header `aeg-event-type: Notification`."),
        }
    }
}

impl App {
    /// A failed call fails the delivery, which is Event Grid's to repeat.
    async fn deliver(&self, name: &str, events: &[Raw], request: &Request) -> Answer {
        if !self.is_listening {
            return answer::text(StatusCode::SERVICE_UNAVAILABLE, "The host is draining.");
        }
        if !events.iter().all(|event| event.get().starts_with('{')) {
            return refusal("Each event must be a JSON object.");
        }
        let firings: Vec<Triggered> = match self.takes_batch.get(name) {
            Some(true) if !events.is_empty() => vec![batch(events)],
            _ => events.iter().map(single).collect(),
        };
        let (context, name) = (self.context.clone(), name.to_owned());
        let trace = ["traceparent", "tracestate"].map(|header| request.header(header).map(str::to_owned));
        let calls = stream::iter(firings).map(move |Triggered { value, trigger_data }| {
            let ([trace_parent, trace_state], reason) = (trace.clone(), Some("Event Grid delivered an event.".into()));
            let (function, value) = (name.clone(), Some(value));
            context.invoke_async(&InvokeFunction { function, value, trigger_data, reason, trace_parent, trace_state })
        });
        // On a task of its own, so that the rest of a batch runs even if the sender hangs up.
        let outcomes = tokio::spawn(calls.buffer_unordered(CALLS_AT_ONCE).collect::<Vec<_>>()).await;
        let failure =
            outcomes.unwrap_or_else(|error| vec![Err(error.into())]).into_iter().find_map(|outcome| match outcome {
                Ok(invoked) if invoked.succeeded => None,
                Ok(invoked) => {
                    Some(invoked.error.map_or_else(|| "The host is stopping.".into(), |error| error.message))
                }
                Err(error) => Some(format!("{error:#}")),
            });
        match failure {
            Some(message) => answer::text(StatusCode::INTERNAL_SERVER_ERROR, message),
            None => answer::empty(StatusCode::ACCEPTED),
        }
    }
}

/// For `func invoke`, whose data is a whole event, or else the data of one.
pub(crate) fn manual(_: &Context, ManualTrigger { binding, input, .. }: ManualTrigger) -> Result<Triggered> {
    let events =
        event::whole(&input).map_or_else(|| Envelope::default().around(&input).map(|event| vec![event]), Ok)?;
    match &events[..] {
        _ if takes_batch(&binding) => Ok(batch(&events)),
        [event] => Ok(single(event)),
        _ => Err(UserError::new("it takes one event for each call; send several with `func eventgrid send`").into()),
    }
}

fn takes_batch(binding: &Value) -> bool {
    field::text(binding, "cardinality").is_some_and(|cardinality| cardinality.eq_ignore_ascii_case("many"))
}

fn data_of(event: &Raw) -> Option<Raw> {
    event::fields(event)?.remove("data")
}

fn single(event: &Raw) -> Triggered {
    let value =
        |data: Raw| serde_json::from_str(data.get()).map_or_else(|_| BindingValue::json(&data), BindingValue::String);
    let trigger_data = data_of(event).map(|data| ("data".to_owned(), value(data))).into_iter().collect();
    Triggered { value: BindingValue::json(event), trigger_data }
}

fn batch(events: &[Raw]) -> Triggered {
    let data: Vec<Option<Raw>> = events.iter().map(data_of).collect();
    Triggered { value: BindingValue::json(&events), trigger_data: [("data".into(), BindingValue::json(&data))].into() }
}

fn validation(events: &[Raw]) -> Answer {
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap_or_default();
    let data = events.first().and_then(data_of).map(|data| parse(data.get())).unwrap_or_default();
    let data = data.as_str().map(parse).unwrap_or(data);
    match field::text(&data, "validationCode") {
        Some(code) => answer::json(StatusCode::OK, &json!({ "validationResponse": code })),
        None => refusal("A validation event needs a `data.validationCode`."),
    }
}

fn refusal(advice: &str) -> Answer {
    answer::text(StatusCode::BAD_REQUEST, advice)
}
