//! The templates for MCP, Event Grid and blob clients, each made with `func new` and then run.

use crate::support::*;

const EXTENSION: &str = "node_modules/@azure/functions-extensions-blob";
/// Stands in for that package, which not every registry offers, with the part of its client that the template uses.
const EXTENSION_CODE: &str = "require('@azure/functions-extensions-base').ResourceFactoryResolver.getInstance()
    .registerResourceFactory('AzureStorageBlobs', (model) => ({
        blobClient: { name: JSON.parse(model.content).BlobName, getProperties: async () => ({ contentLength: 5 }) },
    }));";
const EXTENSION_TYPES: &str = "export declare class StorageBlobClient {
    readonly blobClient: { name: string; getProperties(): Promise<{ contentLength?: number }> };
}";

fn run_each_template(storage: &Storage, language: &str, blob_package: &str) {
    let sandbox = &storage.sandbox;
    let folder = format!("../{language}");
    sandbox.func(&format!("init {folder} --{language}")).ok();
    let func = |arguments: &str| sandbox.func(arguments).within(&folder);
    for (template, options, note) in [
        ("mcp-tool", "-n greet", "func mcp list"),
        ("mcp-resource", "-n about", "func mcp list"),
        ("mcp-prompt", "-n sum-up", "func mcp list"),
        ("eventgrid", "-n heard", "func eventgrid send"),
        ("eventgrid-output", "-n publish", "func settings add EventGridTopicKey"),
        ("eventgrid-blob", &format!("-n announced --path {language}/{{name}}"), "Event Grid subscription"),
        ("blob-client", &format!("-n inspect --path {language}/{{name}}"), blob_package),
    ] {
        func(&format!("new -t {template} {options}")).says(&[note]).never_says("workload install");
    }
    // The app's own trigger is its topic, and a reload brings the setting once the port is known.
    let app = storage.connected(func("start")).env("EventGridTopicKey", "unused").serve();
    let topic = format!("http://127.0.0.1:{}/runtime/webhooks/eventgrid?functionName=heard", app.port);
    func(&format!("settings add EventGridTopicEndpoint {topic}")).ok();
    eventually("the output to work", || app.get("/api/publish").status() == 202);
    app.wait_for("greetings");
    func("eventgrid send --schema cloudevents --subject clouds").ok();
    app.wait_for("clouds");

    assert_eq!(func("mcp call greet name=Ada").ok().stdout, "Hello, Ada!\n");
    assert_eq!(func("mcp call docs://about").ok().stdout, "This server greets people.\n");
    assert_eq!(func("mcp call sum-up text=Tea").ok().stdout, "Summarize this in one sentence: Tea\n");

    app.wait_for("Blob a.txt holds 5 bytes");
    app.wait_for(if language == "python" { "Blob python/a.txt holds 5 bytes" } else { "Blob: " });
    let handshake = send(app.port, "OPTIONS /runtime/webhooks/blobs?functionName=announced", &[], b"");
    assert_eq!(handshake.status(), 200);
}

#[test]
fn each_runs_in_python_javascript_and_typescript() {
    let storage = Storage::new();
    storage.sandbox.func("new --stack python -t mcp-tool -n a --dry-run --json").says(&["func workload install mcp"]);
    storage.sandbox.func("workload install mcp eventgrid").ok();
    storage.client("[upload(container, 'a.txt', b'hello') for container in ('python', 'javascript', 'typescript')]");
    run_each_template(&storage, "python", "azurefunctions-extensions-bindings-blob");
    for language in ["javascript", "typescript"] {
        storage.sandbox.write(&format!("../{language}/{EXTENSION}/index.js"), EXTENSION_CODE);
        storage.sandbox.write(&format!("../{language}/{EXTENSION}/index.d.ts"), EXTENSION_TYPES);
        run_each_template(&storage, language, "npm install @azure/functions-extensions-blob");
    }
}

#[test]
fn an_app_of_the_older_model_is_told_that_they_do_not_fit() {
    let sandbox = Sandbox::with("node");
    sandbox.func("init --worker-runtime node --model V3").ok();
    sandbox.func("new -t mcp-tool -n greet").fails(&["Node's v4 model"]);
    assert!(!sandbox.has("greet"));
    sandbox.func("new -t eventgrid-blob -n announced").ok();
    assert_eq!(sandbox.read_json("announced/function.json")["bindings"][0]["source"], "EventGrid");
}
