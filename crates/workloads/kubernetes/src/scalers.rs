//! The KEDA scaler for each trigger that has one.

use func_files::jsonc;
use func_workload_sdk::{Env, UserError};
use serde_json::{Value, json};

const STORAGE: &str = "AzureWebJobsStorage";

pub(crate) fn for_trigger(trigger: &Value, settings: &Env) -> Result<Option<Value>, UserError> {
    let raw =
        |key| trigger.as_object().and_then(|fields| jsonc::get(fields, key)?.as_str()).filter(|text| !text.is_empty());
    let field = |key| raw(key).map(|text| expand(text, settings)).transpose();
    // The host tries the prefixed name first; KEDA needs the one that exists.
    let connection = |key, default: &str| {
        raw(key).map_or(default.to_owned(), |name| {
            Some(format!("AzureWebJobs{name}"))
                .filter(|long| settings.contains_key(long))
                .unwrap_or_else(|| name.replace(':', "__"))
        })
    };
    let (kind, metadata) = match raw("type").unwrap_or_default().to_lowercase().as_str() {
        "queuetrigger" => (
            "azure-queue",
            json!({ "queueName": field("queueName")?.map(|name| name.to_lowercase()), "connectionFromEnv": connection("connection", STORAGE) }),
        ),
        "blobtrigger" => {
            let path = field("path")?.unwrap_or_default();
            let (container, pattern) = path.split_once('/').unwrap_or((&path, ""));
            let prefix =
                pattern.split('{').next().and_then(|literal| literal.rsplit_once('/')).map(|(folder, _)| folder);
            (
                "azure-blob",
                json!({ "blobContainerName": container, "blobPrefix": prefix, "connectionFromEnv": connection("connection", STORAGE) }),
            )
        }
        "servicebustrigger" => (
            "azure-servicebus",
            json!({
                "queueName": field("queueName")?, "topicName": field("topicName")?, "subscriptionName": field("subscriptionName")?,
                "connectionFromEnv": connection("connection", "AzureWebJobsServiceBus"),
            }),
        ),
        "eventhubtrigger" => (
            "azure-eventhub",
            json!({
                "eventHubName": field("eventHubName")?, "consumerGroup": field("consumerGroup")?.unwrap_or_else(|| "$Default".into()),
                "checkpointStrategy": "blobMetadata", "blobContainer": "azure-webjobs-eventhub",
                "connectionFromEnv": connection("connection", ""), "storageConnectionFromEnv": STORAGE,
            }),
        ),
        "kafkatrigger" => (
            "kafka",
            json!({ "bootstrapServers": field("brokerList")?, "topic": field("topic")?, "consumerGroup": field("consumerGroup")? }),
        ),
        "rabbitmqtrigger" => (
            "rabbitmq",
            json!({
                "queueName": field("queueName")?, "mode": "QueueLength", "value": "20", "hostFromEnv": connection("connectionStringSetting", ""),
            }),
        ),
        _ => return Ok(None),
    };
    Ok(Some(json!({ "type": kind, "metadata": metadata })))
}

/// Replaces each `%NAME%`, since KEDA does not.
fn expand(text: &str, settings: &Env) -> Result<String, UserError> {
    let part = |(position, part): (usize, &str)| match position % 2 {
        0 => Ok(part.to_owned()),
        _ => func_stack::setting(settings, &part.replace(':', "__")).ok_or_else(|| {
            UserError::new(format!("a trigger uses `%{part}%`, which is not set"))
                .hint(format!("Run `func settings add {part}`"))
        }),
    };
    text.split('%').enumerate().map(part).collect()
}
