//! A handler that is running.

use std::{cell::Cell, rc::Rc};

use anyhow::Result;
use func_files::jsonc;
use func_workload_sdk::Level;
use futures::future::LocalBoxFuture;
use hyper::{Request, header::CONTENT_TYPE};
use serde_json::{Map, Value};
use tokio::task::spawn_local;

use super::envelope::{envelope, output};
use crate::{
    model::{Call, Pairs, RETURN, Reply, Signature},
    system::{Host, Process, body::read_whole, http::full, proxy},
    workers::worker::{Delivery, Worker},
};

pub(super) struct Handler {
    process: Process,
    port: u16,
    forwards: bool,
    host: Rc<Host>,
    has_ended: Rc<Cell<bool>>,
}

impl Worker for Handler {
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, String>> {
        Box::pin(async move { self.exchange(call).await.map_err(|error| format!("{error:#}")) })
    }

    fn delivery(&self, function: &Signature) -> Delivery {
        let is_only_http = function.inputs.is_empty() && matches!(&function.outputs[..], [only] if only.is_response);
        if self.forwards && is_only_http {
            Delivery::Forwarded { port: self.port }
        } else {
            Delivery::Buffered { wants_trigger_data: true }
        }
    }

    fn process(&self) -> &Process {
        &self.process
    }

    fn is_broken(&self) -> bool {
        self.has_ended.get()
    }
}

impl Handler {
    pub(super) fn new(host: &Rc<Host>, process: Process, port: u16, forwards: bool) -> Self {
        let (has_ended, ended) = (Rc::new(Cell::new(false)), process.ended());
        let flag = Rc::clone(&has_ended);
        spawn_local(async move { (ended.await, flag.set(true)) });
        Self { host: Rc::clone(host), process, port, forwards, has_ended }
    }

    async fn exchange(&self, call: Call) -> Result<Reply> {
        let (function, id, trace) = (Rc::clone(&call.function), call.invocation_id.clone(), call.trace.clone());
        let mut request = Request::post(format!("/{}", function.name))
            .header(CONTENT_TYPE, "application/json")
            .body(full(envelope(call)?))?;
        proxy::identify(request.headers_mut(), &id);
        for (name, value) in [("traceparent", trace.parent), ("tracestate", trace.state)] {
            value.iter().for_each(|value| proxy::set(request.headers_mut(), name, value));
        }
        let (head, body) = self.host.proxy.send(self.port, request).await?.into_parts();
        let body = read_whole(body).await?;
        anyhow::ensure!(
            head.status.is_success(),
            "The handler answered {}: {}",
            head.status,
            String::from_utf8_lossy(&body[..body.len().min(2000)])
        );
        let answer: Map<String, Value> = match body.trim_ascii() {
            [] => Map::new(),
            json => serde_json::from_slice(json)
                .map_err(|error| anyhow::anyhow!("The handler's answer is not a JSON object: {error}"))?,
        };
        let lines = jsonc::get(&answer, "Logs")
            .and_then(Value::as_array)
            .filter(|_| function.user_logs.shows(Level::Information));
        for line in lines.into_iter().flatten() {
            let line = line.as_str().map_or_else(|| line.to_string(), str::to_owned);
            self.host.events.log(Level::Information, &format!("Function.{}.User", function.name), &line, Some(&id));
        }
        let outputs = jsonc::get(&answer, "Outputs").and_then(Value::as_object).into_iter().flatten();
        let outputs = outputs.filter_map(|(name, value)| Some((name.clone(), output(&function, name, value)?)));
        Ok(Reply {
            outputs: Pairs(outputs.collect()),
            returned: jsonc::get(&answer, "ReturnValue").and_then(|value| output(&function, RETURN, value)),
        })
    }
}
