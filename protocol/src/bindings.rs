//! Triggers, inputs and outputs that a workload adds to a host. `func` relays between the two.

use std::{collections::BTreeMap, path::PathBuf};

use serde_json::Value;

use crate::Env;

/// The header by which a workload's webhook server knows that a request came through the host.
pub const WEBHOOK_TOKEN_HEADER: &str = "x-func-webhook-token";

/// What a trigger knows beside its value, by name.
pub type TriggerData = BTreeMap<String, BindingValue>;

crate::wire! {
    /// Brings `bindings/load`, and for inputs and outputs, `binding/read` and `binding/write`. Types match in any case.
    #[derive(Default)]
    pub struct Bindings {
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub triggers: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub inputs: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub outputs: Vec<String>,
        /// The names that it serves under `/runtime/webhooks/`.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub webhooks: Vec<String>,
        /// The full names of the gRPC services that it offers to the app's code. They bring `service/call`.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub services: Vec<String>,
        /// It answers `trigger/manual`.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub manual_runs: bool,
        /// The name of its view on the dashboard. It brings `bindings/view`.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub view: Option<String>,
    }

    /// A value that passes between a binding and a function.
    pub enum BindingValue {
        String(String),
        /// JSON, as text.
        Json(String),
        BytesBase64(String),
        /// A batch, whose items are all of one kind.
        List(Vec<BindingValue>),
        /// For a function that asks for an SDK's own type.
        Model(ModelValue),
    }

    pub struct ModelValue {
        /// It names the converter, such as `AzureStorageBlobs`.
        pub source: String,
        pub content_type: String,
        pub content_base64: String,
    }

    /// Take these functions in place of any earlier ones. It comes again after each reload.
    #[derive(Default)]
    pub struct LoadBindings {
        /// The folder that holds `host.json`, which may be a build's output.
        pub script_root: PathBuf,
        /// The project's folder, which stays the same across builds.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub project_root: PathBuf,
        /// Tells this app's stored state from that of other apps.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub host_id: String,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub worker_runtime: String,
        /// The host's address, such as `http://localhost:7071`.
        pub url: String,
        /// The app's settings, to lay over the inherited environment.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub env: Env,
        /// With the overrides from the settings applied. Those are text, whatever they replace.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub host_json: Value,
        /// When false, check the functions and fire no trigger.
        pub listen: bool,
        /// The enabled ones that use its types, with all their bindings, and with `%setting%` filled in.
        pub functions: Vec<BoundFunction>,
        /// What the host sends in the header `x-func-webhook-token`. Refuse a request without it.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub webhook_token: String,
        /// The key that callers need for each of its webhooks, when the host asks for keys.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub webhook_keys: BTreeMap<String, String>,
    }

    pub struct BoundFunction {
        pub name: String,
        /// As `function.json` writes them, with `direction` in lower case.
        pub bindings: Vec<Value>,
    }

    #[derive(Default)]
    pub struct LoadedBindings {
        /// Why a function cannot run, by its name.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub errors: BTreeMap<String, String>,
        /// A few words for a function's line in the list, by its name.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub notes: BTreeMap<String, String>,
        /// A page of its view to show on a function's own page, in place of the usual form, by the function's name.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub pages: BTreeMap<String, String>,
        /// What will go wrong, here or in Azure. Each is shown once, and listed by `func doctor`.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub warnings: Vec<String>,
        /// Where on 127.0.0.1 it serves its webhooks.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub webhook_port: Option<u16>,
    }

    /// Fetch an input for a call.
    pub struct ReadBinding {
        pub function: String,
        /// With `%setting%` and `{expressions}` filled in.
        pub binding: Value,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub trigger_data: TriggerData,
    }

    #[derive(Default)]
    pub struct BindingRead {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub value: Option<BindingValue>,
    }

    /// Store an output of a call, and answer once it is stored.
    pub struct WriteBinding {
        pub function: String,
        /// With `%setting%` and `{expressions}` filled in.
        pub binding: Value,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub trigger_data: TriggerData,
        pub value: BindingValue,
    }

    /// Make what a trigger would hand over, for `func invoke` and the admin route.
    pub struct ManualTrigger {
        pub function: String,
        pub binding: Value,
        /// What the user gave.
        pub input: String,
    }

    pub struct Triggered {
        pub value: BindingValue,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub trigger_data: TriggerData,
    }

    /// From a workload: run a function that has one of its triggers.
    #[derive(Default)]
    pub struct InvokeFunction {
        pub function: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub value: Option<BindingValue>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub trigger_data: TriggerData,
        /// For the log.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub reason: Option<String>,
        /// The W3C trace that the call is part of.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub trace_parent: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub trace_state: Option<String>,
    }

    /// It comes after the function's outputs are stored, and its retry policy is spent.
    #[derive(Default)]
    pub struct Invoked {
        pub succeeded: bool,
        /// The return value, unless a `$return` binding took it.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub returned: Option<BindingValue>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub error: Option<InvocationError>,
        /// The worker died or the host is stopping, so the work should come again.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub interrupted: bool,
    }

    pub struct InvocationError {
        pub message: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub stack: Option<String>,
    }

    /// To a host: an installed workload and its binding types.
    pub struct BindingOffer {
        /// Its package id.
        pub workload: String,
        /// What to call it in messages.
        pub name: String,
        pub bindings: Bindings,
    }

    /// Between a host and `func`, either way: a request for a binding workload, or from one. The answer is passed back.
    pub struct Relay {
        /// Its package id.
        pub workload: String,
        pub method: String,
        pub params: Value,
    }

    /// To a host: a binding workload has ended. The next request for it starts it again.
    pub struct BindingsLost {
        /// Its package id.
        pub workload: String,
        /// How it ended, as a sentence about it would end: `exited with code 1`.
        pub reason: String,
    }
}

impl BindingValue {
    pub fn json(value: &impl serde::Serialize) -> Self {
        Self::Json(serde_json::to_string(value).unwrap_or_else(|_| "null".into()))
    }
}

impl BoundFunction {
    /// Its bindings of one type.
    pub fn of_type<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Value> {
        let is_of_type =
            move |binding: &&Value| binding["type"].as_str().is_some_and(|own| own.eq_ignore_ascii_case(kind));
        self.bindings.iter().filter(is_of_type)
    }
}

impl LoadBindings {
    /// An app setting, found as Azure finds it: in any case, with `__` the same as `:`, and not if it is empty.
    pub fn setting(&self, name: &str) -> Option<String> {
        let fold = |name: &str| name.replace("__", ":").to_lowercase();
        let inherited =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        let found = self.env.clone().into_iter().chain(inherited).find(|(own, _)| fold(own) == fold(name));
        found.map(|(_, value)| value).filter(|value| !value.is_empty())
    }
}
