//! `func invoke`.

use anyhow::Result;
use func_project::RunningApp;
use func_workload_sdk::{CommandSpec, Context, Exit, OptionSpec, RunCommand, Stream, UserError};
use serde_json::{Value, json};

use crate::{bindings::http::Route, model::Pairs};

pub(super) fn spec() -> CommandSpec {
    CommandSpec::new("invoke", "Run a function on the host that `func start` is running")
        .option(OptionSpec::string("name", "The function").positional().required())
        .option(
            OptionSpec::string("data", "The request body, queue message or <container>/<blob>; @FILE reads a file")
                .short('d'),
        )
        .option(OptionSpec::string("param", "A route or query value of an HTTP function, as NAME=VALUE").multiple())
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
    let client = func_http_client::local_builder().build()?;
    let send = async |request: reqwest::RequestBuilder| {
        let request = entry.key.iter().fold(request, |request, key| request.header("x-functions-key", key));
        let response =
            request.send().await.map_err(|error| UserError::new(format!("the host did not answer: {error}")))?;
        anyhow::Ok((response.status(), response.bytes().await?))
    };
    let data = match request.options.string("data").map(|data| (data, data.strip_prefix('@'))) {
        Some((_, Some(file))) => Some(fs_err::read(request.directory.join(file))?),
        other => other.map(|(data, _)| data.into()),
    };
    let functions: Vec<Value> =
        serde_json::from_slice(&send(client.get(format!("{}/admin/functions", entry.url))).await?.1)
            .unwrap_or_default();
    let function = named(&functions, request.options.string("name").unwrap_or_default())?;
    let name = function["name"].as_str().unwrap_or_default();
    let Some(template) = function["invoke_url_template"].as_str() else {
        let input = json!({ "input": data.map(String::from_utf8).transpose().map_err(|_| UserError::new("the data must be text"))? });
        let call = client
            .post(format!("{}/admin/functions/{name}?wait=true", entry.url))
            .header("content-type", "application/json");
        let (status, error) = send(call.body(input.to_string())).await?;
        anyhow::ensure!(
            status.is_success(),
            UserError::new(format!("`{name}` failed: {}", String::from_utf8_lossy(&error)))
        );
        context.info(format!("`{name}` succeeded"));
        return Ok(Exit::SUCCESS);
    };
    let url =
        fill_route(&entry.url, template.splitn(4, '/').nth(3).unwrap_or_default(), &request.options.strings("param"))?;
    let mut call = client.request(method(function, data.is_some()), url);
    if let Some(data) = data {
        let is_json = serde_json::from_slice::<serde::de::IgnoredAny>(&data).is_ok();
        call = call.header("content-type", if is_json { "application/json" } else { "text/plain" }).body(data);
    }
    let (status, body) = send(call).await?;
    let body = String::from_utf8_lossy(&body);
    context.output(
        Stream::Stdout,
        if body.is_empty() || body.ends_with('\n') { body.into_owned() } else { format!("{body}\n") },
    );
    anyhow::ensure!(status.as_u16() < 400, UserError::new(format!("`{name}` answered {status}")));
    Ok(Exit::SUCCESS)
}

fn named<'a>(functions: &'a [Value], name: &str) -> Result<&'a Value, UserError> {
    let name_of = |function: &'a Value| function["name"].as_str().unwrap_or_default();
    functions.iter().find(|function| name_of(function).eq_ignore_ascii_case(name)).ok_or_else(|| {
        UserError::new(format!("the app has no function `{name}`"))
            .hint(format!("It has: {}", functions.iter().map(name_of).collect::<Vec<_>>().join(", ")))
    })
}

/// POST with data and GET without, unless the function takes neither.
fn method(function: &Value, has_data: bool) -> reqwest::Method {
    let preferred = if has_data { reqwest::Method::POST } else { reqwest::Method::GET };
    let listed = function["config"]["bindings"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|binding| binding["methods"].as_array())
        .flatten();
    let allowed: Vec<reqwest::Method> =
        listed.filter_map(|method| method.as_str()?.to_uppercase().parse().ok()).collect();
    allowed.first().filter(|_| !allowed.contains(&preferred)).cloned().unwrap_or(preferred)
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
