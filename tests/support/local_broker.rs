//! The local broker alone, for clients that are not ours.

use super::{Background, Run, Sandbox, checkout, free_port};

pub(crate) struct LocalBroker {
    pub(crate) sandbox: Sandbox,
    pub(crate) port: u16,
}

impl LocalBroker {
    pub(crate) fn new() -> Self {
        Self { sandbox: Sandbox::with("messaging"), port: free_port() }
    }

    pub(crate) fn serve(&self) -> Background {
        let command = self.sandbox.func(&format!("servicebus serve --port {}", self.port));
        // No lock may run out, however slow the machine.
        let running = command.env("FUNC_BROKER_LOCK_SECONDS", "600").spawn();
        running.wait_for("UseDevelopmentEmulator=true");
        running
    }

    /// A script of `tests/fixtures/broker_clients`, with the port as its first argument.
    pub(crate) fn client(&self, script: &str) -> Run {
        let program = if script.ends_with(".py") { checkout(".venv").join("bin/python") } else { "node".into() };
        self.sandbox
            .program(program)
            .arg(checkout("tests/fixtures/broker_clients").join(script))
            .arg(self.port.to_string())
    }
}
