use crate::{Bindings, OptionSpec};

crate::wire! {
    /// What a workload can do. Each capability that is present brings its requests.
    #[derive(Default)]
    pub struct Capabilities {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub initializer: Option<Initializer>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub detector: Option<Detector>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub templates: Option<StackFilter>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub pack: Option<Packer>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub worker: Option<StackFilter>,
        /// The options of `func start` that `worker/prepare` takes.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub worker_options: Vec<OptionSpec>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub host_launcher: Option<HostLauncher>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub bindings: Option<Bindings>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub commands: Vec<CommandSpec>,
    }

    /// Brings `project/init`.
    #[derive(Default)]
    pub struct Initializer {
        pub stacks: Vec<Stack>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub options: Vec<OptionSpec>,
    }

    /// A kind of project, as `--stack` names it.
    #[derive(Default)]
    pub struct Stack {
        pub id: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub display_name: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub aliases: Vec<String>,
        /// What `--language` takes. The first is the default.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub languages: Vec<String>,
        /// The value of `FUNCTIONS_WORKER_RUNTIME` in such a project; the id when absent.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub worker_runtime: Option<String>,
    }

    /// Brings `project/detect`.
    #[derive(Default)]
    pub struct Detector {
        /// Globs, relative to the project. The detector is asked only when one matches, or there are none.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub markers: Vec<String>,
        /// The values of `FUNCTIONS_WORKER_RUNTIME` that this workload owns.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub worker_runtimes: Vec<String>,
    }

    /// The stacks that a capability serves: by default the initializer's, and without one, any.
    #[derive(Default)]
    pub struct StackFilter {
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub stacks: Vec<String>,
    }

    /// Brings `pack/run`.
    #[derive(Default)]
    pub struct Packer {
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub stacks: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub options: Vec<OptionSpec>,
    }

    /// Brings `host/run`.
    #[derive(Default)]
    pub struct HostLauncher {
        /// The runtimes that it can run, beside any whose worker it speaks to; all when absent.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub worker_runtimes: Vec<String>,
        /// The values of `worker.protocol` that it speaks; absent when it brings its own workers.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub worker_protocols: Vec<String>,
        /// The options of `func start` that it honours.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub options: Vec<OptionSpec>,
        /// It answers `host/reload`.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub reload: bool,
        /// It answers `host/index`.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub index: bool,
        /// How long it may need to exit after `shutdown`, if that is more than usual. At most 30 counts.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub stop_seconds: Option<u64>,
    }

    /// A subcommand of `func`. One with subcommands is a group, and is not run itself.
    #[derive(Default)]
    pub struct CommandSpec {
        pub name: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub description: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub aliases: Vec<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub options: Vec<OptionSpec>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub subcommands: Vec<CommandSpec>,
    }
}

impl Capabilities {
    /// The wire names of the capabilities that are present.
    pub fn names(&self) -> Vec<&'static str> {
        let all = [
            ("initializer", self.initializer.is_some()),
            ("detector", self.detector.is_some()),
            ("templates", self.templates.is_some()),
            ("pack", self.pack.is_some()),
            ("worker", self.worker.is_some()),
            ("hostLauncher", self.host_launcher.is_some()),
            ("bindings", self.bindings.is_some()),
            ("commands", !self.commands.is_empty()),
        ];
        all.into_iter().filter_map(|(name, present)| present.then_some(name)).collect()
    }

    /// The time to exit that the workload asks for; zero for no more than usual.
    pub fn stop_time(&self) -> std::time::Duration {
        let asked = self.host_launcher.as_ref().and_then(|launcher| launcher.stop_seconds);
        std::time::Duration::from_secs(asked.unwrap_or_default().min(30))
    }

    /// The stacks that the workload can scaffold.
    pub fn stacks(&self) -> &[Stack] {
        self.initializer.as_ref().map_or(&[], |initializer| &initializer.stacks)
    }
}

impl CommandSpec {
    pub fn new(name: &str, description: &str) -> Self {
        Self { name: name.to_owned(), description: Some(description.to_owned()), ..Self::default() }
    }

    #[must_use]
    pub fn alias(mut self, alias: &str) -> Self {
        self.aliases.push(alias.to_owned());
        self
    }

    #[must_use]
    pub fn option(mut self, option: OptionSpec) -> Self {
        self.options.push(option);
        self
    }

    #[must_use]
    pub fn subcommand(mut self, subcommand: Self) -> Self {
        self.subcommands.push(subcommand);
        self
    }
}
