//! An app whose Service Bus and Event Hubs connection leads to a local broker on a port of its own.

use super::{App, Background, Run, Sandbox, Value, eventually, free_port, json};

pub(crate) struct Bus {
    pub(crate) sandbox: Sandbox,
    pub(crate) port: u16,
}

impl Bus {
    /// With the app in `tests/apps/messaging-<stack>`. Locks last three seconds, and a message gets three deliveries.
    pub(crate) fn with(stack: &str) -> Self {
        let (sandbox, port) = (Sandbox::with(&format!("host {stack} servicebus")), free_port());
        let connection = format!(
            "Endpoint=sb://localhost:{port};SharedAccessKeyName=k;SharedAccessKey=v;UseDevelopmentEmulator=true"
        );
        let settings =
            json!({ "IsEncrypted": false, "Values": { "FUNCTIONS_WORKER_RUNTIME": stack, "Bus": connection } });
        sandbox.copy(&format!("tests/apps/messaging-{stack}")).write("local.settings.json", settings.to_string());
        sandbox.write("host.json", r#"{"version": "2.0"}"#);
        if stack == "node" {
            sandbox.write("package.json", r#"{"main": "index.js"}"#);
        }
        Self { sandbox, port }
    }

    pub(crate) fn func(&self, arguments: &str) -> Run {
        self.sandbox.func(arguments).env("FUNC_BROKER_LOCK_SECONDS", "3").env("FUNC_BROKER_MAX_DELIVERY_COUNT", "3")
    }

    /// Waits until a queue has this many messages that are waiting or locked, deferred, and dead.
    #[track_caller]
    pub(crate) fn wait_until_it_holds(&self, path: &str, expected: [u64; 3]) {
        eventually(&format!("{path} to hold {expected:?}"), || {
            let all = self.func("servicebus list --json").json();
            let own = all.as_array().unwrap().iter().find(|own| own["path"] == path).unwrap();
            let count = |key: &str| own[key].as_u64().unwrap();
            [count("active") + count("locked"), count("deferred"), count("deadLetters")] == expected
        });
    }
}

impl Background {
    /// The first `count` or more lines `seen <JSON>` whose `by` is this, as an array.
    #[track_caller]
    pub(crate) fn seen(&self, by: &str, count: usize) -> Value {
        self.wait_for_count(&format!("seen {{\"by\":\"{by}\""), count);
        let said = self.so_far().stdout;
        let lines = said.lines().filter_map(|line| serde_json::from_str::<Value>(line.split_once("seen ")?.1).ok());
        lines.filter(|line| line["by"] == by).collect()
    }
}

impl App {
    #[track_caller]
    pub(crate) fn seen(&self, by: &str, count: usize) -> Value {
        self.process.seen(by, count)
    }
}
