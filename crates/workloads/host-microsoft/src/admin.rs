//! What the host's admin endpoints say of its state and its functions.

use std::time::Duration;

use anyhow::Result;
use func_workload_sdk::Function;
use serde_json::Value;

use crate::routes::Routes;

/// Open without a key, held until the app has started, and never routed to a function.
const PROBE: &str = "runtime/webhooks/func-readiness";

pub(crate) struct Admin {
    client: reqwest::Client,
    origin: String,
}

#[derive(PartialEq)]
pub(crate) enum State {
    Starting,
    Running {
        instance: Option<String>,
    },
    /// It cannot run the app, for this reason, and tries again by itself.
    Stuck(String),
}

impl Admin {
    pub(crate) fn new(origin: String) -> Result<Self> {
        Ok(Self { client: func_http_client::local_builder().timeout(Duration::from_secs(5)).build()?, origin })
    }

    async fn get(&self, path: &str) -> Option<(u16, Value)> {
        let response = self.client.get(format!("{}/{path}", self.origin)).send().await.ok()?;
        Some((response.status().as_u16(), serde_json::from_slice(&response.bytes().await.ok()?).unwrap_or_default()))
    }

    pub(crate) async fn state(&self) -> State {
        match self.get("admin/host/status").await {
            Some((200, status)) => match status["state"].as_str().unwrap_or_default().to_lowercase().as_str() {
                "running" => State::Running {
                    instance: status["instanceId"].as_str().filter(|id| !id.is_empty()).map(str::to_owned),
                },
                "error" => State::Stuck(errors(&status).unwrap_or_else(|| "it gives no reason".into())),
                "offline" => State::Stuck("it is offline while the app has an app_offline.htm".into()),
                _ => State::Starting,
            },
            Some((401, _)) => match self.get(PROBE).await {
                Some((503, _)) => State::Stuck("it tells why only without `--enableAuth`".into()),
                Some(_) => State::Running { instance: None },
                None => State::Starting,
            },
            _ => State::Starting,
        }
    }

    /// Nothing if the host wants a key. Its list also has the functions that are not `allowed`, or did not load.
    pub(crate) async fn functions(&self, routes: &Routes, allowed: &[String]) -> Option<Vec<Function>> {
        let mut functions = Vec::new();
        for entry in self.get("admin/functions").await?.1.as_array()? {
            let name = entry["name"].as_str().unwrap_or_default();
            if !allowed.is_empty() && !allowed.iter().any(|own| own.eq_ignore_ascii_case(name)) {
                continue;
            }
            let status = self.get(&format!("admin/functions/{name}/status")).await;
            functions.push(Function {
                disabled: entry["isDisabled"] == true,
                error: status.and_then(|(_, status)| errors(&status)),
                ..routes.function(name.to_owned(), &entry["config"])
            });
        }
        Some(functions)
    }
}

fn errors(status: &Value) -> Option<String> {
    let errors: Vec<&str> = status["errors"].as_array()?.iter().filter_map(Value::as_str).collect();
    (!errors.is_empty()).then(|| errors.join("\n"))
}
