//! What both workers make of the wire's data, for bindings that only a workload brings.

use crate::support::*;

fn parsed(data: &Value) -> Value {
    serde_json::from_str(data["json"].as_str().unwrap_or_else(|| panic!("not JSON: {data}"))).unwrap()
}

fn passes_values_through(wire: &mut Wire) {
    assert_eq!(wire.function("echo")["bindings"][0]["folderName"], "inbox");
    let (result, _) = wire.invoke("echo", &json!({ "value": { "string": "é" } }), b"");
    assert_eq!(result["returned"], json!({ "string": "é" }));
    let (result, attachment) = wire.invoke("echo", &json!({ "value": { "bytes": [1, 2] } }), b"a\xff\0b");
    assert_eq!((&result["returned"], attachment), (&json!({ "bytes": [0, 2] }), b"\xff\0".to_vec()));
    let (result, _) = wire.invoke("echo", &json!({ "value": null }), b"");
    assert_eq!((&result["returned"], &result["error"]), (&Value::Null, &Value::Null));

    for (extra, expected) in [(json!({ "string": "more" }), json!("more")), (Value::Null, Value::Null)] {
        let (result, _) = wire.invoke("both", &json!({ "value": { "string": "x" }, "extra": extra }), b"");
        assert_eq!(result["outputs"][0][0], "out");
        assert_eq!(parsed(&result["outputs"][0][1]), json!({ "extra": expected }));
        assert_eq!(parsed(&result["returned"]), json!(["x"]));
    }

    for items in [json!([{ "string": "a" }, { "string": "b" }]), json!([{ "bytes": [0, 1] }, { "bytes": [1, 1] }])] {
        let trigger_data = json!({ "SystemPropertiesArray": { "json": "[{}, {}]" } });
        let call =
            json!({ "function": "batch", "inputs": { "value": { "list": items } }, "triggerData": trigger_data });
        assert_eq!(parsed(&wire.invoke_with(&call, b"ab").0["returned"]), json!(["a", "b"]));
    }
    assert_eq!(wire.warnings(), "");
}

fn objects() -> Value {
    json!({ "value": { "list": [{ "json": "{\"a\":1}" }, { "json": "2" }] } })
}

#[test]
fn python_passes_unknown_bindings_and_batches_through() {
    let sandbox = Sandbox::new();
    let mut wire = Wire::start(&sandbox, Wire::python(sandbox.copy("tests/apps/python-generic")), &json!({}));
    passes_values_through(&mut wire);
    // As in Azure, JSON stays text.
    assert_eq!(wire.invoke("echo", &objects(), b"").0["returned"], json!({ "string": "[{\"a\":1},2]" }));
    assert_eq!(parsed(&wire.invoke("timed", &json!({ "value": { "json": "{}" } }), b"").0["returned"]), 7);
    let (result, _) = wire.invoke("echo", &json!({ "value": { "list": [{ "string": "a" }] } }), b"");
    assert_eq!(parsed(&result["returned"]), json!(["a"]));
    assert_has(&wire.warnings(), &["a batch goes to a generic binding"]);
}

#[test]
fn node_passes_unknown_bindings_and_batches_through() {
    let sandbox = Sandbox::new();
    let mut wire = Wire::start(&sandbox, Wire::node(sandbox.copy("tests/apps/node-generic")), &json!({}));
    passes_values_through(&mut wire);
    assert_eq!(parsed(&wire.invoke("echo", &objects(), b"").0["returned"]), json!([{ "a": 1 }, 2]));
}

fn batch_of_models() -> Value {
    let model = |start| json!({ "model": { "version": "1.0", "source": "Acme", "contentType": "text/plain", "content": [start, 1] } });
    json!({ "value": { "list": [model(0), model(1)] } })
}

#[test]
fn python_hands_a_batch_of_models_to_any_extension() {
    let code = "import typing, azure.functions as func
from azurefunctions.extensions.base import InConverter, SdkType
class Item(SdkType): pass
class Converter(InConverter, binding='acmeTrigger', trigger=True):
    check_input_type_annotation = classmethod(lambda cls, pytype: True)
    @classmethod
    def decode(cls, data, *, trigger_metadata, pytype):
        return [f'{m.source} {m.version} {m.content_type} {m.content.decode()}' for m in data.value.model_binding_data]
app = func.FunctionApp()
@app.generic_trigger(arg_name='value', type='acmeTrigger')
def items(value: typing.List[Item]): return value";
    let sandbox = Sandbox::new();
    let worker = || Wire::python(sandbox.write("function_app.py", code));
    let mut wire = Wire::start(&sandbox, worker(), &json!({ "sdkTypes": true }));
    assert_eq!(wire.loaded["sdkTypes"], true);
    assert_eq!(wire.function("items")["bindings"][0]["properties"], json!({ "supportsDeferredBinding": true }));
    let (result, _) = wire.invoke("items", &batch_of_models(), b"ab");
    assert_eq!(parsed(&result["returned"]), json!(["Acme 1.0 text/plain a", "Acme 1.0 text/plain b"]));

    let old_host = Wire::start(&sandbox, worker(), &json!({}));
    assert_has(old_host.function("items")["error"].as_str().unwrap(), &["func workload update host"]);
    assert_eq!(old_host.warnings(), "");
}

#[test]
fn node_hands_a_batch_of_models_to_any_extension() {
    let code = "const { app, trigger } = require('@azure/functions');
require('@azure/functions-extensions-base').ResourceFactoryResolver.getInstance()
    .registerResourceFactory('Acme', (models) => models.map((m) => `${m.version} ${m.contentType} ${m.content}`));
app.generic('items', { trigger: trigger.generic({ type: 'acmeTrigger', name: 'value', sdkBinding: true }), handler: (value) => value });";
    let sandbox = Sandbox::new();
    let worker = || Wire::node(sandbox.write("index.js", code));
    let mut wire = Wire::start(&sandbox, worker(), &json!({ "sdkTypes": true }));
    assert_eq!(wire.loaded["sdkTypes"], true);
    let (result, _) = wire.invoke("items", &batch_of_models(), b"ab");
    assert_eq!(parsed(&result["returned"]), json!(["1.0 text/plain a", "1.0 text/plain b"]));
    assert_eq!(wire.logs, [] as [Value; 0]);

    let old_host = Wire::start(&sandbox, worker(), &json!({}));
    assert_has(old_host.function("items")["error"].as_str().unwrap(), &["func workload update host"]);
}

#[test]
fn a_streamed_request_is_answered_even_if_it_comes_after_its_call_has_failed() {
    let sandbox = Sandbox::new();
    let streams =
        "const { app } = require('@azure/functions'); app.setup({ enableHttpStream: true }); app.get('a', () => {});";
    sandbox.copy("tests/apps/python-streaming").write("index.js", streams);
    let request = json!({ "method": "GET", "url": "/", "headers": {}, "query": {}, "params": {}, "body": [0, 0] });
    for worker in [Wire::python(&sandbox), Wire::node(&sandbox)] {
        let mut wire = Wire::start(&sandbox, worker, &json!({}));
        assert!(wire.invoke("unknown", &json!({ "req": { "request": request } }), b"").0["error"].is_string());
        let port = wire.loaded["httpPort"].as_u64().unwrap().try_into().unwrap();
        assert_eq!(send(port, "GET /", &[("x-ms-invocation-id", "1")], b"").status(), 500);
    }
}
