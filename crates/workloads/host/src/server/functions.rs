//! Finds the function for a request, and checks the caller's key.

use std::rc::Rc;

use func_workload_sdk::Level;
use hyper::{StatusCode, body::Incoming, http::request::Parts};

use super::{
    near_miss,
    state::{Server, not_running},
};
use crate::{
    bindings::http::{AuthLevel, HttpBinder, HttpTrigger, dispatch},
    system::{
        RequestReport,
        http::{Answer, empty, typed},
    },
};

const HOME_PAGE: &str =
    "<!doctype html><meta charset=utf-8><title>Functions app</title><h1>Your Functions app is running</h1>";

pub(super) async fn answer(server: &Server, head: Parts, path: &[String], body: Incoming) -> Answer {
    let Some(generation) = server.generation().await else { return not_running() };
    let Some(http) = generation.binder::<HttpBinder>() else { return not_running() };
    let matched = generation.functions.iter().find_map(|function| {
        let trigger = function.claimed::<HttpTrigger>().filter(|trigger| trigger.allows(&head.method))?;
        Some((function, trigger.auth_level, (&trigger.route, trigger.route.capture(path)?)))
    });
    let keys = &server.keys;
    let is_admin = || keys.are_required && keys.admit(&head, AuthLevel::Admin, None);
    let mut answer = match matched {
        Some((function, ..)) if function.is_disabled && !is_admin() => {
            RequestReport::explain(&head, || format!("{} is disabled", function.name()));
            empty(StatusCode::NOT_FOUND)
        }
        Some((function, level, _)) if !keys.admit(&head, level, Some(function.name())) => {
            RequestReport::explain(&head, || format!("{} needs a valid key", function.name()));
            empty(StatusCode::UNAUTHORIZED)
        }
        Some((function, _, matched)) => match generation.runnable(function) {
            Ok(runnable) => dispatch(Rc::clone(&http), runnable, head, matched, body).await,
            Err(error) => {
                server
                    .host
                    .events
                    .say(Level::Error, format!("The '{}' function is in error: {error}", function.name()));
                RequestReport::explain(&head, || format!("{} is not running", function.name()));
                empty(StatusCode::INTERNAL_SERVER_ERROR)
            }
        },
        None if path.iter().any(|segment| !segment.is_empty()) => {
            RequestReport::explain(&head, || near_miss::describe(&generation.functions, &head.method, path));
            empty(StatusCode::NOT_FOUND)
        }
        None if generation.runtime.setup.settings.is_on("AzureWebJobsDisableHomepage") => empty(StatusCode::NO_CONTENT),
        None => typed(StatusCode::OK, "text/html; charset=utf-8", HOME_PAGE),
    };
    for (name, value) in &http.config.custom_headers {
        answer.headers_mut().entry(name).or_insert_with(|| value.clone());
    }
    answer
}
