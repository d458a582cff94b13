//! The protocol as an OpenRPC document.

use func_protocol::*;
use schemars::{JsonSchema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Value, json};

pub(crate) fn open_rpc() -> Value {
    let generator = &mut SchemaSettings::draft07()
        .with(|settings| settings.definitions_path = "/components/schemas".into())
        .into_generator();
    macro_rules! each {
        ($describe:ident: $($message:ty),*) => { vec![$($describe::<$message>(generator)),*] };
    }
    let requests = each!(request: Initialize, Detect, Init, ListTemplates, CreateFromTemplate, Pack, Prepare, HostRun, HostReload, HostIndex, LoadBindings, ShowView, ReadBinding, WriteBinding, ManualTrigger, CallService, InvokeFunction, Relay, RunCommand, Shutdown);
    let notifications = each!(notification: Log, Progress, Output, HostEvents, HostHold, BindingsLost, CancelRequest);
    json!({
        "openrpc": "1.3.2",
        "info": { "title": "The func workload protocol", "version": PROTOCOL_VERSION.to_string() },
        "methods": ([requests, notifications].concat()),
        "components": { "schemas": generator.take_definitions(true) },
    })
}

fn request<R: Request>(generator: &mut SchemaGenerator) -> Value {
    let mut method = method::<R>(R::METHOD, generator);
    method["result"] = json!({ "name": "result", "schema": generator.subschema_for::<R::Result>() });
    method["errors"] = json!([{ "code": USER_ERROR, "message": "The user can fix it" }, { "code": REQUEST_CANCELLED, "message": "Cancelled" }]);
    method
}

fn notification<N: Notification>(generator: &mut SchemaGenerator) -> Value {
    method::<N>(N::METHOD, generator)
}

fn method<Params: JsonSchema>(name: &str, generator: &mut SchemaGenerator) -> Value {
    let schema = Params::json_schema(generator).to_value();
    let is_required =
        |name: &String| schema["required"].as_array().is_some_and(|required| required.contains(&json!(name)));
    let fields = schema["properties"].as_object().into_iter().flatten();
    let mut params: Vec<Value> =
        fields.map(|(name, field)| json!({ "name": name, "required": is_required(name), "schema": field })).collect();
    // OpenRPC wants the required ones first.
    params.sort_by_key(|param| param["required"] == false);
    json!({ "name": name, "description": schema["description"].as_str().unwrap_or_default(), "paramStructure": "by-name", "params": params })
}
