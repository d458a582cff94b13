//! The read loop. jsonrpsee answers each request; notifications and threads are ours.

use std::{
    collections::HashMap,
    io::{self, Read},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use anyhow::Result;
use func_protocol::{
    BindingsLost, CancelRequest, Handshake, HostHold, Initialize, LoadBindings, METHOD_NOT_FOUND, Notification, Relay,
    Request, Shutdown,
    framing::{Decoder, Item},
};
use jsonrpsee::types::ErrorCode;
use serde_json::{Value, json};

use crate::{
    Cancellation, Context,
    calls::Calls,
    route::{Reply, Route, refuse},
    stdio::{self, Outbox},
};

/// How long cancelled handlers get to clean up; the CLI kills the workload after two seconds.
const CLEAN_UP_TIME: Duration = Duration::from_millis(1500);

/// All that a workload answers.
pub(crate) struct Service {
    pub(crate) handshake: Handshake,
    pub(crate) routes: HashMap<&'static str, Route>,
    pub(crate) on_hold: Option<Box<dyn Fn(bool)>>,
    pub(crate) on_relay: Option<Box<dyn Fn(Relay, Reply)>>,
    pub(crate) on_lost: Option<Box<dyn Fn(BindingsLost)>>,
}

/// Serves until `shutdown` or the end of stdin, and returns whether a CLI ever spoke.
pub(crate) fn serve(service: &Service) -> Result<bool> {
    let (mut input, output) = stdio::claim()?;
    let outbox = Arc::new(Outbox(Mutex::new(output)));
    let mut server = Server {
        service,
        outbox,
        session: None,
        running: Arc::default(),
        calls: Arc::default(),
        loaded: Cancellation::default(),
    };
    let outcome = server.read_all(&mut input);
    server.stop();
    if server.session.is_some() {
        stdio::end_process_group();
    }
    outcome.map(|()| server.session.is_some())
}

struct Server<'a> {
    service: &'a Service,
    outbox: Arc<Outbox>,
    session: Option<Arc<Initialize>>,
    running: Arc<Running>,
    calls: Arc<Calls>,
    /// That of the last `bindings/load`, which outlasts its answer.
    loaded: Cancellation,
}

impl Server<'_> {
    fn read_all(&mut self, input: &mut impl Read) -> Result<()> {
        let mut decoder = Decoder::default();
        let mut chunk = [0; 16 << 10];
        loop {
            match input.read(&mut chunk) {
                Ok(0) => return Ok(()),
                Ok(length) => decoder.push(&chunk[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
            while let Some(item) = decoder.pop()? {
                let Item::Message(bytes) = item else { continue };
                match serde_json::from_slice::<Value>(&bytes) {
                    Ok(message) if message["method"] == Shutdown::METHOD => {
                        self.stop();
                        let response = json!({ "jsonrpc": "2.0", "id": message["id"], "result": null });
                        self.outbox.send(response.to_string().as_bytes());
                        return Ok(());
                    }
                    Ok(message) if message.get("method").is_none() => self.calls.answer(message),
                    Ok(message) if message.get("id").is_some() => self.request(message),
                    Ok(message) => self.notification(&message),
                    Err(error) => {
                        refuse(&self.outbox, &Value::Null, ErrorCode::ParseError.code(), &error.to_string());
                    }
                }
            }
        }
    }

    fn stop(&self) {
        self.loaded.cancel();
        self.calls.end();
        self.running.cancel_all_and_wait(self.service.handshake.capabilities.stop_time());
    }

    fn request(&mut self, mut request: Value) {
        if let Some(on_relay) = self.service.on_relay.as_ref().filter(|_| request["method"] == Relay::METHOD) {
            let reply = Reply { outbox: Arc::clone(&self.outbox), id: request["id"].take() };
            return match serde_json::from_value(request["params"].take()) {
                Ok(relayed) => on_relay(relayed, reply),
                Err(error) => refuse(&self.outbox, &reply.id, ErrorCode::InvalidParams.code(), &error.to_string()),
            };
        }
        let Some(method) = request["method"].as_str() else { return };
        let id = &request["id"];
        if method == Initialize::METHOD {
            match serde_json::from_value(request["params"].clone()) {
                Ok(session) => self.session = Some(Arc::new(session)),
                Err(error) => return refuse(&self.outbox, id, ErrorCode::InvalidParams.code(), &error.to_string()),
            }
        } else if !self.service.routes.contains_key(method) {
            return refuse(&self.outbox, id, METHOD_NOT_FOUND, &format!("no method `{method}`"));
        }
        let Some(session) = self.session.clone() else {
            return refuse(&self.outbox, id, ErrorCode::InvalidRequest.code(), "`initialize` must come first");
        };
        let (outbox, calls) = (Arc::clone(&self.outbox), Arc::clone(&self.calls));
        let context = Context { outbox, calls, session, cancellation: Cancellation::default() };
        if method == LoadBindings::METHOD {
            std::mem::replace(&mut self.loaded, context.cancellation.clone()).cancel();
        }
        let Some(route) = self.service.routes.get(method).cloned() else {
            let handshake = self.service.handshake.clone();
            return Route::new(move |_: &Context, _: Initialize| Ok(handshake.clone())).answer(context, &request);
        };
        let key = id.to_string();
        let running = Arc::clone(&self.running);
        running.lock().insert(key.clone(), context.cancellation.clone());
        thread::spawn(move || {
            route.answer(context, &request);
            running.lock().remove(&key);
            running.changed.notify_all();
        });
    }

    fn notification(&self, message: &Value) {
        let params = &message["params"];
        if message["method"] == CancelRequest::METHOD {
            if let Some(cancellation) = self.running.lock().get(&params["id"].to_string()) {
                cancellation.cancel();
            }
        } else if message["method"] == HostHold::METHOD
            && let Some(on_hold) = &self.service.on_hold
        {
            on_hold(params["hold"] == true);
        } else if message["method"] == BindingsLost::METHOD
            && let (Some(on_lost), Ok(lost)) = (&self.service.on_lost, serde_json::from_value(params.clone()))
        {
            on_lost(lost);
        }
    }
}

/// The requests being served, by id.
#[derive(Default)]
struct Running {
    requests: Mutex<HashMap<String, Cancellation>>,
    changed: Condvar,
}

impl Running {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, Cancellation>> {
        self.requests.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn cancel_all_and_wait(&self, asked: Duration) {
        let requests = self.lock();
        requests.values().for_each(Cancellation::cancel);
        let waited =
            self.changed.wait_timeout_while(requests, CLEAN_UP_TIME.max(asked), |requests| !requests.is_empty());
        waited.unwrap_or_else(PoisonError::into_inner).0.clear();
    }
}
