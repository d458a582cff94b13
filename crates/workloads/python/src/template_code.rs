//! The Python of each template.

use func_stack::triggers::{self, Kind, Trigger};
use func_workload_sdk::CreateFromTemplate;
use serde_json::Value;

const HTTP_BODY: &str = r#"name = request.params.get("name") or request.get_body().decode() or "world"
    logging.info("Greeting %s", name)
    return func.HttpResponse(f"Hello, {name}!")"#;
const PUBLISH_BODY: &str = r#"event.set(
        func.EventGridOutputEvent(
            id=str(uuid.uuid4()),
            subject="greetings",
            event_type="Greeting.Sent",
            event_time=datetime.datetime.now(datetime.timezone.utc),
            data={"name": request.params.get("name", "world")},
            data_version="1.0",
        )
    )
    return func.HttpResponse(status_code=202)"#;
const TOOL_BODY: &str = r#""""Greets someone by name."""
    logging.info("Greeting %s", name)
    return f"Hello, {name}!""#;

pub(crate) fn imports(kind: Kind) -> Vec<&'static str> {
    let own: &[&str] = match kind {
        Kind::EventGridOutput => &["import datetime", "import uuid"],
        Kind::McpResource | Kind::McpPrompt => &[],
        Kind::BlobClient => &["import logging", "from azurefunctions.extensions.bindings.blob import BlobClient"],
        _ => &["import logging"],
    };
    [own, &["import azure.functions as func"]].concat()
}

pub(crate) fn parameter(kind: Kind) -> &'static str {
    shape(kind).1
}

/// The decorator, the parameter's name and type, and the body.
fn shape(kind: Kind) -> (&'static str, &'static str, &'static str, &'static str) {
    const LOG_MESSAGE: &str = r#"logging.info("Message %s: %s", message.message_id, message.get_body().decode())"#;
    match kind {
        Kind::Http => ("route", "request", "func.HttpRequest", HTTP_BODY),
        Kind::Timer => (
            "timer_trigger",
            "timer",
            "func.TimerRequest",
            r#"logging.info("The timer fired%s", " late" if timer.past_due else "")"#,
        ),
        Kind::Queue => (
            "queue_trigger",
            "message",
            "func.QueueMessage",
            r#"logging.info("Message %s: %s", message.id, message.get_body().decode())"#,
        ),
        Kind::Blob | Kind::EventGridBlob => (
            "blob_trigger",
            "blob",
            "func.InputStream",
            r#"logging.info("Blob %s holds %s bytes", blob.name, blob.length)"#,
        ),
        Kind::EventHub => (
            "event_hub_message_trigger",
            "event",
            "func.EventHubEvent",
            r#"logging.info("Event: %s", event.get_body().decode())"#,
        ),
        Kind::EventGrid => (
            "event_grid_trigger",
            "event",
            "func.EventGridEvent",
            r#"logging.info("Event on %s: %s", event.subject, event.get_json())"#,
        ),
        Kind::EventGridOutput => ("route", "request", "func.HttpRequest", PUBLISH_BODY),
        Kind::BlobClient => (
            "blob_trigger",
            "client",
            "BlobClient",
            r#"logging.info("Blob %s holds %s bytes", client.blob_name, client.get_blob_properties().size)"#,
        ),
        Kind::McpTool => ("mcp_tool", "name", "str", TOOL_BODY),
        Kind::McpResource => ("mcp_resource_trigger", "request", "str", r#"return "This server greets people.""#),
        Kind::McpPrompt => (
            "mcp_prompt_trigger",
            "request",
            "func.PromptInvocationContext",
            r#"return f"Summarize this in one sentence: {request.arguments['text']}""#,
        ),
        Kind::ServiceBusQueue => ("service_bus_queue_trigger", "message", "func.ServiceBusMessage", LOG_MESSAGE),
        Kind::ServiceBusTopic => ("service_bus_topic_trigger", "message", "func.ServiceBusMessage", LOG_MESSAGE),
        Kind::CosmosDb => (
            "cosmos_db_trigger",
            "documents",
            "func.DocumentList",
            r#"logging.info("%d documents changed", len(documents))"#,
        ),
    }
}

pub(crate) fn definition(kind: Kind, identifier: &str) -> String {
    let (_, parameter, annotation, body) = shape(kind);
    let (others, result) = match kind {
        Kind::Http => ("", "func.HttpResponse"),
        Kind::EventGridOutput => (", event: func.Out[func.EventGridOutputEvent]", "func.HttpResponse"),
        _ => ("", if kind.is_mcp() { "str" } else { "None" }),
    };
    format!("def {identifier}({parameter}: {annotation}{others}) -> {result}:\n    {body}\n")
}

pub(crate) fn decorators(trigger: &Trigger, request: &CreateFromTemplate, registry: &str) -> String {
    let (method, parameter, ..) = shape(trigger.kind);
    let binding = |parameter: &str| -> Vec<String> {
        let properties = trigger.properties(&request.options).into_iter().chain(trigger.mcp_properties(&request.name));
        [("argName", parameter.into())].into_iter().chain(properties).map(argument).collect()
    };
    let route = vec![
        format!("route=\"{}\"", request.name),
        format!("trigger_arg_name=\"{parameter}\""),
        format!("auth_level=func.AuthLevel.{}", triggers::auth_level(&request.options).to_uppercase()),
    ];
    let calls = match trigger.kind {
        Kind::Http => vec![(method, route)],
        Kind::EventGridOutput => vec![(method, route), ("event_grid_output", binding("event"))],
        // This decorator reads the tool's name, description and types from the function.
        Kind::McpTool => {
            let property = format!(r#"arg_name="{parameter}", description="Whom to greet.""#);
            vec![(method, Vec::new()), ("mcp_tool_property", vec![property])]
        }
        Kind::McpPrompt => {
            let arguments = r#"prompt_arguments=[func.PromptArgument("text", "What to summarize.", required=True)]"#;
            vec![(method, [binding(parameter), vec![arguments.into()]].concat())]
        }
        _ => vec![(method, binding(parameter))],
    };
    calls.iter().map(|(method, arguments)| decorator(&format!("{registry}.{method}"), arguments)).collect()
}

fn argument((key, value): (&str, Value)) -> String {
    let snake: String = key
        .chars()
        .flat_map(|letter| letter.is_uppercase().then_some('_').into_iter().chain(letter.to_lowercase()))
        .collect();
    match key {
        "source" => "source=func.BlobSource.EVENT_GRID".into(),
        _ => format!("{snake}={}", if value == true { "True".into() } else { value.to_string() }),
    }
}

fn decorator(method: &str, arguments: &[String]) -> String {
    let one_line = format!("@{method}({})\n", arguments.join(", "));
    if one_line.len() <= 100 { one_line } else { format!("@{method}(\n    {},\n)\n", arguments.join(",\n    ")) }
}
