//! An app with `acme` bindings, and the workload that offers them, which `fixtures/puppet.py` explains.

use super::{App, Package, Sandbox, Value, json};

impl Package {
    pub(crate) fn puppet(id: &str, language: &str) -> Self {
        let (main, interpreter, source, sdk, sdk_source) = match language {
            "python" => (
                "main.py",
                "python3",
                include_str!("../fixtures/puppet.py"),
                "func_workload.py",
                include_str!("../../workload-sdk/python/func_workload.py"),
            ),
            _ => (
                "main.mjs",
                "node",
                include_str!("../fixtures/puppet.mjs"),
                "func-workload.mjs",
                include_str!("../../workload-sdk/node/func-workload.mjs"),
            ),
        };
        Self::bare(id, "1.0.0")
            .manifest(&json!({ "entryPoint": { "path": main, "interpreter": interpreter } }))
            .file(&format!("tools/any/{main}"), source)
            .file(&format!("tools/any/{sdk}"), sdk_source)
    }
}

impl Sandbox {
    /// The app and the workload are both in `language`.
    pub(crate) fn with_puppet(language: &str) -> Self {
        let sandbox = Self::with(&format!("host {language}"));
        let settings = json!({ "Values": { "FUNCTIONS_WORKER_RUNTIME": language, "Shelf": "the-top-shelf" } });
        sandbox.copy(&format!("tests/apps/relayed-{language}")).write("local.settings.json", settings.to_string());
        sandbox.install(&Package::puppet("Example.Acme", language));
        sandbox
    }

    /// Each `bindings/load` that the puppet got.
    pub(crate) fn loads(&self) -> Vec<Value> {
        let text = std::fs::read_to_string(self.path("../loads")).unwrap_or_default();
        text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }
}

impl App {
    #[track_caller]
    pub(crate) fn order(&self, order: &str, argument: impl Into<Value>) -> Value {
        self.post(&format!("/runtime/webhooks/acme/{order}"), argument.into().to_string()).json()
    }

    #[track_caller]
    pub(crate) fn fire(&self, function: &str, value: impl Into<Value>) -> Value {
        self.order("invoke", json!({ "function": function, "value": value.into() }))
    }
}
