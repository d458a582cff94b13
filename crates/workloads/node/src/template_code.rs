//! The JavaScript and TypeScript of each template.

use func_stack::triggers::{self, Kind, Trigger};
use func_workload_sdk::CreateFromTemplate;
use serde_json::Value;

use crate::app::SDK;

pub(crate) const BLOB_EXTENSION: &str = "@azure/functions-extensions-blob";
const V4_GREETING: &str = "const name = request.query.get('name') || (await request.text()) || 'world';
        context.log(`Greeting ${name}`);
        return { body: `Hello, ${name}!` };";
const V3_GREETING: &str = "const name = request.query.name || request.rawBody || 'world';
    context.log(`Greeting ${name}`);
    return { body: `Hello, ${name}!` };";
const PUBLISH: &str = "context.extraOutputs.set(topic, {
            id: context.invocationId,
            subject: 'greetings',
            eventType: 'Greeting.Sent',
            eventTime: new Date().toISOString(),
            data: { name: request.query.get('name') || 'world' },
            dataVersion: '1.0',
        });
        return { status: 202 };";
const INSPECT_BLOB: &str = "const { contentLength } = await client.blobClient.getProperties();
        context.log(`Blob ${client.blobClient.name} holds ${contentLength} bytes`);";
const TOOL_GREETING: &str = "context.log(`Greeting ${request.arguments.name}`);
        return `Hello, ${request.arguments.name}!`;";
const TOOL_PROPERTIES: &str = "    toolProperties: [
        { propertyName: 'name', propertyType: 'string', description: 'Whom to greet.', isRequired: true },
    ],\n";
const PROMPT_ARGUMENTS: &str =
    "    promptArguments: [{ name: 'text', description: 'What to summarize.', required: true }],\n";

/// The method of `app`, and the handler's body.
fn shape(kind: Kind) -> (&'static str, &'static str) {
    const LOG_MESSAGE: &str = "context.log('Message:', message);";
    match kind {
        Kind::Http => ("http", V4_GREETING),
        Kind::Timer => ("timer", "context.log(timer.isPastDue ? 'The timer fired late' : 'The timer fired');"),
        Kind::Queue => ("storageQueue", LOG_MESSAGE),
        Kind::Blob | Kind::EventGridBlob => {
            ("storageBlob", "context.log('Blob:', Buffer.isBuffer(blob) ? `${blob.length} bytes` : blob);")
        }
        Kind::EventHub => ("eventHub", "context.log('Event:', hubEvent);"),
        Kind::EventGrid => ("eventGrid", "context.log('Event:', gridEvent);"),
        Kind::EventGridOutput => ("http", PUBLISH),
        Kind::BlobClient => ("storageBlob", INSPECT_BLOB),
        Kind::McpTool => ("mcpTool", TOOL_GREETING),
        Kind::McpResource => ("mcpResource", "return 'This server greets people.';"),
        Kind::McpPrompt => ("mcpPrompt", "return `Summarize this in one sentence: ${request.arguments.text}`;"),
        Kind::ServiceBusQueue => ("serviceBusQueue", LOG_MESSAGE),
        Kind::ServiceBusTopic => ("serviceBusTopic", LOG_MESSAGE),
        Kind::CosmosDb => ("cosmosDB", "context.log('Changed documents:', documents);"),
    }
}

pub(crate) fn v4_source(
    trigger: &Trigger,
    request: &CreateFromTemplate,
    is_typescript: bool,
    is_module: bool,
) -> String {
    let (kind, (method, body)) = (trigger.kind, shape(trigger.kind));
    let own = trigger.properties(&request.options).into_iter().chain(trigger.mcp_properties(&request.name));
    let own: String = own.map(|(key, value)| format!("    {key}: {},\n", literal(&value))).collect();
    let http = format!("    methods: ['GET', 'POST'],\n    authLevel: '{}',\n", triggers::auth_level(&request.options));
    let (preamble, properties) = match kind {
        Kind::Http => (String::new(), http),
        Kind::EventGridOutput => {
            (format!("const topic = output.eventGrid({{\n{own}}});\n\n"), http + "    extraOutputs: [topic],\n")
        }
        Kind::BlobClient => (String::new(), own + "    sdkBinding: true,\n"),
        Kind::McpTool => (String::new(), own + TOOL_PROPERTIES),
        Kind::McpPrompt => (String::new(), own + PROMPT_ARGUMENTS),
        _ => (String::new(), own),
    };
    // TypeScript infers the handler's types, except where the options are a union or leave them open.
    let parameters = match (kind, is_typescript) {
        (Kind::CosmosDb, true) => "documents: unknown[], context: InvocationContext".to_owned(),
        (Kind::BlobClient, true) => "client: StorageBlobClient, context".to_owned(),
        (Kind::McpTool, true) => "request: { arguments: { name: string } }, context".to_owned(),
        (Kind::McpResource, _) => String::new(),
        (Kind::McpPrompt, true) => "request: PromptInvocationContext".to_owned(),
        (Kind::McpPrompt, false) => trigger.parameter.to_owned(),
        _ => format!("{}, context", trigger.parameter),
    };
    let handler = format!("    handler: async ({parameters}) => {{\n        {body}\n    }},\n");
    let imports = imports(kind, is_typescript, is_module);
    format!("{imports}\n{preamble}app.{method}('{}', {{\n{properties}{handler}}});\n", request.name)
}

fn imports(kind: Kind, is_typescript: bool, is_module: bool) -> String {
    let names = match kind {
        Kind::CosmosDb if is_typescript => "app, type InvocationContext",
        Kind::McpPrompt if is_typescript => "app, type PromptInvocationContext",
        Kind::EventGridOutput => "app, output",
        _ => "app",
    };
    let (sdk, extension) = match is_typescript || is_module {
        true => (format!("import {{ {names} }} from '{SDK}';\n"), format!("import '{BLOB_EXTENSION}';\n")),
        false => (format!("const {{ {names} }} = require('{SDK}');\n"), format!("require('{BLOB_EXTENSION}');\n")),
    };
    match (kind, is_typescript) {
        (Kind::BlobClient, true) => {
            format!("{extension}import type {{ StorageBlobClient }} from '{BLOB_EXTENSION}';\n{sdk}")
        }
        (Kind::BlobClient, false) => extension + &sdk,
        _ => sdk,
    }
}

fn literal(value: &Value) -> String {
    match value.as_str() {
        Some(text) if !text.contains(['\'', '\\']) && !text.contains(char::is_control) => format!("'{text}'"),
        _ => value.to_string(),
    }
}

pub(crate) fn v3_source(trigger: &Trigger, is_typescript: bool, is_module: bool) -> String {
    let (parameter, body) =
        (trigger.parameter, if trigger.kind == Kind::Http { V3_GREETING } else { shape(trigger.kind).1 });
    let start = match (is_typescript, is_module) {
        (true, _) => format!(
            "import type {{ Context }} from '{SDK}';\n\nexport default async function (context: Context, {parameter}: any)"
        ),
        (false, true) => format!("export default async function (context, {parameter})"),
        (false, false) => format!("module.exports = async function (context, {parameter})"),
    };
    format!("{start} {{\n    {body}\n}}\n")
}
