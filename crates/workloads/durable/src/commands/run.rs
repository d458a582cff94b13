//! `func durable`: the Durable Functions HTTP API of a running host, under the names that Core Tools v4 uses.

mod commands;
mod filter;

use std::time::Duration;

use anyhow::Result;
use commands::Call;
use func_project::LocalSettings;
use func_workload_sdk::{Context, Exit, RunCommand, UserError, Workload};
use reqwest::Url;
use serde_json::Value;

/// A key on the command line would show in the list of processes.
pub const KEY_VARIABLE: &str = "FUNC_DURABLE_KEY";
const CONTINUATION: &str = "x-ms-continuation-token";

pub fn workload() -> Workload {
    Workload::new("durable")
        .bundled_as("Azure.Functions.Cli.Workload.Durable", env!("CARGO_PKG_VERSION"))
        .display_name("Durable Functions")
        .description("Start and inspect orchestrations on a running host")
        .command(commands::spec(), |context: &Context, request: RunCommand| {
            func_http_client::block_on(context, run(context, &request))
        })
}

fn host_url(request: &RunCommand) -> Result<Url> {
    let from_settings = || {
        anyhow::Ok(
            LocalSettings::read(&func_project::find_root(&request.directory))?.host()?.port.map_or(7071, i64::from),
        )
    };
    let text = match request.options.string("url") {
        Some(url) => url.to_owned(),
        None => format!("http://127.0.0.1:{}", request.options.integer("port").map_or_else(from_settings, Ok)?),
    };
    let url = Url::parse(&text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
    Ok(url.ok_or_else(|| {
        UserError::usage("`--url` or `--port` is not valid")
            .hint("Pass the host's address, such as `--url http://localhost:7071`")
    })?)
}

async fn run(context: &Context, request: &RunCommand) -> Result<Exit> {
    let (call, mut url) = (Call::of(request)?, host_url(request)?);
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
    let headers = [
        ("x-functions-key", std::env::var(KEY_VARIABLE).ok()),
        (CONTINUATION, request.options.string("continuation-token").map(str::to_owned)),
    ];
    sending = headers
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .fold(sending, |sending, (name, value)| sending.header(name, value));
    if call.method == reqwest::Method::POST {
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
        UserError::new(format!("no host answers at {origin}: {cause}"))
            .hint("Run `func start --host host-microsoft`, or pass `--port`")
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
            Some(answer) => context.println(format_args!("{:#}", call.shown(answer))),
            None => context.info("The host accepted the request"),
        }
        token
            .iter()
            .filter(|token| !token.is_empty() && *token != "bnVsbA==")
            .for_each(|token| context.info(format!("There are more: pass `--continuation-token {token}`")));
        return Ok(Exit::SUCCESS);
    }
    Err(match status.as_u16() {
        404 if call.method == reqwest::Method::DELETE => {
            context.info("No instance matched");
            return Ok(Exit::SUCCESS);
        }
        401 | 403 => UserError::new("the host wants a key")
            .hint(format!("Put the app's `durabletask_extension` system key in `{KEY_VARIABLE}`")),
        404 => UserError::new("the host has no such instance, or no Durable Functions extension")
            .hint("Durable Functions need `func start --host host-microsoft`"),
        410 => UserError::new("the instance has already finished"),
        _ => UserError::new(
            format!("the host answered {status} {}", body.chars().take(2000).collect::<String>()).trim_end(),
        ),
    }
    .into())
}
