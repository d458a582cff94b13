//! A handler that is running.

use std::{rc::Rc, time::Duration};

use anyhow::Result;
use func_files::jsonc;
use func_workload_sdk::Level;
use futures::future::LocalBoxFuture;
use hyper::{Request, header::CONTENT_TYPE};
use serde_json::{Map, Value};
use tokio::time::timeout;

use super::envelope::{envelope, output};
use crate::{
    model::{Call, Cause, Failure, Pairs, RETURN, Reply, Signature},
    system::{Host, Process, body::read_whole, http::full, proxy},
    workers::worker::{Delivery, Worker},
};

/// A handler that crashes closes its connections a moment before it is seen to end.
const DYING: Duration = Duration::from_millis(500);

pub(super) struct Handler {
    process: Process,
    port: u16,
    forwards: bool,
    host: Rc<Host>,
}

impl Worker for Handler {
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, Failure>> {
        Box::pin(async move {
            let error = match self.exchange(call).await {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            let was_cut_off = error.chain().any(|cause| cause.is::<hyper::Error>() || cause.is::<std::io::Error>());
            match was_cut_off && timeout(DYING, self.process.ended()).await.is_ok() {
                true => Err(Failure::crash()),
                false => Err(Failure::new(Cause::Function, format!("{error:#}"))),
            }
        })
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
        self.process.has_ended()
    }
}

impl Handler {
    pub(super) fn new(host: &Rc<Host>, process: Process, port: u16, forwards: bool) -> Self {
        Self { host: Rc::clone(host), process, port, forwards }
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
