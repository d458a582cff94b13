//! Streams a webhook's request to the workload's own server, and its answer back.

use func_workload_sdk::{Level, WEBHOOK_TOKEN_HEADER};
use http_body_util::BodyExt;
use hyper::{Request, StatusCode};

use super::peer::Peer;
use crate::system::{
    Host,
    body::{RequestBody, refusal},
    http::{Answer, empty, text},
    proxy,
};

pub(super) async fn forward(host: &Host, peer: &Peer, mut request: Request<RequestBody>) -> Answer {
    let fail = |status, problem: String| {
        host.events.say(Level::Error, format!("A webhook cannot be served: {problem}."));
        text(status, format!("This webhook cannot be served: {problem}."))
    };
    let name = &peer.offer.name;
    if request.headers().get(WEBHOOK_TOKEN_HEADER).is_some_and(|token| *token == peer.token()) {
        return fail(StatusCode::LOOP_DETECTED, format!("the {name} workload's `webhookPort` leads back to the host"));
    }
    let port = match peer.loaded().await.map(|loaded| loaded.webhook_port) {
        Ok(Some(port)) => port,
        Ok(None) => return fail(StatusCode::BAD_GATEWAY, format!("the {name} workload named no `webhookPort`")),
        Err(problem) => return fail(StatusCode::SERVICE_UNAVAILABLE, problem),
    };
    proxy::set(request.headers_mut(), WEBHOOK_TOKEN_HEADER, &peer.token());
    proxy::set(request.headers_mut(), "x-forwarded-proto", host.url.split(':').next().unwrap_or_default());
    match host.proxy.send(port, request.map(BodyExt::boxed_unsync)).await {
        Ok(response) => response.map(|body| body.map_err(Into::into).boxed_unsync()),
        Err(error) => refusal(error.as_ref()).map(empty).unwrap_or_else(|| {
            fail(
                StatusCode::BAD_GATEWAY,
                format!("the {name} workload did not answer on port {port} ({})", error.root_cause()),
            )
        }),
    }
}
