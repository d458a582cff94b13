//! `func invoke`.

use std::time::{Duration, Instant};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use func_project::RunningApp;
use func_workload_sdk::{CommandSpec, Context, Exit, OptionSpec, Options, RunCommand, Stream, UserError};
use reqwest::{
    RequestBuilder, StatusCode,
    header::{HeaderMap, HeaderName},
};
use serde_json::{Value, json};

use crate::{bindings::http::Route, model::Pairs};

pub(super) fn spec() -> CommandSpec {
    CommandSpec::new("invoke", "Run a function on the host that `func start` is running")
        .option(OptionSpec::string("name", "The function; without it, they are listed").positional())
        .option(
            OptionSpec::string("data", "The request body, queue message or <container>/<blob>; @FILE reads a file")
                .short('d'),
        )
        .option(OptionSpec::string("param", "A route or query value of an HTTP function, as NAME=VALUE").multiple())
        .option(
            OptionSpec::string("method", "The method for an HTTP function [default: POST with data, else GET]")
                .short('X'),
        )
        .option(OptionSpec::string("header", "A header for an HTTP function, as 'Name: value'").short('H').multiple())
        .option(OptionSpec::flag("json", "Print the outcome as JSON, with the status and headers of an HTTP answer"))
        .option(RunningApp::port_option())
}

pub(super) fn run(context: &Context, request: RunCommand) -> Result<Exit> {
    let entry = RunningApp::find(context.data_directory(), &request)?.ok_or_else(|| {
        UserError::new("no host is running here")
            .hint("Run `func start` in another terminal, or name a running host with `--port`")
    })?;
    func_http_client::block_on(context, invoke(context, &entry, &request))
}

async fn invoke(context: &Context, entry: &RunningApp, request: &RunCommand) -> Result<Exit> {
    let (client, options) = (func_http_client::local_builder().build()?, &request.options);
    let data = match options.string("data").map(|data| (data, data.strip_prefix('@'))) {
        Some((_, Some(file))) => Some(fs_err::read(request.directory.join(file))?),
        other => other.map(|(data, _)| data.into()),
    };
    let listing = send(entry, client.get(format!("{}/admin/functions", entry.url))).await?;
    let functions: Vec<Value> = serde_json::from_slice(&listing.body).unwrap_or_default();
    let function = named(&functions, options.string("name"))?;
    let name = function["name"].as_str().unwrap_or_default();
    let template = function["invoke_url_template"].as_str();
    let call = match template {
        Some(template) => {
            let route = template.splitn(4, '/').nth(3).unwrap_or_default();
            let url = fill_route(&entry.url, route, &options.strings("param"))?;
            http_call(client.request(method(function, options, data.is_some())?, url), options, data)?
        }
        None => {
            let mut for_http = ["method", "header"].into_iter().filter(|option| options.0.contains_key(*option));
            if let Some(option) = for_http.next() {
                return Err(
                    UserError::usage(format!("`--{option}` is for HTTP functions, and `{name}` is not one")).into()
                );
            }
            let input = data.map(String::from_utf8).transpose().map_err(|_| UserError::new("the data must be text"))?;
            let call = client.post(format!("{}/admin/functions/{name}?wait=true", entry.url));
            call.header("content-type", "application/json").body(json!({ "input": input }).to_string())
        }
    };
    let answer = send(entry, call).await?;
    let (status, body) = (answer.status, String::from_utf8_lossy(&answer.body));
    let failure = match template {
        Some(_) => (status.as_u16() >= 400).then(|| format!("`{name}` answered {status}")),
        None => (!status.is_success()).then(|| format!("`{name}` failed: {body}")),
    };
    if options.flag("json") {
        context.println(format_args!("{:#}", answer.outcome(name, template.is_some(), failure.as_deref())));
    } else if template.is_some() {
        context.output(
            Stream::Stdout,
            if body.is_empty() || body.ends_with('\n') { body.into() } else { format!("{body}\n") },
        );
    } else if failure.is_none() {
        context.info(format!("`{name}` succeeded"));
    }
    failure.map_or(Ok(Exit::SUCCESS), |failure| Err(UserError::new(failure).into()))
}

struct Answer {
    status: StatusCode,
    headers: HeaderMap,
    body: Bytes,
    took: Duration,
}

/// With the host's key, unless the user gave one.
async fn send(entry: &RunningApp, request: RequestBuilder) -> Result<Answer> {
    let (client, request) = request.build_split();
    let (mut request, began) = (request?, Instant::now());
    if let Some(key) = &entry.key {
        request.headers_mut().entry("x-functions-key").or_insert(key.parse()?);
    }
    let unanswered = |error: reqwest::Error| UserError::new(format!("the host did not answer: {error}"));
    let response = client.execute(request).await.map_err(unanswered)?;
    let (status, headers) = (response.status(), response.headers().clone());
    Ok(Answer { status, headers, body: response.bytes().await.map_err(unanswered)?, took: began.elapsed() })
}

impl Answer {
    fn outcome(&self, function: &str, is_http: bool, failure: Option<&str>) -> Value {
        let took = self.took.as_micros() as f64 / 1000.0;
        let mut outcome = json!({ "function": function, "succeeded": failure.is_none(), "durationMs": took });
        if let Some(failure) = failure {
            outcome["error"] = failure.into();
        }
        if is_http {
            let joined = |name| {
                self.headers
                    .get_all(name)
                    .iter()
                    .map(|value| String::from_utf8_lossy(value.as_bytes()))
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            outcome["status"] = self.status.as_u16().into();
            outcome["headers"] = self.headers.keys().map(|name| (name.as_str(), joined(name))).collect();
            match std::str::from_utf8(&self.body) {
                Ok(text) => outcome["body"] = text.into(),
                Err(_) => outcome["bodyBase64"] = BASE64_STANDARD.encode(&self.body).into(),
            }
        }
        outcome
    }
}

fn http_call(call: RequestBuilder, options: &Options, data: Option<Vec<u8>>) -> Result<RequestBuilder, UserError> {
    let mut headers = HeaderMap::new();
    for header in options.strings("header") {
        let parse = |(name, value): (&str, &str)| name.trim().parse::<HeaderName>().ok().zip(value.trim().parse().ok());
        // A header may hold a credential, so the error does not repeat it.
        let (name, value) = header
            .split_once(':')
            .and_then(parse)
            .ok_or_else(|| UserError::usage("write `--header` as 'Name: value'"))?;
        headers.try_append(name, value).map_err(|_| UserError::usage("there are too many headers"))?;
    }
    let Some(data) = data else { return Ok(call.headers(headers)) };
    let is_json = serde_json::from_slice::<serde::de::IgnoredAny>(&data).is_ok();
    // Those of the user replace this one.
    Ok(call.header("content-type", if is_json { "application/json" } else { "text/plain" }).headers(headers).body(data))
}

fn named<'a>(functions: &'a [Value], name: Option<&str>) -> Result<&'a Value, UserError> {
    let name_of = |function: &'a Value| function["name"].as_str().unwrap_or_default();
    let all = format!("It has: {}", functions.iter().map(name_of).collect::<Vec<_>>().join(", "));
    let name = name.ok_or_else(|| UserError::usage("name the app's function to run").hint(&all))?;
    let found = functions.iter().find(|function| name_of(function).eq_ignore_ascii_case(name));
    found.ok_or_else(|| UserError::new(format!("the app has no function `{name}`")).hint(all))
}

/// The one that was asked for. Otherwise POST with data and GET without, unless the function takes neither.
fn method(function: &Value, options: &Options, has_data: bool) -> Result<reqwest::Method, UserError> {
    let preferred = if has_data { reqwest::Method::POST } else { reqwest::Method::GET };
    let listed = function["config"]["bindings"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|binding| binding["methods"].as_array())
        .flatten();
    let allowed: Vec<reqwest::Method> =
        listed.filter_map(|method| method.as_str()?.to_uppercase().parse().ok()).collect();
    let Some(asked) = options.string("method") else {
        return Ok(allowed.first().filter(|_| !allowed.contains(&preferred)).cloned().unwrap_or(preferred));
    };
    match asked.to_uppercase().parse() {
        Ok(method) if allowed.is_empty() || allowed.contains(&method) => Ok(method),
        Ok(method) => Err(UserError::usage(format!("the function does not take {method}"))
            .hint(format!("It takes: {}", allowed.iter().map(reqwest::Method::as_str).collect::<Vec<_>>().join(", ")))),
        Err(_) => Err(UserError::usage(format!("`{asked}` is not an HTTP method"))),
    }
}

/// Values that the route does not take go in the query.
fn fill_route(base: &str, template: &str, params: &[&str]) -> Result<url::Url> {
    let split = |param: &&str| {
        param
            .split_once('=')
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .ok_or_else(|| UserError::usage(format!("`--param {param}` is not NAME=VALUE")))
    };
    let mut values = Pairs(params.iter().map(split).collect::<Result<_, _>>()?);
    let path = Route::parse(template, "").map_err(UserError::new)?.fill(&mut values);
    let mut url = url::Url::parse(base)?;
    url.set_path(
        &path.map_err(|name| UserError::usage(format!("the route `{template}` needs `--param {name}=<value>`")))?,
    );
    if !values.0.is_empty() {
        url.query_pairs_mut().extend_pairs(values.0);
    }
    Ok(url)
}
