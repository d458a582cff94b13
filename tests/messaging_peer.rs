//! Our AMQP client against `rhea`, which shares no code with it or with the local broker, over TLS and with tokens.

use crate::support::*;

const KEY: &str = "c2VjcmV0+/=";
const APP: &str = "const { app, output } = require('@azure/functions');
const tell = (context, what) => context.log(`seen ${JSON.stringify({ by: context.functionName, ...context.triggerMetadata, ...what })}`);
app.serviceBusQueue('order', { connection: 'Bus', queueName: 'orders', handler: (body, context) => {
    tell(context, { length: body.length });
    if (body === 'poison') throw new Error('cannot digest it');
} });
app.serviceBusQueue('misspelt', { connection: 'Bus', queueName: 'absent', handler() {} });
app.eventHub('reading', { connection: 'SignedIn', eventHubName: 'readings', cardinality: 'one', handler: (body, context) => tell(context, { body }) });
app.post('forward', { return: output.serviceBusQueue({ connection: 'Bus', queueName: 'copies' }), handler: (request) => request.text() });";

#[test]
fn it_signs_in_receives_settles_and_sends() {
    let Bus { sandbox, port } = Bus::with("node");
    let certified = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    sandbox.write("../key.pem", certified.signing_key.serialize_pem()).write("../cert.pem", certified.cert.pem());
    let peer = sandbox.command("node").arg(checkout("tests/fixtures/amqp_peer.cjs"));
    let peer = peer.args(&format!("{port} ../key.pem ../cert.pem")).spawn();
    peer.wait_for("Listening");
    let connection =
        |key: &str| format!("Endpoint=sb://localhost:{port}/;SharedAccessKeyName=rule;SharedAccessKey={key}");
    let settings = json!({ "Bus": connection(KEY), "Wrong": connection("other"), "SignedIn__fullyQualifiedNamespace": format!("localhost:{port}") });
    sandbox.write("local.settings.json", json!({ "IsEncrypted": false, "Values": settings }).to_string());
    sandbox.stand_in("az", r#"echo "{\"accessToken\": \"entra-token-$$\", \"expires_on\": $(($(date +%s) + 4))}""#);
    let trusting = |arguments: &str| sandbox.func(arguments).env("SSL_CERT_FILE", sandbox.path("../cert.pem"));

    sandbox.func("servicebus send copies x --connection Bus").fails(&["cannot connect to localhost:", "certificate"]);
    trusting("servicebus send copies x --connection Wrong").fails(&["The signature is invalid (status 401)"]);
    trusting("servicebus send absent x --connection Bus").fails(&["could not be found (amqp:not-found)"]);

    sandbox.write("index.js", APP);
    let from_end = "AzureFunctionsJobHost__extensions__eventHubs__initialOffsetOptions__type";
    let app = trusting("start").env(from_end, "fromEnd").serve();
    let orders = app.seen("order", 2);
    let large = orders.as_array().unwrap().iter().find(|order| order["messageId"] == "m0").unwrap();
    let fields = ["length", "deliveryCount", "lockToken", "enqueuedTimeUtc", "applicationProperties"];
    let expected =
        json!([300_000, 5, "04030201-0605-0807-090a-0b0c0d0e0f10", "2030-01-02T03:04:05.678", { "cups": 2 }]);
    assert_eq!(json!(fields.map(|field| &large[field])), expected);
    peer.wait_for(r#""outcome":"accepted","tag":1"#);
    peer.wait_for(r#""outcome":"modified","tag":0"#);

    let event = &app.seen("reading", 1)[0];
    assert_eq!(
        json!([event["body"], event["offset"], event["partitionContext"]["partitionId"]]),
        json!(["warm", 700, "p1"])
    );
    assert_eq!(peer.seen("selector", 1)[0]["text"], "amqp.annotation.x-opt-offset > '600'");

    app.post("/api/forward", "first");
    app.wait_for("'misspelt' cannot read `absent`");
    // Each token lasts four seconds, and the two audiences of a hub begin with two.
    peer.wait_for_count(r#""type":"jwt""#, 4);
    eventually("a later token", || {
        sandbox.read("../calls").matches("https://eventhubs.azure.net/.default").count() > 1
    });
    // By now the peer has closed the idle link.
    app.post("/api/forward", r#"{"n": 2}"#);
    assert_eq!(column(&peer.seen("message", 2), "body"), ["first", r#"{"n": 2}"#]);
    assert_eq!(column(&peer.seen("message", 2), "type"), ["text/plain", "application/json"]);
    [KEY, "entra-token", "Started the local broker"].iter().for_each(|word| app.process.so_far().never_says(word));
}
