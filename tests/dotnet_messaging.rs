//! Service Bus and Event Hubs through the real .NET SDK.

use crate::support::*;

#[test]
fn the_csharp_templates_run_and_a_function_settles_its_message() {
    let bus = Bus { sandbox: Sandbox::with_dotnet(), port: free_port() };
    let sandbox = &bus.sandbox;
    sandbox.func("workload install messaging").ok();
    sandbox.func("init --worker-runtime dotnet-isolated").ok();
    for (template, name) in [("servicebus-queue", "work"), ("servicebus-topic", "news"), ("eventhub", "watch")] {
        sandbox.func(&format!("new -t {template} -n {name}")).ok().never_says("dotnet add package");
    }
    sandbox.replace("local.settings.json", "sb://localhost;", &format!("sb://localhost:{};", bus.port));
    let client = r#"<PackageReference Include="Azure.Messaging.ServiceBus" Version="7.*" /><FrameworkReference"#;
    sandbox.copy("tests/apps/messaging-dotnet").replace("App.csproj", "<FrameworkReference", client);
    let app = sandbox.func("start").with_small_extensions().serve();
    sandbox.func("servicebus send updates to-topic").ok();
    sandbox.func("eventhubs send events to-hub").ok();
    sandbox.func("servicebus send manual tea").ok();
    app.wait_for("Deferred tea, number 1, in delivery 1, with status 0");
    ["Message: to-topic", "Event: to-hub", "Message: from the official client"]
        .iter()
        .for_each(|line| app.wait_for(line));
    bus.wait_until_it_holds("manual", [0, 1, 0]);
}
