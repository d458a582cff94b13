//! Runs a function for a request. The run is a task of its own, so a client that leaves does not cut it short.

use std::{pin::pin, rc::Rc, time::Duration};

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::{
    Request, Response, StatusCode,
    body::{Body as _, Incoming},
    http::request::Parts,
};
use tokio::{sync::oneshot, task::spawn_local, time::timeout};

use super::{binder::HttpBinder, convert, route::Route};
use crate::{
    engine::{CALLED_BY_API, Firing, Invocation, Runnable},
    model::{Cause, Data, Failure, Pairs, TriggerData, expression},
    system::{
        RequestReport,
        body::{RequestBody, refusal},
        history::Recording,
        http::{Answer, Body, empty, header},
        proxy,
    },
    workers::{Delivery, Worker},
};

const FAILURE_ANSWER_DEADLINE: Duration = Duration::from_secs(5);

struct Exchange {
    http: Rc<HttpBinder>,
    function: Runnable,
    head: Parts,
    params: Pairs,
    optional_names: Vec<String>,
    client: Option<oneshot::Sender<Answer>>,
    recording: Recording,
}

pub(crate) async fn dispatch(
    http: Rc<HttpBinder>,
    function: Runnable,
    head: Parts,
    (route, params): (&Route, Pairs),
    body: Incoming,
) -> Answer {
    let config = &http.config;
    if body.size_hint().lower() > config.body_limit {
        return empty(StatusCode::PAYLOAD_TOO_LARGE);
    }
    if config.max_outstanding_requests.is_some_and(|most| http.outstanding.get() >= most) {
        return empty(StatusCode::TOO_MANY_REQUESTS);
    }
    let is_buffered = || {
        function
            .runtime
            .supervisor
            .healthy()
            .is_some_and(|worker| matches!(worker.delivery(function.signature()), Delivery::Buffered { .. }))
    };
    if body.size_hint().exact().is_none() && is_buffered() {
        let warning = "A request came without Content-Length. Its body is delivered here, but in Azure it arrives empty unless the app uses HTTP streaming.";
        function.runtime.host.events.caution(warning);
    }
    let (client, answered) = oneshot::channel();
    let body = RequestBody::new(body, config.body_limit);
    http.outstanding.update(|count| count + 1);
    let optional_names = route.optional_names();
    let recording = Recording::default();
    spawn_local(Exchange { http, function, head, params, optional_names, client: Some(client), recording }.run(body));
    answered.await.unwrap_or_else(|_| empty(StatusCode::INTERNAL_SERVER_ERROR))
}

impl Exchange {
    async fn run(mut self, body: RequestBody) {
        let http = Rc::clone(&self.http);
        let _slot = futures::future::OptionFuture::from(http.slots.as_ref().map(|slots| slots.acquire())).await;
        let worker = match self.function.runtime.supervisor.worker().await {
            Ok(worker) => worker,
            Err(error) => return self.begin().finish(Some(&error)),
        };
        match worker.delivery(self.function.signature()) {
            Delivery::Buffered { wants_trigger_data } => match body.read().await {
                Ok(body) => self.call_buffered(worker, body, wants_trigger_data).await,
                Err(status) => self.reply(empty(status)),
            },
            Delivery::Streamed { port } => Box::pin(self.call_streamed(&worker, port, body)).await,
            Delivery::Forwarded { port } => Box::pin(self.forward(&worker, port, body)).await,
        }
    }

    async fn call_buffered(&mut self, worker: Rc<dyn Worker>, body: Bytes, wants_trigger_data: bool) {
        let invocation = self.begin();
        self.recording.request_body(&body);
        let firing = self.firing(body, wants_trigger_data);
        let answer = invocation
            .call(&worker, firing, None)
            .await
            .and_then(|outcome| Ok(convert::answer(self.function.signature(), &self.head.method, outcome.response)?));
        invocation.finish(answer.as_ref().err());
        answer.into_iter().for_each(|answer| self.reply(answer));
    }

    async fn call_streamed(&mut self, worker: &Rc<dyn Worker>, port: u16, body: RequestBody) {
        let invocation = self.begin();
        let mut request = self.proxied(body);
        proxy::set(request.headers_mut(), "x-ms-invocation-id", &invocation.id);
        let (host, firing) = (Rc::clone(&self.function.runtime.host), self.firing(Bytes::new(), true));
        let mut call = pin!(futures::future::maybe_done(invocation.call(worker, firing, None)));
        let mut sent = pin!(host.proxy.send(port, request));
        let mut response = tokio::select! {
            response = &mut sent => Some(response),
            () = &mut call => None,
        };
        // A success is not reported before the outputs that it promises are stored. An empty one may be no success
        // at all, since that is what ASP.NET Core sends for a function that throws.
        let must_wait = |response: &Response<Incoming>| {
            response.body().is_end_stream() || self.function.signature().has_stored_output()
        };
        if matches!(&response, Some(Ok(response)) if must_wait(response)) {
            call.as_mut().await;
        }
        if let Some(Err(failure)) = call.as_mut().output_mut() {
            invocation.finish(Some(failure));
            // The app's framework may have an answer of its own for the failure, such as FastAPI's 404.
            if response.is_none() && failure.cause == Cause::Function {
                response = timeout(FAILURE_ANSWER_DEADLINE, sent).await.ok();
            }
            let is_the_apps =
                |response: &Response<_>| failure.cause == Cause::Function && !response.status().is_success();
            if let Some(response) = response.and_then(Result::ok).filter(is_the_apps) {
                let _ = self.relay(response).await;
            }
            return;
        }
        let response = match response.take() {
            Some(response) => response,
            None => sent.await,
        };
        let relayed = match response {
            Ok(response) => self.relay(response),
            Err(error) => return invocation.finish(Some(&self.explain(&error))),
        };
        call.as_mut().await;
        invocation.finish(call.take_output().and_then(Result::err).as_ref());
        let _ = relayed.await;
    }

    async fn forward(&mut self, worker: &Rc<dyn Worker>, port: u16, body: RequestBody) {
        let (invocation, host) = (self.begin(), Rc::clone(&self.function.runtime.host));
        let mut request = self.proxied(body);
        proxy::identify(request.headers_mut(), &invocation.id);
        let sent = async { host.proxy.send(port, request).await.map_err(|error| self.explain(&error)) };
        let response = invocation.within_timeout(worker, sent).await;
        invocation.finish(response.as_ref().err());
        if let Ok(response) = response {
            let _ = self.relay(response).await;
        }
    }

    fn begin(&mut self) -> Invocation {
        let invocation = Invocation::begin(&self.function, CALLED_BY_API.to_owned());
        self.recording = invocation.recording.clone();
        self.recording.request(&self.head);
        if self.function.announces_calls() {
            RequestReport::invoked(&self.head, &invocation.id);
        }
        invocation
    }

    fn firing(&mut self, body: Bytes, wants_trigger_data: bool) -> Firing {
        let request =
            convert::request(&self.head, &self.function.runtime.host.url, std::mem::take(&mut self.params), body);
        let mut data = TriggerData::default();
        if wants_trigger_data
            || !self.function.signature().inputs.is_empty()
            || self.function.signature().has_stored_output()
        {
            data = convert::trigger_data(&self.head, &request, wants_trigger_data);
            data.omitted = std::mem::take(&mut self.optional_names);
            expression::add_system(&mut data, self.function.name());
        }
        Firing {
            reason: String::new(),
            value: Some(Data::Request(Box::new(request))),
            data,
            trace: convert::trace(&self.head.headers),
        }
    }

    fn proxied(&self, body: RequestBody) -> Request<Body> {
        let mut request =
            Request::from_parts(self.head.clone(), self.recording.streamed_request_body(body.boxed_unsync()));
        let (scheme, authority) = self.function.runtime.host.url.split_once("://").unwrap_or_default();
        proxy::set(request.headers_mut(), "x-forwarded-host", header(&self.head.headers, "host").unwrap_or(authority));
        proxy::set(request.headers_mut(), "x-forwarded-proto", scheme);
        request
    }

    /// Streams the worker's response to the client. The receiver completes when the body has gone, or the client.
    fn relay(&mut self, response: Response<Incoming>) -> oneshot::Receiver<()> {
        let (alive, relayed) = oneshot::channel();
        let keeping_alive = move |error| {
            let _ = &alive;
            Box::from(error)
        };
        self.reply(response.map(|body| body.map_err(keeping_alive).boxed_unsync()));
        relayed
    }

    fn explain(&mut self, error: &anyhow::Error) -> Failure {
        if let Some(status) = refusal(error.as_ref()) {
            self.reply(empty(status));
        }
        format!("The request could not be passed to the worker: {error:#}").into()
    }

    fn reply(&mut self, answer: Answer) {
        if let Some(client) = self.client.take() {
            let _ = client.send(self.recording.response(answer));
        }
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.http.outstanding.update(|count| count - 1);
    }
}
