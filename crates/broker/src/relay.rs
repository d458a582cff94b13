//! Carries requests between a host and the workloads that add bindings to it. Their content is only checked
//! for what would break the host.

use std::{
    cell::RefCell,
    collections::HashMap,
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use anyhow::Result;
use func_protocol::{
    BindingsLost, InvokeFunction, Invoked, LoadBindings, Relay, Request, USER_ERROR, framing::MAX_FRAME_BYTES,
};
use futures::{FutureExt, StreamExt, future::LocalBoxFuture, stream::FuturesUnordered};
use serde::{Deserialize, Serialize};
use serde_json::{
    Value, json,
    value::{RawValue, to_raw_value},
};
use tokio::sync::{Mutex, Semaphore, mpsc};

use crate::{
    Connection,
    transport::{Incoming, Outcome, Wire},
};

/// How many of one workload's calls are with the host at once. The rest wait here.
const MAX_IN_FLIGHT: usize = 1024;
/// What one workload's unanswered calls may weigh, each counted as at least [`LIGHTEST_CALL`].
const MAX_OPEN_BYTES: usize = 128 << 20;
const LIGHTEST_CALL: usize = 4 << 10;
/// Room for what is put around a request's parameters.
const ENVELOPE_BYTES: usize = 512;
/// serde_json, which hosts read with, gives up at 128.
const MAX_DEPTH: usize = 100;
const MAX_ERROR_CHARACTERS: usize = 4000;

/// [`Relay`], with its parameters left as text.
#[derive(Serialize, Deserialize)]
struct Envelope {
    workload: String,
    method: String,
    params: Box<RawValue>,
}

enum Arrival {
    FromHost(Incoming),
    FromBinding(Arc<Caller>, Incoming),
    Started(String, Rc<Connection>),
}

/// A binding workload's process, as the thread that reads from it sees it.
struct Caller {
    workload: String,
    wire: std::sync::Weak<Wire>,
    open_bytes: AtomicUsize,
    in_flight: Semaphore,
}

/// One binding workload. Requests for it take turns in starting it, and loads take turns altogether.
#[derive(Default)]
struct Binding {
    connection: Mutex<Option<Rc<Connection>>>,
    loading: Mutex<()>,
}

struct Switchboard<'a, C> {
    host: &'a Connection,
    connect: C,
    bindings: RefCell<HashMap<String, Rc<Binding>>>,
    calls: mpsc::UnboundedSender<(Option<Arc<Caller>>, Incoming)>,
    started: mpsc::UnboundedSender<(String, Rc<Connection>)>,
}

/// Hears the host from now on, and relays for as long as the future is polled. `connect` starts the workload with a
/// package id, when the host first needs it.
pub fn relay<'a>(
    host: &'a Connection,
    connect: impl AsyncFn(&str) -> Result<Rc<Connection>> + 'a,
) -> impl Future<Output = std::convert::Infallible> + 'a {
    let ((calls, mut called), (started, mut starts)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
    let from_host = calls.clone();
    host.wire.hear_requests(Box::new(move |request| {
        request.must_be(Relay::METHOD)?;
        from_host.send((None, request)).map_err(|_| refusal("func is stopping"))
    }));
    async move {
        let board = Switchboard { host, connect, bindings: RefCell::default(), calls, started };
        let mut work: FuturesUnordered<LocalBoxFuture<'_, ()>> = FuturesUnordered::new();
        loop {
            let arrival = tokio::select! {
                Some((caller, request)) = called.recv() => match caller {
                    Some(caller) => Arrival::FromBinding(caller, request),
                    None => Arrival::FromHost(request),
                },
                Some((workload, connection)) = starts.recv() => Arrival::Started(workload, connection),
                Some(()) = work.next() => continue,
            };
            work.push(board.handle(arrival).boxed_local());
        }
    }
}

impl<C: AsyncFn(&str) -> Result<Rc<Connection>>> Switchboard<'_, C> {
    async fn handle(&self, arrival: Arrival) {
        match arrival {
            Arrival::FromHost(Incoming { id, params, .. }) => {
                let outcome = self.ask_binding(&params).await;
                self.host.wire.answer(&id, outcome.as_ref().map(|result| result.get()).map_err(Value::clone));
            }
            Arrival::FromBinding(caller, request) => {
                let (id, weight) = (request.id.clone(), weight(&request));
                let outcome = self.ask_host(&caller, request).await;
                caller.open_bytes.fetch_sub(weight, Relaxed);
                if let Some(wire) = caller.wire.upgrade() {
                    wire.answer(&id, outcome.as_ref().map(|result| result.get()).map_err(Value::clone));
                }
            }
            Arrival::Started(workload, connection) => {
                let reason = connection.lost().await;
                let binding = self.binding(&workload);
                // A load that it died in has told the host already.
                let _turn = binding.loading.lock().await;
                if binding.connection.lock().await.take_if(|current| Rc::ptr_eq(current, &connection)).is_some() {
                    self.host.notify(&BindingsLost { workload, reason });
                }
            }
        }
    }

    fn binding(&self, workload: &str) -> Rc<Binding> {
        Rc::clone(self.bindings.borrow_mut().entry(workload.to_owned()).or_default())
    }

    async fn ask_binding(&self, envelope: &str) -> Outcome {
        let Envelope { workload, method, params } = serde_json::from_str(envelope).map_err(refusal)?;
        let binding = self.binding(&workload);
        let answer = if method == LoadBindings::METHOD {
            self.load(&workload, &binding, params).await
        } else {
            // A new process would not know the app, so only a load starts one.
            let connection = binding.connection.lock().await.clone().ok_or_else(|| refusal("it is not running"))?;
            connection
                .wire
                .forward(&method, &params)
                .await
                .unwrap_or_else(|| Err(refusal("it ended before it answered")))
        };
        let result = answer.map_err(|error| plain(&error))?;
        readable(result.get()).map_err(|problem| refusal(format!("its answer {problem}")))?;
        Ok(result)
    }

    async fn load(&self, workload: &str, binding: &Binding, params: Box<RawValue>) -> Outcome {
        const METHOD: &str = LoadBindings::METHOD;
        let _turn = binding.loading.lock().await;
        let connection = self.running(workload, binding).await.map_err(refusal)?;
        let death = match connection.within_deadline(METHOD, connection.wire.forward(METHOD, &params).map(Ok)).await {
            Ok(Some(answer)) => return answer,
            Ok(None) => format!("it {}", connection.lost().await),
            Err(late) => format!("it {late:#}"),
        };
        binding.connection.lock().await.take();
        Err(refusal(death))
    }

    async fn ask_host(&self, caller: &Caller, Incoming { method, params, .. }: Incoming) -> Outcome {
        let _place = caller.in_flight.acquire().await;
        // What a workload left waiting when it died must not run, since it will send that work again.
        caller.wire.upgrade().filter(|wire| wire.is_open()).ok_or(Value::Null)?;
        let params = RawValue::from_string(params).map_err(refusal)?;
        let envelope = Envelope { workload: caller.workload.clone(), method, params };
        let answer = self.host.wire.forward(Relay::METHOD, &to_raw_value(&envelope).map_err(refusal)?).await;
        // The work was not done, and must not be taken for refused.
        answer.unwrap_or_else(|| to_raw_value(&Invoked { interrupted: true, ..Invoked::default() }).map_err(refusal))
    }

    async fn running(&self, workload: &str, binding: &Binding) -> Result<Rc<Connection>> {
        let mut current = binding.connection.lock().await;
        if let Some(connection) = current.as_ref().filter(|connection| connection.is_alive()) {
            return Ok(Rc::clone(connection));
        }
        let connection = (self.connect)(workload).await?;
        let caller = Arc::new(Caller {
            workload: workload.to_owned(),
            wire: Arc::downgrade(&connection.wire),
            open_bytes: AtomicUsize::new(0),
            in_flight: Semaphore::new(MAX_IN_FLIGHT),
        });
        let calls = self.calls.clone();
        connection.wire.hear_requests(Box::new(move |request| {
            caller.admit(&request)?;
            calls.send((Some(Arc::clone(&caller)), request)).map_err(|_| refusal("func is stopping"))
        }));
        let _ = self.started.send((workload.to_owned(), Rc::clone(&connection)));
        Ok(Rc::clone(current.insert(connection)))
    }
}

impl Caller {
    fn admit(&self, request: &Incoming) -> Result<(), Value> {
        request.must_be(InvokeFunction::METHOD)?;
        readable(&request.params).map_err(|problem| refusal(format!("the call {problem}")))?;
        let add = |open: usize| Some(open + weight(request)).filter(|&open| open <= MAX_OPEN_BYTES);
        if self.open_bytes.fetch_update(Relaxed, Relaxed, add).is_ok() {
            return Ok(());
        }
        if let Some(wire) = self.wire.upgrade() {
            wire.complain_once("sends calls faster than they end, so some are refused; it should wait for its answers");
        }
        Err(refusal("too many calls are waiting; send more as the answers come"))
    }
}

/// A host that cannot read a message cannot tell whose it was, so one workload's mistake would end the whole app.
fn readable(json: &str) -> Result<(), String> {
    fn depth(value: &Value) -> usize {
        let deepest = match value {
            Value::Array(items) => items.iter().map(depth).max(),
            Value::Object(fields) => fields.values().map(depth).max(),
            _ => return 0,
        };
        1 + deepest.unwrap_or_default()
    }
    if json.len() + ENVELOPE_BYTES > MAX_FRAME_BYTES {
        return Err(format!("is larger than the {} MiB that a message may be", MAX_FRAME_BYTES >> 20));
    }
    let value = serde_json::from_str(json).map_err(|error| format!("cannot be read as JSON ({error})"))?;
    if depth(&value) > MAX_DEPTH { Err(format!("is nested more than {MAX_DEPTH} deep")) } else { Ok(()) }
}

/// A workload's error as one text of bounded size, with its hint.
fn plain(error: &Value) -> Value {
    let parts: Vec<&str> = [&error["message"], &error["data"]["hint"]].into_iter().filter_map(Value::as_str).collect();
    let message: String = parts.join(". ").chars().take(MAX_ERROR_CHARACTERS).collect();
    json!({ "code": error["code"], "message": message })
}

fn weight(request: &Incoming) -> usize {
    request.params.len().max(LIGHTEST_CALL)
}

fn refusal(reason: impl std::fmt::Display) -> Value {
    json!({ "code": USER_ERROR, "message": format!("{reason:#}") })
}
