//! The protocol's methods, whichever transport brings them.

use func_binding_kit::field;
use func_workload_sdk::{Context, InvokeFunction, Level, LoadBindings, Triggered};
use serde_json::{Value, json};

use crate::{
    call::{self, Caller},
    catalog::Catalog,
    entry::{Entry, Kind, without_nulls},
    results,
};

/// The newest comes first. Later revisions have no `initialize`, and their clients fall back to these.
pub(crate) const REVISIONS: [&str; 4] = ["2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05"];
const NO_SUCH_METHOD: i32 = -32601;
const INVALID_PARAMS: i32 = -32602;
const INTERNAL_ERROR: i32 = -32603;

/// One load of the app.
pub(crate) struct App {
    context: Context,
    is_listening: bool,
    pub(crate) catalog: Catalog,
    /// `extensions.mcp` of `host.json`.
    pub(crate) settings: Value,
}

type Refusal = (i32, String);

pub(crate) fn error(id: &Value, code: i32, message: &str) -> Value {
    json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } })
}

impl App {
    pub(crate) fn new(context: &Context, load: &LoadBindings, catalog: Catalog) -> Self {
        let settings = field::at(&load.host_json, "extensions.mcp").clone();
        Self { context: context.clone(), is_listening: load.listen, catalog, settings }
    }

    /// A notification or a response gets no reply.
    pub(crate) async fn reply(&self, message: &Value, caller: &Caller) -> Option<Value> {
        let (id, method) = (message.get("id")?, message["method"].as_str()?);
        Some(match self.run(method, &message["params"], caller).await {
            Ok(result) => json!({ "jsonrpc": "2.0", "id": id, "result": result }),
            Err((code, message)) => error(id, code, &message),
        })
    }

    async fn run(&self, method: &str, params: &Value, caller: &Caller) -> Result<Value, Refusal> {
        let resources = |templates: bool| -> Vec<&Value> {
            let all = self.catalog.of_kind(Kind::Resource);
            all.filter(|entry| entry.is_template() == templates).map(|entry| &entry.listed).collect()
        };
        Ok(match method {
            "initialize" => self.introduction(params),
            "ping" => json!({}),
            "tools/list" => json!({ "tools": self.catalog.listed(Kind::Tool) }),
            "prompts/list" => json!({ "prompts": self.catalog.listed(Kind::Prompt) }),
            "resources/list" => json!({ "resources": resources(false) }),
            "resources/templates/list" => json!({ "resourceTemplates": resources(true) }),
            "tools/call" => self.call(Kind::Tool, params, caller).await?,
            "prompts/get" => self.call(Kind::Prompt, params, caller).await?,
            "resources/read" => self.call(Kind::Resource, params, caller).await?,
            _ => return Err((NO_SUCH_METHOD, format!("Method '{method}' is not available."))),
        })
    }

    fn introduction(&self, params: &Value) -> Value {
        let (setting, changing) = (|key| field::text(&self.settings, key), json!({ "listChanged": true }));
        without_nulls(json!({
            "protocolVersion": REVISIONS.into_iter().find(|own| params["protocolVersion"] == *own).unwrap_or(REVISIONS[0]),
            "capabilities": { "tools": changing, "resources": changing, "prompts": changing },
            "serverInfo": {
                "name": setting("serverName").unwrap_or("Azure Functions MCP server"),
                "version": setting("serverVersion").unwrap_or("1.0.0"),
            },
            "instructions": setting("instructions"),
        }))
    }

    async fn call(&self, kind: Kind, params: &Value, caller: &Caller) -> Result<Value, Refusal> {
        let key = params[if kind == Kind::Resource { "uri" } else { "name" }].as_str().unwrap_or_default();
        let unknown = || (INVALID_PARAMS, format!("Unknown {}: '{key}'", kind.noun()));
        let entry = self.catalog.find(kind, key).ok_or_else(unknown)?;
        let triggered = call::trigger(entry, key, &params["arguments"], caller);
        let Triggered { value, trigger_data } = triggered.map_err(|problem| (INVALID_PARAMS, problem))?;
        let trace = |name| params["_meta"].get(name).or(caller.headers.get(name))?.as_str().map(str::to_owned);
        let request = InvokeFunction {
            function: entry.function.clone(),
            value: Some(value),
            trigger_data,
            reason: Some(format!("An MCP client asked for the {} '{}'.", kind.noun(), entry.key)),
            trace_parent: trace("traceparent"),
            trace_state: trace("tracestate"),
        };
        self.invoke(entry, key, &request).await.or_else(|reason| {
            // As in Azure, a client is not told what the app's code threw.
            let text = if caller.is_command { reason } else { format!("An error occurred invoking '{key}'.") };
            match kind {
                Kind::Tool => Ok(json!({ "content": [results::text_block(&text)], "isError": true })),
                _ => Err((INTERNAL_ERROR, text)),
            }
        })
    }

    async fn invoke(&self, entry: &Entry, key: &str, request: &InvokeFunction) -> Result<Value, String> {
        // The host logs a function's own failure, but knows nothing of these.
        let logged = |problem: String| {
            self.context.log(Level::Error, &problem);
            problem
        };
        if !self.is_listening {
            return Err(logged(format!("'{}' was not run, since the host is draining.", entry.function)));
        }
        let invoked = self.context.invoke_async(request).await;
        let invoked = invoked.map_err(|error| logged(format!("'{}' was not run: {error:#}", entry.function)))?;
        if !invoked.succeeded {
            return Err(invoked.error.map_or_else(|| "The host is stopping.".into(), |error| error.message));
        }
        results::of(entry, key, invoked.returned)
            .map_err(|what| logged(format!("'{}' returned {what}.", entry.function)))
    }
}
