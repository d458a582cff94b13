//! PowerShell apps whose functions a test writes.

use super::{Run, Sandbox, Value, json};

impl Sandbox {
    /// An app with the function `greet`. The `pwsh` on PATH keeps its caches and repositories in the sandbox.
    pub(crate) fn for_powershell() -> Self {
        let sandbox = Self::with("host powershell");
        sandbox.copy("tests/apps/powershell").confine_pwsh();
        sandbox
    }

    pub(crate) fn confine_pwsh(&self) -> &Self {
        let real = self.command("sh -c 'command -v pwsh'").ok().stdout;
        let folders = "XDG_DATA_HOME=$SANDBOX/data XDG_CACHE_HOME=$SANDBOX/cache XDG_CONFIG_HOME=$SANDBOX/config";
        self.write("../data/.keep", "");
        self.stand_in("pwsh", &format!("{folders} POWERSHELL_TELEMETRY_OPTOUT=1 exec '{}' \"$@\"", real.trim()))
    }

    pub(crate) fn pwsh(&self, script: &str) -> Run {
        self.command("pwsh -NoProfile -NonInteractive -Command").arg(script)
    }

    pub(crate) fn powershell_function(&self, name: &str, definition: Value, script: &str) -> &Self {
        self.write(&format!("{name}/function.json"), definition.to_string()).write(&format!("{name}/run.ps1"), script)
    }

    /// A function with the HTTP bindings `Request` and `Response`, at `/api/<name>`.
    pub(crate) fn powershell_route(&self, name: &str, script: &str) -> &Self {
        let trigger = json!({ "name": "Request", "type": "httpTrigger", "direction": "in" });
        let response = json!({ "name": "Response", "type": "http", "direction": "out" });
        self.powershell_function(name, json!({ "bindings": [trigger, response] }), script)
    }
}
