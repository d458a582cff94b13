//! The routes under `/runtime/webhooks/durabletask`, with Azure's status codes.

use std::time::Duration;

use anyhow::Result;
use func_binding_kit::{Answer, Request, StatusCode, answer};
use percent_encoding::percent_decode_str;
use serde::{Serialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::{
    links::Links,
    operations,
    views::{self, Shown},
};
use crate::{
    hub::Refusal,
    model::{Call, EntityId, Instance, Operation, Origin, Payload, Status, Time, time},
    runner::Runner,
    store::{EntityFilter, InstanceFilter},
};

const CONTINUATION: &str = "x-ms-continuation-token";

struct Exchange<'a> {
    runner: &'a Runner,
    request: &'a Request,
    links: Links,
}

pub(crate) async fn answer_webhook(runner: &Runner, request: &Request) -> Answer {
    answer_route(runner, request, request.route(), &request.origin()).await
}

/// `origin` is the host's address, for links.
pub(super) async fn answer_route(runner: &Runner, request: &Request, route: &str, origin: &str) -> Answer {
    let exchange = Exchange { runner, request, links: Links::new(&runner.app(), origin) };
    exchange.route(route).await.unwrap_or_else(|error| {
        let status = match error.downcast_ref() {
            Some(Refusal::Invalid(_)) => StatusCode::BAD_REQUEST,
            Some(Refusal::Missing(_)) => StatusCode::NOT_FOUND,
            Some(Refusal::Exists(_)) => StatusCode::CONFLICT,
            Some(Refusal::Finished(_)) => StatusCode::GONE,
            Some(Refusal::WrongState(_)) if is_one_of(route, &["/suspend", "/resume"]) => {
                StatusCode::INTERNAL_SERVER_ERROR
            }
            Some(Refusal::WrongState(_)) => StatusCode::PRECONDITION_FAILED,
            None => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let message = format!("{error:#}");
        answer::json(status, &json!({ "Message": message, "ExceptionMessage": message }))
    })
}

fn is_one_of(route: &str, endings: &[&str]) -> bool {
    endings.iter().any(|ending| route.to_lowercase().ends_with(ending))
}

impl Exchange<'_> {
    async fn route(&self, route: &str) -> Result<Answer> {
        self.runner.app().check_hub(self.query("taskHub").as_deref()).map_err(Refusal::Invalid)?;
        let segments: Vec<_> =
            route.split('/').map(|segment| percent_decode_str(segment).decode_utf8_lossy()).collect();
        let mut words: Vec<String> = segments.into_iter().map(Into::into).collect();
        let fixed = if words[0].eq_ignore_ascii_case("instances") { 3 } else { 1 };
        words.iter_mut().take(fixed).step_by(2).for_each(|word| word.make_ascii_lowercase());
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        match (self.request.method.as_str(), &words[..]) {
            ("POST", ["orchestrators", name]) => self.start(name, None).await,
            ("POST", ["orchestrators", name, id]) => self.start(name, Some(id)).await,
            ("GET", ["instances"]) => self.list(),
            ("GET", ["instances", id]) => self.status(id),
            ("DELETE", ["instances"]) => self.purge(None),
            ("DELETE", ["instances", id]) => self.purge(Some(id)),
            ("POST", ["instances", id, "raiseevent", name]) => self.raise(id, name),
            ("POST", ["instances", id, "restart" | "restartwithoptions"]) => self.restart(id).await,
            ("POST", ["instances", id, "skiptimer"]) => self.skip(id),
            ("POST", ["instances", id, action]) => self.manage(id, action),
            ("GET", ["entities"]) => self.entities(None),
            ("GET", ["entities", name]) => self.entities(Some(name)),
            ("GET", ["entities", name, key]) => self.entity(&entity_id(name, key)),
            ("POST", ["entities", name, key]) => self.signal(entity_id(name, key), self.query("op")),
            ("POST", ["entities", name]) => self.signal(entity_id(name, ""), self.query("op")),
            ("DELETE", ["entities", name, key]) => self.signal(entity_id(name, key), Some("delete".into())),
            _ => Err(no_route()),
        }
    }

    async fn start(&self, name: &str, id: Option<&str>) -> Result<Answer> {
        let (patience, input) = (self.patience()?, self.json_body()?);
        let call = Call { name: name.to_owned(), input, version: self.query("version"), ..Call::default() };
        let id = operations::start(self.runner, id, Origin { call, ..Origin::default() }, None)?;
        self.started(&id, patience).await
    }

    async fn restart(&self, id: &str) -> Result<Answer> {
        let same_id = (!self.flag("restartWithNewInstanceId", true)?).then(|| id.to_owned());
        let (patience, new_id) = (self.patience()?, self.query("newInstanceId").or(same_id));
        let restarted = operations::restart(self.runner, id, new_id, self.query("version"));
        let id = restarted.map_err(|error| match error.downcast() {
            Ok(Refusal::Missing(why)) => Refusal::Invalid(why).into(),
            other => other.map_or_else(|error| error, Into::into),
        })?;
        self.started(&id, patience).await
    }

    async fn started(&self, id: &str, patience: Option<Duration>) -> Result<Answer> {
        if let Some(patience) = patience {
            let finished = self.runner.wait_for(id, |instance| instance.status.is_finished());
            match tokio::time::timeout(patience, finished).await.unwrap_or(Ok(None))? {
                Some(own) if own.status == Status::Completed => {
                    return with_json(StatusCode::OK, &views::json(&own.output));
                }
                Some(_) => return self.status(id),
                None => {}
            }
        }
        Ok(self.poll_again(with_json(StatusCode::ACCEPTED, &self.links.management(id))?, id, "10"))
    }

    fn status(&self, id: &str) -> Result<Answer> {
        let (shown, with_history) = (self.shown()?, self.flag("showHistory", false)?);
        let (instance, history) = self
            .runner
            .read(|store, _| Ok((store.instance(id)?, with_history.then(|| store.history(id)).transpose()?)))?;
        let instance = instance.ok_or_else(|| Refusal::Missing(format!("No instance has the id '{id}'.")))?;
        let view = views::status(&instance, history.as_deref(), shown);
        match instance.status {
            Status::Failed if self.flag("returnInternalServerErrorOnFailure", false)? => {
                with_json(StatusCode::INTERNAL_SERVER_ERROR, &view)
            }
            status if status.is_finished() => with_json(StatusCode::OK, &view),
            _ => Ok(self.poll_again(with_json(StatusCode::ACCEPTED, &view)?, id, "5")),
        }
    }

    fn list(&self) -> Result<Answer> {
        let (shown, token) = (self.shown()?, self.request.header(CONTINUATION));
        let (page, next) = operations::page(self.runner, &self.filter()?, token, self.page_size()?)?;
        let view = |instance| views::status(instance, None, shown);
        with_page(&page.iter().map(|instance: &Instance| view(instance)).collect::<Vec<_>>(), next)
    }

    fn purge(&self, id: Option<&str>) -> Result<Answer> {
        let count = match (id, self.filter()?) {
            (Some(id), _) => self.runner.change(|change| change.purge(id, false))?,
            (None, InstanceFilter { created: (None, _), .. }) => {
                return Err(invalid("A purge needs `createdTimeFrom`."));
            }
            (None, filter) => self.runner.change(|change| change.purge_all(&filter))?,
        };
        match count {
            0 => Err(Refusal::Missing("No instance matched.".into()).into()),
            count => with_json(StatusCode::OK, &json!({ "instancesDeleted": count })),
        }
    }

    fn raise(&self, id: &str, name: &str) -> Result<Answer> {
        if !self.is_json() && !self.request.body.is_empty() {
            return Err(invalid("An event's data must be sent as application/json."));
        }
        let input = self.json_body()?;
        self.runner.change(|change| change.raise(id, name, input))?;
        Ok(answer::empty(StatusCode::ACCEPTED))
    }

    fn manage(&self, id: &str, action: &str) -> Result<Answer> {
        let reason = self.query("reason");
        self.runner.change(|change| match action {
            "terminate" => change.terminate(id, &reason.map(|reason| Value::from(reason).to_string()), false),
            "suspend" => change.suspend(id, reason),
            "resume" => change.resume(id, reason),
            "rewind" => change.rewind(id, reason.as_deref()),
            _ => Err(no_route()),
        })?;
        Ok(answer::empty(StatusCode::ACCEPTED))
    }

    /// Not in Azure's API.
    fn skip(&self, id: &str) -> Result<Answer> {
        let by = self.parsed("milliseconds", "a number above 0", |text| text.parse().ok().filter(|by| *by > 0))?;
        let clock = self.runner.change(|change| change.skip(id, by))?;
        with_json(StatusCode::OK, &json!({ "instanceId": id, "currentTime": time::precise(clock) }))
    }

    fn entity(&self, id: &str) -> Result<Answer> {
        let state = views::json(&self.runner.read(|store, _| store.entity(id))?.state);
        with_json(StatusCode::OK, &state.ok_or_else(|| Refusal::Missing(format!("The entity '{id}' has no state.")))?)
    }

    fn entities(&self, name: Option<&str>) -> Result<Answer> {
        let filter = EntityFilter {
            prefix: name.map(|name| entity_id(name, "")).unwrap_or_default(),
            updated: (self.time("lastOperationTimeFrom")?, self.time("lastOperationTimeTo")?),
        };
        let (token, with_state) = (self.request.header(CONTINUATION), self.flag("fetchState", false)?);
        let (page, next) = operations::entity_page(self.runner, &filter, token, self.page_size()?)?;
        with_page(&page.iter().map(|entity| views::entity(entity, with_state)).collect::<Vec<_>>(), next)
    }

    fn signal(&self, entity: String, name: Option<String>) -> Result<Answer> {
        let body = &self.request.body;
        let input = match self.is_json() || body.is_empty() {
            true => self.json_body()?,
            false => Some(Value::from(String::from_utf8_lossy(body)).to_string()),
        };
        let operation = Operation { entity, name: name.unwrap_or_default(), input, ..Operation::default() };
        operations::signal(self.runner, operation)?;
        Ok(answer::empty(StatusCode::ACCEPTED))
    }

    fn poll_again(&self, answer: Answer, id: &str, seconds: &str) -> Answer {
        answer::with_header(answer::with_header(answer, "location", &self.links.status(id)), "retry-after", seconds)
    }

    /// A filter that cannot be read is refused, where Azure would drop it and match more.
    fn filter(&self) -> Result<InstanceFilter> {
        let statuses = |text: &str| {
            let never_stored =
                |name: &&str| ["ContinuedAsNew", "Canceled"].iter().any(|own| own.eq_ignore_ascii_case(name));
            text.split(',').map(str::trim).filter(|name| !never_stored(name)).map(Status::named).collect()
        };
        Ok(InstanceFilter {
            created: (self.time("createdTimeFrom")?, self.time("createdTimeTo")?),
            statuses: self.parsed("runtimeStatus", "a list of statuses", statuses)?,
            prefix: self.query("instanceIdPrefix").unwrap_or_default(),
            ..InstanceFilter::default()
        })
    }

    fn shown(&self) -> Result<Shown> {
        Ok(Shown { input: self.flag("showInput", true)?, results: self.flag("showHistoryOutput", false)? })
    }

    fn patience(&self) -> Result<Option<Duration>> {
        self.parsed("timeout", "a number of seconds", |text| Duration::try_from_secs_f64(text.parse().ok()?).ok())
    }

    fn page_size(&self) -> Result<i64> {
        Ok(operations::page_size(self.parsed("top", "a number", |text| text.parse().ok())?))
    }

    fn time(&self, name: &str) -> Result<Option<Time>> {
        // An offset's `+` that was not escaped arrives as a space.
        self.parsed(name, "an ISO 8601 time", |text| time::parse(text).or_else(|| time::parse(&text.replace(' ', "+"))))
    }

    fn flag(&self, name: &str, usual: bool) -> Result<bool> {
        Ok(self.parsed(name, "true or false", |text| text.to_lowercase().parse().ok())?.unwrap_or(usual))
    }

    fn parsed<T>(&self, name: &str, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let read = |text: String| parse(&text).ok_or_else(|| invalid(format!("`{name}` must be {expected}.")));
        self.query(name).map(read).transpose()
    }

    fn query(&self, name: &str) -> Option<String> {
        self.request.query(name).filter(|value| !value.is_empty())
    }

    fn is_json(&self) -> bool {
        self.request.header("content-type").is_some_and(|kind| kind.to_lowercase().starts_with("application/json"))
    }

    fn json_body(&self) -> Result<Payload> {
        let text = std::str::from_utf8(&self.request.body).map_err(|_| invalid("The body is not UTF-8."))?;
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.is_empty() {
            return Ok(None);
        }
        serde_json::from_str::<IgnoredAny>(text).map_err(|error| invalid(format!("The body is not JSON: {error}.")))?;
        Ok(Some(text.to_owned()))
    }
}

/// `$` stands for the empty key.
fn entity_id(name: &str, key: &str) -> String {
    EntityId { name, key: if key == "$" { "" } else { key } }.to_string()
}

fn with_json(status: StatusCode, value: &impl Serialize) -> Result<Answer> {
    Ok(answer::typed(status, "application/json; charset=utf-8", serde_json::to_vec(value)?))
}

fn with_page(page: &impl Serialize, next: Option<String>) -> Result<Answer> {
    let answer = with_json(StatusCode::OK, page)?;
    Ok(next.iter().fold(answer, |answer, next| answer::with_header(answer, CONTINUATION, next)))
}

fn invalid(why: impl Into<String>) -> anyhow::Error {
    Refusal::Invalid(why.into()).into()
}

fn no_route() -> anyhow::Error {
    invalid("The Durable Functions API has no such route.")
}
