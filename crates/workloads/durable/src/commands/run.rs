use std::time::Duration;

use anyhow::Result;
use func_workload_sdk::{Context, Exit, RunCommand, UserError};
use reqwest::{Method, StatusCode};
use serde_json::Value;

use super::{
    call::Call,
    host::{Host, KEY_VARIABLE},
    tables,
};

const CONTINUATION: &str = "x-ms-continuation-token";

pub(crate) async fn run(context: &Context, request: &RunCommand) -> Result<Exit> {
    let (call, Host { mut url, key }) = (Call::of(request)?, Host::find(context, request)?);
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(["runtime", "webhooks", "durabletask"]).extend(&call.path);
    }
    // A host reads `+` in a path as a space.
    url.set_path(&url.path().replace('+', "%2B"));
    if !call.query.is_empty() {
        url.query_pairs_mut().extend_pairs(&call.query);
    }
    let origin = url.origin().ascii_serialization();
    let builder =
        if func_http_client::is_local(&url) { func_http_client::local_builder() } else { func_http_client::builder() };
    let mut sending = builder.timeout(Duration::from_secs(100)).build()?.request(call.method.clone(), url);
    let headers = [key, (CONTINUATION, request.options.string("continuation-token").map(str::to_owned))];
    sending = headers
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .fold(sending, |sending, (name, value)| sending.header(name, value));
    if call.method == Method::POST {
        let body = call.body.clone().unwrap_or_default();
        sending = sending.header("content-type", "application/json").header("content-length", body.len()).body(body);
    }
    let unreachable = |error: reqwest::Error| {
        if error.is_builder() {
            return UserError::usage(format!("`{KEY_VARIABLE}` or `--continuation-token` holds a control character"));
        }
        if error.is_timeout() && !error.is_connect() {
            return UserError::new(format!("the host at {origin} did not answer in time, and may still be at work"));
        }
        let cause = anyhow::Error::from(error.without_url()).root_cause().to_string();
        UserError::new(format!("no host answers at {origin}: {cause}")).hint("Run `func start`, or pass `--port`")
    };
    let response = sending.send().await.map_err(unreachable)?;
    let (status, token) = (
        response.status(),
        response.headers().get(CONTINUATION).and_then(|token| token.to_str().ok()).map(str::to_owned),
    );
    let body = response.text().await.map_err(unreachable)?;
    let answer = serde_json::from_str::<Value>(&body).ok();
    // The status of a failed orchestration can come with 500.
    if status.is_success() || answer.as_ref().is_some_and(|answer| answer.get("runtimeStatus").is_some()) {
        match answer {
            Some(answer) => print(context, request, &call.shown(answer)),
            None => context.info("The host accepted the request"),
        }
        token
            .iter()
            .filter(|token| !token.is_empty() && *token != "bnVsbA==")
            .for_each(|token| context.info(format!("There are more: pass `--continuation-token {token}`")));
        return Ok(Exit::SUCCESS);
    }
    if status == StatusCode::NOT_FOUND && call.method == Method::DELETE {
        context.info("No instance matched");
        return Ok(Exit::SUCCESS);
    }
    Err(refusal(status, answer.as_ref(), &body).into())
}

fn print(context: &Context, request: &RunCommand, answer: &Value) {
    let is_terminal = context.session().cli.capabilities.get("stdoutIsTerminal") == Some(&Value::Bool(true));
    let command = request.command.last().filter(|_| is_terminal && !request.options.flag("json"));
    match command.and_then(|command| tables::for_people(command, answer)) {
        Some(text) => context.println(text),
        None => context.println(format_args!("{answer:#}")),
    }
}

fn refusal(status: StatusCode, answer: Option<&Value>, body: &str) -> UserError {
    let said = answer.and_then(|answer| answer["ExceptionMessage"].as_str().or(answer["Message"].as_str()));
    let shorten = |text: &str| text.chars().take(2000).collect::<String>();
    match (status.as_u16(), said) {
        (401 | 403, _) => UserError::new("the host wants a key")
            .hint(format!("Put the app's `durabletask_extension` system key in `{KEY_VARIABLE}`")),
        (404, Some(_)) => UserError::new("the host has no such instance or entity")
            .hint("List them with `func durable get-instances` or `func durable get-entities`"),
        (404, None) => UserError::new("the host has no such instance, or runs no Durable function")
            .hint("See what it runs with `func start --list`"),
        (410, _) => UserError::new("the instance has already finished"),
        (_, said) => UserError::new(format!("the host answered {status} {}", shorten(said.unwrap_or(body))).trim_end()),
    }
}
