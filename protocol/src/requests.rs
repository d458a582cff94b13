use std::path::PathBuf;

use serde::{Serialize, de::DeserializeOwned};

use crate::{
    App, BindingRead, Capabilities, Env, FunctionList, HostIndex, HostReload, HostRun, InvokeFunction, Invoked,
    LoadBindings, LoadedBindings, ManualTrigger, OptionSpec, Options, Plan, ReadBinding, Relay, ShowView, Triggered,
    View, WriteBinding,
};

/// The parameters of a request, tied to its method name and result.
pub trait Request: Serialize + DeserializeOwned + schemars::JsonSchema + Send + 'static {
    const METHOD: &'static str;
    type Result: Serialize + DeserializeOwned + schemars::JsonSchema + Clone + Send + 'static;
}

macro_rules! requests {
    ($($method:literal: $params:ty => $result:ty,)*) => {$(
        impl Request for $params {
            const METHOD: &'static str = $method;
            type Result = $result;
        }
    )*};
}

requests! {
    "initialize": Initialize => Handshake,
    "project/detect": Detect => Detection,
    "project/init": Init => Plan,
    "templates/list": ListTemplates => TemplateList,
    "templates/create": CreateFromTemplate => Plan,
    "pack/run": Pack => Packed,
    "worker/prepare": Prepare => App,
    "host/run": HostRun => Exit,
    "host/reload": HostReload => (),
    "host/index": HostIndex => FunctionList,
    "bindings/load": LoadBindings => LoadedBindings,
    "bindings/view": ShowView => View,
    "binding/read": ReadBinding => BindingRead,
    "binding/write": WriteBinding => (),
    "trigger/manual": ManualTrigger => Triggered,
    "service/call": crate::CallService => crate::ServiceAnswer,
    "function/invoke": InvokeFunction => Invoked,
    "bindings/relay": Relay => serde_json::Value,
    "command/run": RunCommand => Exit,
    "shutdown": Shutdown => (),
}

crate::wire! {
    /// The first request: agree on a protocol version and learn what the workload can do.
    pub struct Initialize {
        pub protocol_versions: Vec<u32>,
        pub cli: CliInfo,
        /// This machine's runtime identifier, such as `linux-x64`.
        pub rid: String,
        pub package: PackageInfo,
        /// The workload's own writable folder, kept across versions.
        pub data_directory: PathBuf,
    }

    pub struct CliInfo {
        pub version: String,
        /// The running `func`, for a workload that wants to call it.
        pub path: PathBuf,
        /// Optional features of the CLI. `stdoutIsTerminal` is true when a person reads the output.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub capabilities: serde_json::Map<String, serde_json::Value>,
    }

    pub struct PackageInfo {
        pub id: String,
        pub version: String,
        /// The payload. It is read-only.
        pub directory: PathBuf,
    }

    /// The answer to `initialize`.
    pub struct Handshake {
        pub protocol_version: u32,
        /// The prefix of the workload's messages, as in `[python] error: …`.
        pub name: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub display_name: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub description: Option<String>,
        pub capabilities: Capabilities,
    }

    /// Is this directory one of the workload's projects?
    pub struct Detect {
        pub directory: PathBuf,
    }

    pub struct Detection {
        pub confidence: Confidence,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub reason: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub language: Option<String>,
    }

    #[derive(Copy, Eq)]
    pub enum Confidence {
        Yes,
        No,
        Maybe,
    }

    /// Plan a new project. The directory may not exist yet.
    pub struct Init {
        pub directory: PathBuf,
        pub name: String,
        pub stack: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub language: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub options: Options,
    }

    /// List the templates that suit a project, or all of them.
    #[derive(Default)]
    pub struct ListTemplates {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub directory: Option<PathBuf>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub stack: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub language: Option<String>,
    }

    pub struct TemplateList {
        pub templates: Vec<Template>,
    }

    #[derive(Default)]
    pub struct Template {
        pub id: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub name: Option<String>,
        /// Other names that `--template` accepts.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub aliases: Vec<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub description: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub languages: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub options: Vec<OptionSpec>,
    }

    /// Plan a new function from a template.
    pub struct CreateFromTemplate {
        pub directory: PathBuf,
        /// The template's id.
        pub template: String,
        pub name: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub language: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub options: Options,
    }

    /// Build the project and package it for deployment.
    pub struct Pack {
        pub directory: PathBuf,
        /// An absolute path: the artifact if it ends in `.zip`, else the folder for it. When absent, the
        /// artifact goes in the working directory.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub output: Option<PathBuf>,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub no_build: bool,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub options: Options,
    }

    #[derive(Default)]
    pub struct Packed {
        /// What the workload wrote. It may be absent when there is a `folder`.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub artifact: PathBuf,
        /// Have `func` make the zip from this folder, with the project's `.funcignore` and the rules on secrets.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub folder: Option<PathBuf>,
        /// Paths in `folder` that the app cannot run without.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub required: Vec<String>,
        /// Paths in `folder` that must be executable in the zip, whatever their mode on disk.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub executable: Vec<String>,
        /// Nothing was written: the answer only says what the artifact would hold.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub dry_run: bool,
        /// The artifact's size in bytes.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub size: Option<u64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub file_count: Option<u64>,
        /// The artifact's SHA-256, in hexadecimal.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub sha256: Option<String>,
        /// In a dry run, the paths that go in.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub included: Vec<String>,
        /// In a dry run, the paths that stay out.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub excluded: Vec<Exclusion>,
    }

    pub struct Exclusion {
        pub path: String,
        /// The rule that leaves it out, and where that rule comes from.
        pub rule: String,
    }

    /// Build the app and say how its worker starts.
    #[derive(Default)]
    pub struct Prepare {
        pub directory: PathBuf,
        /// The app's settings, to lay over the inherited environment.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub env: Env,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub no_build: bool,
        /// Those of the host that is to run the app. It has none if it brings its own workers.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub worker_protocols: Vec<String>,
        /// The values of `workerOptions`.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub options: Options,
        /// The request will come again when a file is saved, so it pays to keep a compiler or a worker ready.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub watch: bool,
    }

    /// Run one of the workload's commands.
    pub struct RunCommand {
        /// The command's path, such as `["durable", "start-new"]`, with aliases resolved.
        pub command: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub options: Options,
        pub directory: PathBuf,
    }

    #[derive(Copy)]
    pub struct Exit {
        pub exit_code: i32,
    }

    /// Answer, then exit.
    pub struct Shutdown {}
}

impl Detection {
    pub fn yes(reason: impl Into<String>) -> Self {
        Self { confidence: Confidence::Yes, reason: Some(reason.into()), language: None }
    }

    pub fn maybe(reason: impl Into<String>) -> Self {
        Self { confidence: Confidence::Maybe, ..Self::yes(reason) }
    }

    pub fn no() -> Self {
        Self { confidence: Confidence::No, reason: None, language: None }
    }

    #[must_use]
    pub fn language(self, language: &str) -> Self {
        Self { language: Some(language.to_owned()), ..self }
    }
}

impl Exit {
    pub const SUCCESS: Self = Self { exit_code: 0 };
}
