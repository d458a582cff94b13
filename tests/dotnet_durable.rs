//! Durable Functions through the real .NET SDK.

use crate::support::*;

#[test]
fn csharp_runs_every_pattern() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.copy("tests/apps/durable-dotnet").func("workload install durable").ok();
    let hub = Hub { app: sandbox.func("start").with_small_extensions().serve() };
    hub.assert_runs_every_pattern(&sandbox);
    hub.assert_locks_hold();
}

#[test]
fn the_csharp_templates_run() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.copy("tests/apps/durable-dotnet").func("workload install durable").ok();
    sandbox.remove("Patterns.cs");
    sandbox.func("new --template durable-orchestration --name hello-all").ok().never_says("dotnet add package");
    sandbox.func("new --template durable-entity --name Visits").ok();
    Hub { app: sandbox.func("start").with_small_extensions().serve() }.assert_templates_run();
}
