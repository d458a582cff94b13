//! The KEDA scaler for each trigger that has one that works.

use func_files::jsonc;
use func_workload_sdk::{Env, Function, UserError};
use serde_json::{Value, json};

use crate::settings::Settings;

const STORAGE: &str = "AzureWebJobsStorage";

pub(crate) enum NoScaler {
    /// The function can run, in the Deployment that stays up.
    Because(String),
    Invalid(UserError),
}

pub(crate) struct Scalers<'a> {
    pub(crate) settings: &'a Settings,
    /// The Secret is the user's and could not be read, so it may hold more than `settings`.
    pub(crate) may_lack_keys: bool,
}

fn because<T>(reason: impl Into<String>) -> Result<T, NoScaler> {
    Err(NoScaler::Because(reason.into()))
}

pub(crate) fn text<'a>(binding: &'a Value, key: &str) -> Option<&'a str> {
    jsonc::get(binding.as_object()?, key)?.as_str().filter(|text| !text.is_empty())
}

pub(crate) fn kind(binding: &Value) -> String {
    text(binding, "type").unwrap_or_default().to_lowercase()
}

impl Scalers<'_> {
    pub(crate) fn for_function(&self, function: &Function) -> Result<Value, NoScaler> {
        let trigger = function.trigger().unwrap_or(&Value::Null);
        let field = |key| text(trigger, key).map(|text| self.expand(text)).transpose();
        let lower_case = |key| Ok(field(key)?.map(|name: String| name.to_lowercase()));
        let connection = |key, default| self.connection(text(trigger, key).unwrap_or(default));
        let (scaler, metadata) = match kind(trigger).as_str() {
            "queuetrigger" => (
                "azure-queue",
                json!({ "queueName": lower_case("queueName")?, "connectionFromEnv": connection("connection", STORAGE)? }),
            ),
            "servicebustrigger" => {
                let (queue, subscription) = (field("queueName")?, field("subscriptionName")?);
                if queue.iter().chain(&subscription).any(|name| name.contains("/$")) {
                    return because("KEDA does not count dead letters");
                }
                let metadata = json!({
                    "queueName": queue, "topicName": field("topicName")?, "subscriptionName": subscription,
                    "connectionFromEnv": connection("connection", "AzureWebJobsServiceBus")?,
                });
                ("azure-servicebus", metadata)
            }
            // The path of a checkpoint has the hub's name in lower case.
            "eventhubtrigger" => (
                "azure-eventhub",
                json!({
                    "eventHubName": lower_case("eventHubName")?, "consumerGroup": field("consumerGroup")?.unwrap_or_else(|| "$Default".into()),
                    "checkpointStrategy": "blobMetadata", "blobContainer": "azure-webjobs-eventhub",
                    "connectionFromEnv": connection("connection", "")?, "storageConnectionFromEnv": self.connection(STORAGE)?,
                }),
            ),
            "kafkatrigger" => {
                if is_secured(trigger) {
                    return because("KEDA needs a TriggerAuthentication for a broker with TLS or a password");
                }
                // The extension takes each of these for the name of a setting, if there is one.
                let setting = |key| {
                    Ok(field(key)?.map(|text: String| self.settings.value(&text).map_or(text.clone(), str::to_owned)))
                };
                let (servers, group) = (setting("brokerList")?, setting("consumerGroup")?);
                if servers.is_none() || group.is_none() {
                    return because("KEDA needs its `brokerList` and `consumerGroup`");
                }
                ("kafka", json!({ "bootstrapServers": servers, "topic": setting("topic")?, "consumerGroup": group }))
            }
            "rabbitmqtrigger" => (
                "rabbitmq",
                json!({
                    "queueName": field("queueName")?, "mode": "QueueLength", "value": "20", "hostFromEnv": connection("connectionStringSetting", "")?,
                }),
            ),
            "blobtrigger" => return because("KEDA counts all blobs, not the new ones"),
            _ => return because(format!("its trigger is `{}`", text(trigger, "type").unwrap_or_default())),
        };
        if function.bindings.iter().any(|binding| ["durableclient", "orchestrationclient"].contains(&&*kind(binding))) {
            return because("a Durable client must run beside its orchestrators");
        }
        Ok(json!({ "type": scaler, "metadata": metadata }))
    }

    /// The key that holds a connection string, among the names that a host tries.
    fn connection(&self, name: &str) -> Result<String, NoScaler> {
        if name.is_empty() {
            return because("its trigger names no connection");
        }
        let name = self.expand(name)?;
        for name in [format!("AzureWebJobs{name}"), name.clone()] {
            if let Some(key) = self.settings.key(&format!("ConnectionStrings:{name}")).or(self.settings.key(&name)) {
                return Ok(key.to_owned());
            }
            if self.settings.has_section(&name) {
                return because(format!("`{name}` uses an identity, for which KEDA needs a TriggerAuthentication"));
            }
        }
        if self.may_lack_keys { Ok(name.replace(':', "__")) } else { because(format!("`{name}` is not set")) }
    }

    /// Replaces each `%NAME%`, since KEDA does not.
    fn expand(&self, text: &str) -> Result<String, NoScaler> {
        let value = |name: &str| {
            let is_in_own_secret = self.may_lack_keys || self.settings.key(name).is_some();
            let exported = || func_stack::setting(&Env::new(), &name.replace(':', "__")).filter(|_| is_in_own_secret);
            self.settings.value(name).filter(|value| !value.is_empty()).map(str::to_owned).or_else(exported)
        };
        let part = |(position, part): (usize, &str)| match position % 2 {
            0 => Ok(part.to_owned()),
            _ => value(part).ok_or_else(|| {
                let error = UserError::new(format!("a trigger uses `%{part}%`, which is not set"));
                NoScaler::Invalid(error.hint(format!("Run `func settings add {part}`")))
            }),
        };
        text.split('%').enumerate().map(part).collect()
    }
}

fn is_secured(kafka_trigger: &Value) -> bool {
    let is_plain = |protocol: &str| ["notset", "plaintext"].contains(&protocol.to_lowercase().as_str());
    text(kafka_trigger, "username").is_some() || text(kafka_trigger, "protocol").is_some_and(|name| !is_plain(name))
}
