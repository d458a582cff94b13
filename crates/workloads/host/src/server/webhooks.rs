//! `/runtime/webhooks/<name>`: checks the caller, and hands the request to the binding that serves that name.

use std::rc::Rc;

use hyper::{Request, StatusCode, body::Incoming, http::request::Parts};

use super::{
    origin::could_be_another_sites,
    state::{Server, not_running},
};
use crate::{
    bindings::http::HttpBinder,
    system::{
        body::RequestBody,
        http::{Answer, empty, text},
    },
};

/// `is_invited` says that the CORS settings name the request's origin.
pub(super) async fn answer(server: &Server, head: Parts, name: &str, body: Incoming, is_invited: bool) -> Answer {
    if could_be_another_sites(server, &head, is_invited) {
        let advice = "Webhooks answer only requests for localhost, and pages from the origins that `--cors` names.";
        return text(StatusCode::FORBIDDEN, advice);
    }
    let Some(generation) = server.generation().await else { return not_running() };
    let level = generation.runtime.setup.host_json.get(&format!("extensions:{name}:system:webhookAuthorizationLevel"));
    if !level.is_some_and(|level| level.eq_ignore_ascii_case("anonymous")) && !server.keys.admit_to_webhook(&head, name)
    {
        return empty(StatusCode::UNAUTHORIZED);
    }
    let served = generation.webhooks().find(|(own, _)| own.eq_ignore_ascii_case(name));
    let Some((name, binder)) = served.map(|(name, binder)| (name, Rc::clone(binder))) else {
        return text(StatusCode::NOT_FOUND, "No running function of this app has a binding with this webhook.");
    };
    let limit = generation.binder::<HttpBinder>().map_or(0, |http| http.config.body_limit);
    // A webhook may stream for hours, and must not keep an old worker alive.
    drop(generation);
    binder.answer_webhook(name, Request::from_parts(head, RequestBody::new(body, limit))).await
}
