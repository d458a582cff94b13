//! The test of a zip: unpacked in an empty folder, with nothing else installed, the app answers.

use super::Sandbox;

impl Sandbox {
    /// What the app in `zip` answers to `GET /api/greet`. This sandbox is moved away meanwhile, so that nothing in the
    /// zip can lean on it.
    #[track_caller]
    pub(crate) fn greeting_from(&self, zip: &str, stack: &str) -> String {
        let azure = Self::new();
        azure.func(&format!("workload install host {stack}")).ok();
        azure.command("python3 -m zipfile -e").arg(self.path(zip)).arg(".").ok();
        azure.command("python3 -m venv --without-pip ../empty").ok();
        let (here, away) = (self.path("../"), azure.path("../away"));
        std::fs::rename(&here, &away).unwrap();
        let start = azure.func(&format!("start --no-build --stack {stack}"));
        let greeting = start.env("VIRTUAL_ENV", azure.path("../empty")).serve().get("/api/greet").text();
        std::fs::rename(away, here).unwrap();
        greeting
    }
}
