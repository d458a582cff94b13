//! The local broker, as Microsoft's unchanged .NET clients find it.

use crate::support::LocalBroker;

#[test]
fn the_dotnet_clients_work() {
    let broker = LocalBroker::new();
    broker.sandbox.copy("tests/fixtures/broker_clients/dotnet");
    broker.sandbox.command("dotnet build --disable-build-servers --output out").ok();
    let _running = broker.serve();
    let said = broker.sandbox.command(&format!("dotnet out/Clients.dll {}", broker.port)).ok().stdout;
    assert_eq!(said, "settlements passed\nsessions passed\nrefusals passed\nhubs passed\n");
}
