use std::rc::Rc;

use hyper::{Method, StatusCode, body::Incoming, http::request::Parts};
use serde_json::{Value, json};

use super::{assets, calls, overview, redaction::Redaction, sending, views::Views};
use crate::{
    bindings::http::AuthLevel,
    server::{
        admin::{NOT_FOR_OTHER_SITES, json_body},
        origin::could_be_another_sites,
        state::{Server, not_running},
    },
    system::http::{Answer, JSON, empty, query_pairs, text, typed},
};

pub(crate) struct Dashboard {
    server: Rc<Server>,
    views: Views,
}

impl Dashboard {
    pub(crate) const PATH: &str = "/admin/dashboard";

    pub(crate) fn new(server: &Rc<Server>) -> Self {
        Self { server: Rc::clone(server), views: Views::default() }
    }

    /// `path` is what follows [`Self::PATH`].
    pub(crate) async fn answer(&self, head: &Parts, path: &[String], body: Incoming) -> Answer {
        let path: Vec<&str> = path.iter().map(String::as_str).filter(|segment| !segment.is_empty()).collect();
        assets::confine(self.guarded(head, &path, body).await)
    }

    async fn guarded(&self, head: &Parts, path: &[&str], body: Incoming) -> Answer {
        let server = &*self.server;
        if could_be_another_sites(server, head, false) {
            return text(StatusCode::FORBIDDEN, NOT_FOR_OTHER_SITES);
        }
        if !server.host.history.is_on() {
            return text(StatusCode::NOT_FOUND, "The dashboard is off. Start the app without `--no-dashboard`.");
        }
        let is_reading = head.method == Method::GET || head.method == Method::HEAD;
        // A browser cannot add a key to these requests, and the page needs them in order to ask for one.
        if let ([name], true) = (path, is_reading)
            && let Some(file) = assets::file(name)
        {
            return file;
        }
        // The first load of the app says where the keys are.
        if server.keys.are_required && server.current.get().is_none() && server.generation().await.is_none() {
            return not_running();
        }
        match (path, server.keys.admit(head, AuthLevel::Admin, None)) {
            ([], is_admitted) if is_reading => {
                assets::page(if is_admitted { StatusCode::OK } else { StatusCode::UNAUTHORIZED })
            }
            (_, false) => empty(StatusCode::UNAUTHORIZED),
            (["api", rest @ ..], true) => self.api(head, rest, body).await.unwrap_or_else(empty),
            _ => empty(StatusCode::NOT_FOUND),
        }
    }

    /// What the reader should hear of comes as `{"problem": …}` with a 200, which keeps the browser's console quiet.
    async fn api(&self, head: &Parts, path: &[&str], body: Incoming) -> Result<Answer, StatusCode> {
        let server = &self.server;
        let query = |name: &str| query_pairs(head).find(|(own, _)| own == name).map(|(_, value)| value.into_owned());
        let redaction = || Redaction::new(server);
        let outcome = match (head.method.as_str(), path) {
            ("GET", ["overview"]) => {
                let filter = calls::Filter { function: query("function"), only_failed: query("failed").is_some() };
                Ok(overview::describe(server, &filter, &self.views, &redaction()))
            }
            ("GET", ["log"]) => Ok(calls::log(server, &redaction())),
            ("GET", ["calls", number]) => {
                calls::find(server, number).map(|call| calls::detail(server, &call, &redaction()))
            }
            ("GET", ["views", id]) => self.views.show(server, id, query("page"), None).await,
            ("POST", [kind, name]) => {
                let form = Value::Object(json_body(head, body).await?);
                let started = |number| json!({ "call": number });
                match *kind {
                    "calls" => sending::again(server, name).await.map(started),
                    "functions" => sending::call(server, head, name, read(form)?).await.map(started),
                    "views" => self.views.show(server, name, query("page"), Some(read(form)?)).await,
                    _ => return Err(StatusCode::NOT_FOUND),
                }
            }
            _ => return Err(StatusCode::NOT_FOUND),
        };
        let answer = outcome.unwrap_or_else(|problem| json!({ "problem": redaction().text(&problem) }));
        Ok(typed(StatusCode::OK, JSON, answer.to_string()))
    }
}

fn read<T: serde::de::DeserializeOwned>(form: Value) -> Result<T, StatusCode> {
    serde_json::from_value(form).map_err(|_| StatusCode::BAD_REQUEST)
}
