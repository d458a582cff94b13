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
    CancelRequest, Handshake, HostHold, Initialize, METHOD_NOT_FOUND, Notification, Request, Shutdown,
    framing::{Decoder, Item},
};
use jsonrpsee::types::ErrorCode;
use serde_json::{Value, json};

use crate::{
    Cancellation, Context,
    route::{Route, refuse},
    stdio::{self, Outbox},
};

/// How long cancelled handlers get to clean up; the CLI kills the workload after two seconds.
const CLEAN_UP_TIME: Duration = Duration::from_millis(1500);

/// All that a workload answers.
pub(crate) struct Service {
    pub(crate) handshake: Handshake,
    pub(crate) routes: HashMap<&'static str, Route>,
    pub(crate) on_hold: Option<Box<dyn Fn(bool)>>,
}

/// Serves until `shutdown` or the end of stdin, and returns whether a CLI ever spoke.
pub(crate) fn serve(service: &Service) -> Result<bool> {
    let (mut input, output) = stdio::claim()?;
    let outbox = Arc::new(Outbox(Mutex::new(output)));
    let mut server = Server { service, outbox, session: None, running: Arc::default() };
    let outcome = server.read_all(&mut input);
    server.running.cancel_all_and_wait(service.handshake.capabilities.stop_time());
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
                        self.running.cancel_all_and_wait(self.service.handshake.capabilities.stop_time());
                        let response = json!({ "jsonrpc": "2.0", "id": message["id"], "result": null });
                        self.outbox.send(response.to_string().as_bytes());
                        return Ok(());
                    }
                    Ok(message) if message.get("id").is_some() => self.request(message),
                    Ok(message) => self.notification(&message),
                    Err(error) => {
                        refuse(&self.outbox, &Value::Null, ErrorCode::ParseError.code(), &error.to_string());
                    }
                }
            }
        }
    }

    fn request(&mut self, request: Value) {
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
        let context = Context { outbox: Arc::clone(&self.outbox), session, cancellation: Cancellation::default() };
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
