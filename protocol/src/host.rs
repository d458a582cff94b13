use std::{
    net::IpAddr,
    path::{Path, PathBuf},
};

use crate::{BindingOffer, Env, Level, Options};

/// The category of a host's warning about the app itself, such as what will fail in Azure. `func doctor` lists these.
pub const CAUTION: &str = "Host.Caution";

crate::wire! {
    /// A built app: the answer to `worker/prepare`, which the CLI carries to the host.
    #[derive(Default)]
    pub struct App {
        pub worker_runtime: String,
        /// The folder that holds `host.json`.
        pub script_root: PathBuf,
        /// Variables for the worker, laid over the app's settings.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub env: Env,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub worker: Option<Worker>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub watch: Option<Watch>,
        /// Fields that the CLI does not know reach the host unchanged.
        #[serde(flatten)]
        pub other: serde_json::Map<String, serde_json::Value>,
    }

    /// How to start the language worker.
    pub struct Worker {
        /// What the worker speaks, checked against the host's `workerProtocols`.
        pub protocol: String,
        pub command: String,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub args: Vec<String>,
    }

    /// The files whose change reloads the app: globs relative to the project, where `*` stays within a
    /// folder and `**` crosses folders. A folder that `exclude` matches is not entered.
    #[derive(Default)]
    pub struct Watch {
        #[serde(default, deserialize_with = "crate::or_default")]
        pub include: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub exclude: Vec<String>,
    }

    /// Serve the app until cancelled.
    pub struct HostRun {
        pub app: App,
        /// The app's settings, to lay over the inherited environment.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub env: Env,
        pub address: IpAddr,
        pub port: u16,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub options: Options,
        /// The installed packages of kind `content`.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub content: Vec<Content>,
        /// What the user wrote after `--`.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub args: Vec<String>,
        /// The workloads that `bindings/relay` reaches.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub bindings: Vec<BindingOffer>,
        /// Someone is watching, so the events about requests and each `nextRun` are wanted.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub detailed: bool,
    }

    pub struct Content {
        pub id: String,
        pub version: String,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub aliases: Vec<String>,
        pub directory: PathBuf,
    }

    /// Swap in the app as prepared again, and answer once the new code serves.
    pub struct HostReload {
        pub app: App,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub env: Env,
    }

    /// List the app's functions without serving them.
    pub struct HostIndex {
        pub app: App,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub env: Env,
        /// The workloads that `bindings/relay` reaches.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub bindings: Vec<BindingOffer>,
    }

    pub struct FunctionList {
        pub functions: Vec<Function>,
    }

    #[derive(Default)]
    pub struct Function {
        pub name: String,
        /// The bindings, as `function.json` writes them.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub bindings: Vec<serde_json::Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub url: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub disabled: bool,
        /// Why the function does not run.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub error: Option<String>,
        /// The error is only that this host lacks something, which another may have.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub unsupported: bool,
        /// A few words for its line in the list.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub note: Option<String>,
        /// When its schedule comes next, in RFC 3339.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub next_run: Option<String>,
    }

    /// Something that happened in a running host.
    #[serde(tag = "kind", rename_all_fields = "camelCase")]
    pub enum HostEvent {
        /// The app's functions, at start and after each reload.
        Functions { functions: Vec<Function> },
        /// The host has a page about the running app. Sent once, before `ready`.
        Dashboard { dashboard_url: String },
        /// The host serves. Sent once.
        Ready { url: String },
        Log {
            level: Level,
            #[serde(default, deserialize_with = "crate::or_default")]
            category: String,
            message: String,
            #[serde(default, skip_serializing_if = "Option::is_none")]
            invocation_id: Option<String>,
        },
        InvocationStarted {
            function: String,
            invocation_id: String,
            #[serde(default, deserialize_with = "crate::or_default")]
            reason: String,
        },
        InvocationCompleted { function: String, invocation_id: String, succeeded: bool, duration_ms: f64 },
        /// The invocation that has just started is for this HTTP request. A `requestEnded` will follow.
        RequestStarted { invocation_id: String, method: String, path: String },
        /// An HTTP request got its status, from a function or from the host.
        RequestEnded {
            #[serde(default, skip_serializing_if = "Option::is_none")]
            invocation_id: Option<String>,
            method: String,
            /// Without the query, which may hold a key.
            path: String,
            /// Absent if the client left first.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            status: Option<u16>,
            /// A few words on why no function ran, such as the nearest route.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            note: Option<String>,
        },
        /// A kind from a later version, which is ignored.
        #[serde(other)]
        #[schemars(skip)]
        Unknown,
    }
}

impl App {
    /// The project's folder: `projectRoot`, which a stack sets when `scriptRoot` is a build's output.
    pub fn project_root(&self) -> &Path {
        self.other.get("projectRoot").and_then(serde_json::Value::as_str).map_or(&self.script_root, Path::new)
    }
}

impl Function {
    /// The binding that starts the function.
    pub fn trigger(&self) -> Option<&serde_json::Value> {
        self.bindings
            .iter()
            .find(|binding| binding["type"].as_str().is_some_and(|kind| kind.to_ascii_lowercase().ends_with("trigger")))
    }
}
