//! `func eventgrid send`.

use anyhow::Result;
use func_binding_kit::{RunningApp, command};
use func_workload_sdk::{CommandSpec, Context, Exit, OptionSpec, RunCommand, UserError};
use reqwest::Url;
use serde_json::json;

use crate::{
    event::{self, Envelope, Raw},
    output::{client_for, publish},
    trigger::{NAMES_PATH, SEND_PATH},
};

pub(crate) fn spec() -> CommandSpec {
    let send = CommandSpec::new("send", "Deliver an event to a function, as Event Grid would")
        .option(OptionSpec::string("name", "The function, if the app has several with this trigger").positional())
        .option(OptionSpec::string("data", "The event's data, or whole events; @FILE reads a file").short('d'))
        .option(OptionSpec::string("blob", "Send the event for a new blob, given as <container>/<blob> or as its URL"))
        .option(OptionSpec::string("type", "The event's type"))
        .option(OptionSpec::string("subject", "The event's subject"))
        .option(OptionSpec::choice("schema", "The event's schema", &["eventgrid", "cloudevents"]))
        .option(OptionSpec::string("url", "Post to this webhook, such as a blob trigger's or another host's"))
        .option(RunningApp::port_option());
    CommandSpec::new("eventgrid", "Try the Event Grid functions of the app that `func start` is running")
        .subcommand(send)
}

pub(crate) fn run(context: &Context, request: RunCommand) -> Result<Exit> {
    let events = events(&request)?;
    let receiver = match request.options.string("url") {
        Some(url) => {
            refuse_beside("`--url` says where the event goes", &request, &["name", "port"])?;
            send_to_url(context, url, &events)?
        }
        None => send_to_app(context, &request, &events)?,
    };
    let count = if events.len() == 1 { "the event".to_owned() } else { format!("{} events", events.len()) };
    context.info(format!("{receiver} took {count}"));
    Ok(Exit::SUCCESS)
}

fn events(request: &RunCommand) -> Result<Vec<Raw>> {
    let (options, data) = (&request.options, command::data(request)?.unwrap_or_default());
    if let Some(events) = event::whole(&data) {
        refuse_beside("the data holds whole events", request, &["type", "subject", "schema", "blob"])?;
        return Ok(events);
    }
    if data.trim_start().starts_with(['{', '[']) {
        event::split(data.as_bytes())
            .map_err(|error| UserError::usage(format!("`--data` is not valid JSON: {error}")))?;
    }
    let (blob, mut envelope) = (options.string("blob").map(blob_created).transpose()?, Envelope::default());
    if let Some((subject, _)) = &blob {
        refuse_beside("`--blob` makes the event's data", request, &["data"])?;
        (envelope.kind, envelope.subject) = ("Microsoft.Storage.BlobCreated", subject);
    }
    let envelope = Envelope {
        is_cloud_event: options.string("schema") == Some("cloudevents"),
        kind: options.string("type").unwrap_or(envelope.kind),
        subject: options.string("subject").unwrap_or(envelope.subject),
    };
    Ok(vec![envelope.around(blob.as_ref().map_or(&data, |(_, data)| data))?])
}

fn refuse_beside(reason: &str, request: &RunCommand, others: &[&str]) -> Result<(), UserError> {
    let is_given = |name: &&&str| request.options.string(name).is_some() || request.options.integer(name).is_some();
    match others.iter().find(is_given) {
        Some(&"name") => Err(UserError::usage(format!("{reason}, so leave out the function's name"))),
        Some(other) => Err(UserError::usage(format!("{reason}, so leave out `--{other}`"))),
        None => Ok(()),
    }
}

/// The subject and the data. A blob that is given by its path is one of Azurite's.
fn blob_created(blob: &str) -> Result<(String, String)> {
    let given = Url::parse(blob).ok().filter(Url::has_host);
    let path =
        given.as_ref().map_or(blob, |url| url.path()).trim_start_matches('/').trim_start_matches("devstoreaccount1/");
    let (container, name) = path.split_once('/').filter(|(_, name)| !name.is_empty()).ok_or_else(|| {
        UserError::usage(format!("`--blob {blob}` names no blob")).hint("Write it as <container>/<blob>")
    })?;
    let mut emulated = Url::parse("http://127.0.0.1:10000/devstoreaccount1")?;
    if let Ok(mut segments) = emulated.path_segments_mut() {
        segments.extend(path.split('/'));
    }
    let url = given.as_ref().unwrap_or(&emulated).as_str();
    let data = json!({ "api": "PutBlob", "blobType": "BlockBlob", "eTag": "0x0", "url": url });
    Ok((format!("/blobServices/default/containers/{container}/blobs/{name}"), data.to_string()))
}

fn send_to_app(context: &Context, request: &RunCommand, events: &[Raw]) -> Result<String> {
    let not_running = || {
        UserError::new("no app with an Event Grid trigger is running here")
            .hint("Run `func start` in another terminal, or name a host with `--port`. A blob trigger takes `--url`")
    };
    let app = RunningApp::find(context.data_directory(), request)?.ok_or_else(not_running)?;
    let names: Vec<String> = serde_json::from_slice(&command::post(context, &app, NAMES_PATH, String::new())?.1)?;
    let choose = |problem: String| UserError::usage(problem).hint(format!("Name one of: {}", names.join(", ")));
    let name = match (request.options.string("name"), &names[..]) {
        (_, []) => Err(not_running()),
        (None, [only]) => Ok(only),
        (None, _) => Err(choose("several functions have an Event Grid trigger".into())),
        (Some(wanted), _) => (names.iter().find(|name| name.eq_ignore_ascii_case(wanted)))
            .ok_or_else(|| choose(format!("the app has no function `{wanted}` with an Event Grid trigger"))),
    }?;
    let query = Url::parse_with_params(&app.url, [("functionName", name)])?;
    let path = format!("{SEND_PATH}?{}", query.query().unwrap_or_default());
    let (status, reason) = command::post(context, &app, &path, serde_json::to_string(events)?)?;
    anyhow::ensure!(
        status.is_success(),
        UserError::new(format!("`{name}` failed: {}", String::from_utf8_lossy(&reason)))
    );
    Ok(format!("`{name}`"))
}

fn send_to_url(context: &Context, url: &str, events: &[Raw]) -> Result<String> {
    let url = Url::parse(url).ok().filter(|url| ["http", "https"].contains(&url.scheme())).ok_or_else(|| {
        UserError::usage("`--url` is not an HTTP or HTTPS URL")
            .hint("Write it as http://localhost:7071/runtime/webhooks/eventgrid?functionName=<name>")
    })?;
    let origin = url.origin().ascii_serialization();
    let are_cloud_events =
        events.first().and_then(|first| event::fields(first)).is_some_and(|own| event::is_cloud_event(&own));
    func_http_client::block_on(context, async {
        let request = client_for(&url)?.post(url).header("aeg-event-type", "Notification");
        let request =
            request.header("content-type", event::content_type(are_cloud_events)).body(serde_json::to_vec(events)?);
        Ok(publish(request, &[]).await.map_err(|problem| UserError::new(format!("{origin} {problem}")))?)
    })?;
    Ok(origin)
}
