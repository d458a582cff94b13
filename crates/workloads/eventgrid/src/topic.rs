//! Where an output binding publishes, by the app's settings.

use func_binding_kit::field;
use func_workload_sdk::LoadBindings;
use reqwest::Url;
use serde_json::Value;

pub(crate) struct Topic {
    pub(crate) endpoint: Url,
    /// Without one, the user's Microsoft Entra token is sent.
    pub(crate) key: Option<String>,
}

impl Topic {
    pub(crate) fn of(binding: &Value, load: &LoadBindings) -> Result<Self, String> {
        let named = ["topicEndpointUri", "topicKeySetting", "connection"].map(|key| field::text(binding, key));
        let (endpoint_name, key_name) = match named {
            [Some(endpoint), Some(key), None] => (endpoint.to_owned(), Some(key)),
            [None, None, Some(connection)] => (format!("{connection}__topicEndpointUri"), None),
            _ => {
                let rule =
                    "an Event Grid output needs both `topicEndpointUri` and `topicKeySetting`, or `connection` alone";
                return Err(rule.into());
            }
        };
        if endpoint_name.contains("://") {
            return Err("`topicEndpointUri` must be the name of a setting that holds the URL, and not the URL".into());
        }
        let endpoint = load.setting(&endpoint_name).ok_or_else(|| {
            format!("the Event Grid topic's URL is not set; run `func settings add {endpoint_name} <url>`")
        })?;
        let endpoint = Url::parse(&endpoint).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let endpoint = endpoint.ok_or_else(|| format!("the setting `{endpoint_name}` is not an HTTP or HTTPS URL"))?;
        // The name is not shown, since a key that was put there by mistake would reach the log.
        let unset = "the setting that `topicKeySetting` names is not set; add it with `func settings add`";
        let key = key_name.map(|name| load.setting(name).ok_or(unset)).transpose()?;
        if key.is_none() && endpoint.scheme() != "https" && !func_http_client::is_local(&endpoint) {
            return Err(format!("the setting `{endpoint_name}` must be an HTTPS URL, since a token is sent to it"));
        }
        Ok(Self { endpoint, key })
    }

    /// A function's own webhook can stand in for a topic, so that events flow on one machine.
    pub(crate) fn is_local_webhook(&self) -> bool {
        func_http_client::is_local(&self.endpoint) && self.endpoint.path().starts_with("/runtime/webhooks/")
    }
}
