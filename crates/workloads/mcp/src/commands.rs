//! `func mcp list` and `func mcp call`.

use anyhow::Result;
use func_binding_kit::{RunningApp, command};
use func_workload_sdk::{CommandSpec, Context, Exit, OptionSpec, RunCommand, UserError};
use serde_json::{Map, Value, json};

use crate::transports::COMMAND_PATH;

/// What a row is called, the method that lists such rows, their key in its result, and what names one.
const LISTS: [(&str, &str, &str, &str); 4] = [
    ("tool", "tools/list", "tools", "name"),
    ("resource", "resources/list", "resources", "uri"),
    ("resource", "resources/templates/list", "resourceTemplates", "uriTemplate"),
    ("prompt", "prompts/list", "prompts", "name"),
];

pub(crate) fn spec() -> CommandSpec {
    let as_json = || OptionSpec::flag("json", "Print what an MCP client gets");
    let list = CommandSpec::new("list", "List the running app's tools, resources and prompts");
    let call = CommandSpec::new("call", "Call a tool, get a prompt or read a resource of the running app")
        .option(OptionSpec::string("name", "A tool's or prompt's name, or a resource's URI").positional().required())
        .option(OptionSpec::string("arguments", "Its arguments, as NAME=VALUE").positional().multiple())
        .option(OptionSpec::string("data", "Its arguments, as a JSON object; @FILE reads a file").short('d'))
        .option(OptionSpec::flag("prompt", "Get the prompt, when a tool has the same name"));
    CommandSpec::new("mcp", "Try the MCP server of the app that `func start` is running")
        .subcommand(list.option(as_json()).option(RunningApp::port_option()))
        .subcommand(call.option(as_json()).option(RunningApp::port_option()))
}

pub(crate) fn run(context: &Context, request: RunCommand) -> Result<Exit> {
    let app = RunningApp::find(context.data_directory(), &request)?.ok_or_else(|| {
        UserError::new("no app with an MCP function is running here")
            .hint("Run `func start` in another terminal, or name a running host with `--port`")
    })?;
    let client = Client { context, app };
    let mut lists = Value::Null;
    for (_, method, key, _) in LISTS {
        lists[key] = client.ask(method, &json!({}))?[key].clone();
    }
    match request.command.last().map(String::as_str) {
        Some("call") => call(&client, &lists, &request)?,
        _ if request.options.flag("json") => context.println(format_args!("{lists:#}")),
        _ => list(context, &lists),
    }
    Ok(Exit::SUCCESS)
}

struct Client<'a> {
    context: &'a Context,
    app: RunningApp,
}

impl Client<'_> {
    fn ask(&self, method: &str, params: &Value) -> Result<Value> {
        let message = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
        let (_, body) = command::post(self.context, &self.app, COMMAND_PATH, message.to_string())?;
        let reply: Value = serde_json::from_slice(&body).map_err(|_| UserError::new(String::from_utf8_lossy(&body)))?;
        match reply["error"]["message"].as_str() {
            Some(message) => Err(UserError::new(message).into()),
            None => Ok(reply["result"].clone()),
        }
    }
}

fn list(context: &Context, lists: &Value) {
    let rows = LISTS.into_iter().flat_map(|(noun, _, key, name)| {
        items(&lists[key]).map(move |entry| (noun, format!("{}{}", text(&entry[name]), signature(entry)), entry))
    });
    let rows: Vec<_> = rows.collect();
    let width = rows.iter().map(|(_, name, _)| name.chars().count()).max().unwrap_or_default();
    for (noun, name, entry) in rows {
        let description = text(&entry["description"]).lines().next().unwrap_or_default();
        context.println(format!("{noun:8}  {name:width$}  {description}").trim_end());
    }
}

/// Such as `(city: string, days?: integer)`.
fn signature(entry: &Value) -> String {
    let mark = |is_required: bool| if is_required { "" } else { "?" };
    let schema = &entry["inputSchema"];
    let properties = schema["properties"].as_object().into_iter().flatten().map(|(name, property)| {
        let is_required = items(&schema["required"]).any(|required| required == name);
        format!("{name}{}: {}", mark(is_required), property["type"].as_str().unwrap_or("any"))
    });
    let arguments =
        items(&entry["arguments"]).map(|own| format!("{}{}", text(&own["name"]), mark(own["required"] == true)));
    let all: Vec<String> = properties.chain(arguments).collect();
    if all.is_empty() { String::new() } else { format!("({})", all.join(", ")) }
}

fn call(client: &Client<'_>, lists: &Value, request: &RunCommand) -> Result<()> {
    let name = request.options.string("name").unwrap_or_default();
    let named = |key: &str| items(&lists[key]).find(|entry| text(&entry["name"]).eq_ignore_ascii_case(name));
    let with_arguments = |entry| anyhow::Ok(json!({ "name": name, "arguments": arguments(request, entry)? }));
    let tool = named("tools").filter(|_| !request.options.flag("prompt"));
    let result = match (tool, named("prompts"), named("resources")) {
        (Some(tool), ..) => client.ask("tools/call", &with_arguments(tool)?)?,
        (_, Some(prompt), _) => client.ask("prompts/get", &with_arguments(prompt)?)?,
        (.., Some(resource)) => client.ask("resources/read", &json!({ "uri": resource["uri"] }))?,
        _ if name.contains(':') => client.ask("resources/read", &json!({ "uri": name }))?,
        _ => {
            let what = if request.options.flag("prompt") { "prompt" } else { "tool, prompt or resource" };
            return Err(UserError::new(format!("the app has no {what} `{name}`")).hint("Run `func mcp list`").into());
        }
    };
    let messages = items(&result["messages"]).map(|message| &message["content"]);
    let lines: Vec<String> =
        items(&result["content"]).chain(items(&result["contents"])).chain(messages).map(shown).collect();
    let has_failed = result["isError"] == true;
    if request.options.flag("json") {
        client.context.println(format_args!("{result:#}"));
    } else if !has_failed {
        lines.iter().for_each(|line| client.context.println(line));
    }
    anyhow::ensure!(!has_failed, UserError::new(format!("`{name}` failed: {}", lines.join("\n"))));
    Ok(())
}

/// A value is text unless the tool declares another type for it.
fn arguments(request: &RunCommand, entry: &Value) -> Result<Map<String, Value>> {
    let data = command::data(request)?.map(|data| serde_json::from_str(&data)).transpose();
    let mut arguments: Map<String, Value> =
        data.map_err(|error| UserError::usage(format!("`--data` is not a JSON object: {error}")))?.unwrap_or_default();
    for pair in request.options.strings("arguments") {
        let (name, value) =
            pair.split_once('=').ok_or_else(|| UserError::usage(format!("`{pair}` is not NAME=VALUE")))?;
        let value = match entry["inputSchema"]["properties"][name]["type"].as_str() {
            None | Some("string") => value.into(),
            Some(kind) => serde_json::from_str(value)
                .map_err(|_| UserError::usage(format!("`{name}` takes a JSON {kind}, which `{value}` is not")))?,
        };
        arguments.insert(name.to_owned(), value);
    }
    Ok(arguments)
}

fn shown(block: &Value) -> String {
    let block = block.get("resource").unwrap_or(block);
    match (block["text"].as_str(), block["data"].as_str().or(block["blob"].as_str())) {
        (Some(text), _) => text.to_owned(),
        (_, Some(base64)) => {
            let (kind, length) =
                (block["mimeType"].as_str().unwrap_or("data"), base64.trim_end_matches('=').len() * 3 / 4);
            format!("[{kind}, {length} bytes, which --json prints]")
        }
        _ => block.to_string(),
    }
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
