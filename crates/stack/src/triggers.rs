//! The triggers that templates exist for. Each stack renders this one catalogue in its own language.

use std::path::Path;

use func_workload_sdk::{CreateFromTemplate, OptionSpec, Options, Plan, Template, UserError, strings};
use serde_json::{Value, json};

use crate::local_broker;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Http,
    Timer,
    Queue,
    Blob,
    EventHub,
    EventGrid,
    ServiceBusQueue,
    ServiceBusTopic,
    CosmosDb,
    EventGridBlob,
    /// An HTTP function that publishes an event.
    EventGridOutput,
    /// A blob trigger that hands over a client in place of the content.
    BlobClient,
    McpTool,
    McpResource,
    McpPrompt,
}

pub struct Trigger {
    pub kind: Kind,
    id: &'static str,
    name: &'static str,
    /// What Core Tools v4 calls it.
    alias: &'static str,
    description: &'static str,
    binding_type: &'static str,
    /// The name of the binding, and of the handler's parameter.
    pub parameter: &'static str,
    properties: &'static [Property],
}

/// An option, its key in a binding, its default and its help.
type Property = (&'static str, &'static str, &'static str, &'static str);

const CONNECTION_HELP: &str = "The setting that holds the connection string";
const STORAGE: Property = ("connection", "connection", "AzureWebJobsStorage", CONNECTION_HELP);
const SERVICE_BUS: Property = ("connection", "connection", "ServiceBusConnection", CONNECTION_HELP);
const QUEUE: Property = ("queue-name", "queueName", "items", "The queue to read");
const BLOB_PATH: Property = ("path", "path", "uploads/{name}", "The container and the pattern of names");

/// Those that any stack can offer, since a `function.json` says all there is to them.
#[rustfmt::skip]
pub const ALL: [Trigger; 9] = [
    Trigger {
        kind: Kind::Http, id: "http", name: "HTTP trigger", alias: "HTTP trigger", description: "Answers HTTP requests",
        binding_type: "httpTrigger", parameter: "request", properties: &[],
    },
    Trigger {
        kind: Kind::Timer, id: "timer", name: "Timer trigger", alias: "Timer trigger", description: "Runs on a schedule",
        binding_type: "timerTrigger", parameter: "timer",
        properties: &[("schedule", "schedule", "0 */5 * * * *", "When to run, in NCRONTAB")],
    },
    Trigger {
        kind: Kind::Queue, id: "queue", name: "Queue trigger", alias: "Azure Queue Storage trigger",
        description: "Runs for each Storage queue message", binding_type: "queueTrigger", parameter: "message",
        properties: &[QUEUE, STORAGE],
    },
    Trigger {
        kind: Kind::Blob, id: "blob", name: "Blob trigger", alias: "Azure Blob Storage trigger",
        description: "Runs for each new or changed blob", binding_type: "blobTrigger", parameter: "blob",
        properties: &[BLOB_PATH, STORAGE],
    },
    Trigger {
        kind: Kind::EventHub, id: "eventhub", name: "Event Hub trigger", alias: "Azure Event Hub trigger",
        description: "Runs for each Event Hubs event", binding_type: "eventHubTrigger", parameter: "hubEvent",
        properties: &[
            ("event-hub-name", "eventHubName", "events", "The event hub to read"),
            ("connection", "connection", "EventHubConnection", CONNECTION_HELP),
        ],
    },
    Trigger {
        kind: Kind::EventGrid, id: "eventgrid", name: "Event Grid trigger", alias: "Azure Event Grid trigger",
        description: "Runs for each Event Grid event", binding_type: "eventGridTrigger", parameter: "gridEvent",
        properties: &[],
    },
    Trigger {
        kind: Kind::ServiceBusQueue, id: "servicebus-queue", name: "Service Bus Queue trigger",
        alias: "Azure Service Bus Queue trigger", description: "Runs for each message on a queue",
        binding_type: "serviceBusTrigger", parameter: "message", properties: &[QUEUE, SERVICE_BUS],
    },
    Trigger {
        kind: Kind::ServiceBusTopic, id: "servicebus-topic", name: "Service Bus Topic trigger",
        alias: "Azure Service Bus Topic trigger", description: "Runs for each message on a topic",
        binding_type: "serviceBusTrigger", parameter: "message",
        properties: &[
            ("topic-name", "topicName", "updates", "The topic to read"),
            ("subscription-name", "subscriptionName", "all", "The subscription to read it through"),
            SERVICE_BUS,
        ],
    },
    Trigger {
        kind: Kind::CosmosDb, id: "cosmosdb", name: "Cosmos DB trigger", alias: "Azure Cosmos DB trigger",
        description: "Runs when documents change", binding_type: "cosmosDBTrigger", parameter: "documents",
        properties: &[
            ("database-name", "databaseName", "app", "The database"),
            ("container-name", "containerName", "items", "The container to watch"),
            ("connection", "connection", "CosmosDbConnection", CONNECTION_HELP),
        ],
    },
];

/// Those that only the stacks which declare functions in code offer.
#[rustfmt::skip]
const IN_CODE: [Trigger; 6] = [
    Trigger {
        kind: Kind::EventGridBlob, id: "eventgrid-blob", name: "Event Grid Blob trigger",
        alias: "Azure Blob Storage Trigger (using Event Grid)", description: "Runs for each blob that Event Grid announces",
        binding_type: "blobTrigger", parameter: "blob", properties: &[BLOB_PATH, STORAGE],
    },
    Trigger {
        kind: Kind::EventGridOutput, id: "eventgrid-output", name: "Event Grid output", alias: "Event Grid output",
        description: "Publishes an event for each HTTP request", binding_type: "httpTrigger", parameter: "request",
        properties: &[
            ("topic-endpoint-uri", "topicEndpointUri", "EventGridTopicEndpoint", "The setting that holds the topic's URL"),
            ("topic-key-setting", "topicKeySetting", "EventGridTopicKey", "The setting that holds the topic's key"),
        ],
    },
    Trigger {
        kind: Kind::BlobClient, id: "blob-client", name: "Blob client trigger", alias: "Blob client trigger",
        description: "Gets a Storage SDK client for each new or changed blob", binding_type: "blobTrigger",
        parameter: "client", properties: &[BLOB_PATH, STORAGE],
    },
    Trigger {
        kind: Kind::McpTool, id: "mcp-tool", name: "MCP Tool trigger", alias: "MCP Tool trigger",
        description: "A tool that MCP clients call", binding_type: "mcpToolTrigger", parameter: "request", properties: &[],
    },
    Trigger {
        kind: Kind::McpResource, id: "mcp-resource", name: "MCP Resource trigger", alias: "MCP Resource trigger",
        description: "A resource that MCP clients read", binding_type: "mcpResourceTrigger", parameter: "request",
        properties: &[],
    },
    Trigger {
        kind: Kind::McpPrompt, id: "mcp-prompt", name: "MCP Prompt trigger", alias: "MCP Prompt trigger",
        description: "A prompt that MCP clients offer", binding_type: "mcpPromptTrigger", parameter: "request",
        properties: &[],
    },
];

/// What Python and Node offer.
pub fn for_code() -> impl Iterator<Item = &'static Trigger> {
    ALL.iter().chain(&IN_CODE)
}

/// HTTP, timer, queue and blob: those that the native host runs by itself.
pub const BASIC: &[Trigger] = ALL.split_at(4).0;

/// Those of Service Bus and Event Hubs.
pub fn messaging() -> impl Iterator<Item = &'static Trigger> {
    ALL.iter().filter(|trigger| trigger.kind.is_messaging())
}

pub fn templates<'a>(
    triggers: impl IntoIterator<Item = &'a Trigger>,
    languages: &[&str],
    extra_options: &[OptionSpec],
) -> Vec<Template> {
    let template = |trigger: &Trigger| {
        let properties = trigger
            .properties
            .iter()
            .map(|&(name, _, default, help)| OptionSpec::string(name, help).default_value(default));
        let auth_level =
            OptionSpec::choice("authlevel", "The key that callers need in Azure", &["function", "anonymous", "admin"]);
        let auth_level = trigger.kind.is_http().then(|| auth_level.short('a').default_value("function"));
        Template {
            id: trigger.id.to_owned(),
            name: Some(trigger.name.to_owned()),
            aliases: strings(Some(trigger.alias).filter(|alias| *alias != trigger.name)),
            description: Some(trigger.description.to_owned()),
            languages: strings(languages.iter().copied()),
            options: properties.chain(auth_level).chain(extra_options.iter().cloned()).collect(),
        }
    };
    triggers.into_iter().map(template).collect()
}

/// The trigger that a request asks for, once its function name is known to be one that Azure accepts.
pub fn requested<'a>(
    triggers: impl IntoIterator<Item = &'a Trigger>,
    request: &CreateFromTemplate,
) -> Result<&'a Trigger, UserError> {
    let name = &request.name;
    let is_valid = name.len() <= 128
        && name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|rest| rest.is_ascii_alphanumeric() || "_-".contains(rest));
    if !is_valid || name.eq_ignore_ascii_case("host") {
        return Err(UserError::usage(format!("`{name}` is not a valid function name"))
            .hint("Use a letter, then letters, digits, `_` and `-`; `host` is reserved"));
    }
    let trigger = triggers.into_iter().find(|trigger| trigger.id == request.template);
    let trigger = trigger.ok_or_else(|| UserError::new(format!("there is no template `{}`", request.template)))?;
    if trigger.kind.is_http() && ["admin", "runtime"].iter().any(|reserved| name.to_lowercase().starts_with(reserved)) {
        return Err(UserError::usage(format!(
            "Azure reserves routes that start with `admin` or `runtime`, as `{name}` does"
        ))
        .hint("Choose another `--name`"));
    }
    crate::trigger_options::check(&request.options, trigger.binding_type)?;
    Ok(trigger)
}

pub fn duplicate(name: &str, place: &Path) -> UserError {
    UserError::new(format!("a function named `{name}` already exists, in {}", place.display()))
        .hint("Choose another `--name`")
}

pub fn auth_level(options: &Options) -> &str {
    options.string("authlevel").unwrap_or("function")
}

impl Kind {
    pub fn is_http(self) -> bool {
        matches!(self, Self::Http | Self::EventGridOutput)
    }

    pub fn is_messaging(self) -> bool {
        matches!(self, Self::EventHub | Self::ServiceBusQueue | Self::ServiceBusTopic)
    }

    pub fn is_mcp(self) -> bool {
        matches!(self, Self::McpTool | Self::McpResource | Self::McpPrompt)
    }
}

impl Trigger {
    /// For an app that keeps each function in a folder with a `function.json`. `model` names the newer kind of app.
    pub fn refuse_in_folders(&self, model: &str) -> Result<(), UserError> {
        if self.kind.is_mcp() || matches!(self.kind, Kind::EventGridOutput | Kind::BlobClient) {
            return Err(UserError::new(format!(
                "the `{}` template is for {model}, which this app does not use",
                self.id
            ))
            .hint("Add it to a new app, made with `func init`"));
        }
        Ok(())
    }

    /// What an MCP client sees of a function, by the binding's keys.
    pub fn mcp_properties(&self, name: &str) -> Vec<(&'static str, Value)> {
        match self.kind {
            Kind::McpTool => vec![("toolName", name.into()), ("description", "Greets someone by name.".into())],
            Kind::McpPrompt => vec![("promptName", name.into()), ("description", "Asks for a summary.".into())],
            Kind::McpResource => vec![
                ("uri", format!("docs://{name}").into()),
                ("resourceName", name.into()),
                ("description", "Says what this server is for.".into()),
                ("mimeType", "text/plain".into()),
            ],
            _ => Vec::new(),
        }
    }

    /// The binding's own properties, by their `function.json` keys.
    pub fn properties(&self, options: &Options) -> Vec<(&'static str, Value)> {
        let chosen = self
            .properties
            .iter()
            .map(|&(option, key, default, _)| (key, options.string(option).unwrap_or(default).into()));
        let fixed = match self.kind {
            Kind::EventHub => Some(("cardinality", json!("one"))),
            Kind::CosmosDb => Some(("createLeaseContainerIfNotExists", json!(true))),
            Kind::EventGridBlob => Some(("source", json!("EventGrid"))),
            _ => None,
        };
        chosen.chain(fixed).collect()
    }

    /// A whole `function.json`. `response` names the output of an HTTP function.
    pub fn function_json(&self, options: &Options, response: &str) -> Value {
        let mut trigger = json!({ "name": self.parameter, "type": self.binding_type, "direction": "in" });
        self.properties(options).into_iter().for_each(|(key, value)| trigger[key] = value);
        if self.kind != Kind::Http {
            return json!({ "bindings": [trigger] });
        }
        trigger["authLevel"] = auth_level(options).into();
        trigger["methods"] = json!(["get", "post"]);
        json!({ "bindings": [trigger, { "name": response, "type": "http", "direction": "out" }] })
    }

    /// Adds what the user must do before the function can run, and the connection to the local broker.
    pub fn with_notes(&self, mut plan: Plan, request: &CreateFromTemplate) -> Plan {
        let options = &request.options;
        let connection =
            self.properties(options).into_iter().find(|(key, value)| *key == "connection" && value != STORAGE.2);
        if let Some((_, Value::String(setting))) = connection {
            plan = match self.kind.is_messaging() {
                true => local_broker::connect(plan, &request.directory, &setting),
                false => plan.note(format!("Give it a connection string with `func settings add {setting}`")),
            };
        }
        let needs = |workload| format!("It needs the {workload} workload: run `func workload install {workload}`");
        match self.kind {
            Kind::Http | Kind::Timer | Kind::Queue | Kind::Blob | Kind::BlobClient => plan,
            Kind::EventGridBlob => plan.note("Here an upload runs it. In Azure it needs an Event Grid subscription"),
            Kind::EventGrid => plan.note(needs("eventgrid")).note("While the app runs, try `func eventgrid send`"),
            Kind::EventGridOutput => {
                self.properties(options).iter().fold(plan.note(needs("eventgrid")), |plan, (key, setting)| {
                    let what = if *key == "topicKeySetting" { "key" } else { "URL" };
                    plan.note(format!(
                        "Give it the topic's {what} with `func settings add {}`",
                        setting.as_str().unwrap_or_default()
                    ))
                })
            }
            Kind::McpTool | Kind::McpResource | Kind::McpPrompt => {
                plan.note(needs("mcp")).note("While the app runs, try `func mcp list` and `func mcp call`")
            }
            Kind::EventHub | Kind::ServiceBusQueue | Kind::ServiceBusTopic => {
                let command = if self.kind == Kind::EventHub { "eventhubs" } else { "servicebus" };
                let entity = self.properties(options).swap_remove(0).1;
                let sending = format!("func {command} send {} hello", entity.as_str().unwrap_or_default());
                plan.note(needs("messaging")).note(format!("While the app runs, try `{sending}`"))
            }
            Kind::CosmosDb => {
                plan.note("This trigger needs Microsoft's host: run it with `func start --host host-microsoft`")
            }
        }
    }
}
