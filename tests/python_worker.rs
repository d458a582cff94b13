//! The Python worker against the habits of Azure's.

use crate::support::*;

const APP: &str = "import logging, azure.functions as func\napp = func.FunctionApp()\n";

fn timer() -> Value {
    json!({ "timer": { "json": "{}" } })
}

fn request() -> Value {
    json!({ "req": { "request": { "method": "GET", "url": "/", "headers": {}, "query": {}, "params": {}, "body": [0, 0] } } })
}

#[test]
fn what_azure_refuses_runs_with_a_warning() {
    let sandbox = Sandbox::new();
    let mut wire = Wire::start(&sandbox, Wire::python(sandbox.copy("tests/apps/python-lenient")), &json!({}));
    let at_load = [
        "more than one name for its `FunctionApp`: app, alias",
        "because 'bad' does not",
        "of 'dictionary': 'row' has the type `dict`, which a `table` binding does not take",
        "of 'bare': 'row' is annotated with a bare `Out`",
        "of 'many': its return type, `List[str]`, is not a class",
        "of 'optional_context': 'context' is annotated",
        "of 'retried': `delay_interval` is '00:00:00.5'",
        "of 'document': a `cosmosDB` binding does not take the return type `str`",
    ];
    assert_has(&wire.warnings(), &at_load);
    assert_eq!(wire.warnings().matches("In Azure no function of this app will load").count(), at_load.len());

    let names = "dictionary bare many optional_context retried document nothing nothing number fine_row fine_list";
    for name in names.split(' ') {
        assert_eq!(wire.invoke(name, &timer(), b"").0["error"], Value::Null, "{name}");
    }
    assert_eq!(wire.invoke("cookie", &request(), b"").0["error"], Value::Null);
    let in_calls = ["'nothing' fails when it returns None", "'number' fails when it returns a", "cookie's `Expires`"];
    assert_has(&wire.warnings(), &in_calls);
    assert_eq!(wire.warnings().lines().count(), at_load.len() + in_calls.len());

    let (result, _) = wire.invoke("fine_message", &timer(), b"");
    assert_has(result["returned"]["json"].as_str().unwrap(), &["\"body\"", "\"hello\""]);
}

#[test]
fn a_function_runs_inside_the_callers_trace() {
    let code = "from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider
tracer = TracerProvider().get_tracer('app')
def describe():
    with tracer.start_as_current_span('work') as span:
        context = span.get_span_context()
        assert span.is_recording()
        return f'{context.trace_id:032x} {context.trace_state.get(\"a\")}'
@app.route()
def plain(req): return describe()
@app.route()
async def awaited(req): return describe()";
    let sandbox = Sandbox::with("host python");
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("function_app.py", format!("{APP}{code}"));
    // The real distribution would call Azure.
    sandbox.write(
        "../packages/azure/monitor/opentelemetry.py",
        "def configure_azure_monitor(*, connection_string, logger_name): print('monitor:', connection_string, logger_name)",
    );
    let headers = [("traceparent", Wire::TRACE_PARENT), ("tracestate", "a=b")];
    for setting in ["PYTHON_ENABLE_OPENTELEMETRY", "PYTHON_APPLICATIONINSIGHTS_ENABLE_TELEMETRY", "NEITHER"] {
        let start =
            sandbox.func("start --no-build").env(setting, "true").env("PYTHONPATH", sandbox.path("../packages"));
        let app = start
            .env("APPLICATIONINSIGHTS_CONNECTION_STRING", "key")
            .env("PYTHON_APPLICATIONINSIGHTS_LOGGER_NAME", "shop")
            .serve();
        for name in ["plain", "awaited"] {
            let span = send(app.port, &format!("GET /api/{name}"), &headers, b"").text();
            assert_eq!(span == format!("{} b", &Wire::TRACE_PARENT[3..35]), setting != "NEITHER", "{setting}: {span}");
        }
        if setting.contains("INSIGHTS") {
            app.wait_for("monitor: key shop");
        }
    }
}

#[test]
fn telemetry_that_is_not_installed_costs_only_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("function_app.py", format!("{APP}@app.route()\ndef hello(req): return 'hello'"));
    sandbox.write("../packages/azure/monitor/opentelemetry.py", "raise ImportError('not installed')");
    sandbox.write("../packages/opentelemetry.py", "");
    let worker = Wire::python(&sandbox).arg(sandbox.path("../packages"));
    let mut wire = Wire::start(&sandbox, worker.env("PYTHON_APPLICATIONINSIGHTS_ENABLE_TELEMETRY", "1"), &json!({}));
    assert_eq!(wire.invoke("hello", &request(), b"").0["returned"]["string"], "hello");
    assert_has(&wire.messages().join("\n"), &["`azure-monitor-opentelemetry`", "`opentelemetry-sdk`"]);
}

#[test]
fn the_hooks_of_extensions_run_in_azures_order() {
    let script = "import logging, azure.functions as func
class Wide(func.AppExtensionBase):
    @classmethod
    def post_function_load_app_level(cls, name, directory): logging.info(f'app loaded {name}')
    @classmethod
    def pre_invocation_app_level(cls, logger, context, arguments):
        logger.info(f'app before {context.function_name}')
        arguments['timer'] = 'replaced'
    @classmethod
    def post_invocation_app_level(cls, logger, context, arguments, returned): logger.info(f'app after {returned}')
class Narrow(func.FuncExtensionBase):
    def __init__(self, path): super().__init__(path)
    def post_function_load(self, name, directory): logging.info('function loaded')
    def pre_invocation(self, logger, context, arguments): raise ValueError('on purpose')
    def post_invocation(self, logger, context, arguments, returned): logger.info('function after')
Narrow(__file__)
def main(timer): return timer";
    let sandbox = Sandbox::new();
    let bindings = json!([{ "name": "timer", "type": "timerTrigger" }, { "name": "$return", "type": "queue", "direction": "out" }]);
    let function = json!({ "name": "tick", "directory": sandbox.path("tick"), "scriptFile": sandbox.path("tick/run.py"), "bindings": bindings });
    let start = json!({ "functions": [function] });
    for script in [script.to_owned(), script.replace("def main", "async def main")] {
        let worker = Wire::python(sandbox.write("tick/run.py", script)).env("PYTHON_ENABLE_WORKER_EXTENSIONS", "1");
        let mut wire = Wire::start(&sandbox, worker, &start);
        assert_eq!(wire.invoke("tick", &timer(), b"").0["returned"]["string"], "replaced");
        let mut messages = wire.messages();
        assert_has(messages.remove(3), &["extension Narrow failed", "ValueError: on purpose"]);
        assert_eq!(
            messages,
            ["function loaded", "app loaded tick", "app before tick", "function after", "app after replaced"]
        );
    }
    let turned_off = Wire::start(&sandbox, Wire::python(&sandbox), &start);
    assert_has(&turned_off.warnings(), &["PYTHON_ENABLE_WORKER_EXTENSIONS=1"]);
    assert!(turned_off.messages().is_empty());
}

#[test]
fn debug_records_need_their_setting_and_the_sdk_only_warns() {
    let code = "logging.debug('detail')
sdk = logging.getLogger('azure.functions.AsgiMiddleware')
sdk.info('chatter')
sdk.warning('trouble')
@app.route()
def hello(req): pass";
    let sandbox = Sandbox::new();
    sandbox.write("function_app.py", format!("{APP}{code}"));
    let start = |setting| {
        let worker = Wire::python(&sandbox).env("PYTHON_ENABLE_DEBUG_LOGGING", setting);
        Wire::start(&sandbox, worker, &json!({ "debugLogs": true }))
    };
    assert_eq!(start("1").messages(), ["detail", "trouble"]);
    let without = start("0");
    assert_has(without.messages()[0], &["PYTHON_ENABLE_DEBUG_LOGGING=1"]);
    assert_eq!(without.messages()[1..], ["trouble"]);
}

#[test]
fn fastapi_answers_its_own_exceptions_and_the_call_fails() {
    let sandbox = Sandbox::with("host python");
    let app = sandbox.copy("tests/apps/python-streaming").func("start").serve();
    let missing = app.get("/api/missing");
    assert_eq!((missing.status(), missing.header("x-reason").as_str()), (404, "gone"));
    assert_eq!(missing.body, br#"{"detail":"no such thing"}"#);
    assert_eq!([app.get("/api/forbidden").status(), app.get("/api/exhausted").status()], [403, 500]);
    app.wait_for("'Functions.missing' (Failed");
    assert!(!app.log().contains("Uvicorn"));
}

#[test]
fn a_warmup_function_runs() {
    let code = "@app.warm_up_trigger('context')
def warmup(context: func.warmup.WarmUpContext): logging.info(f'warmed by a {type(context).__name__}')";
    let sandbox = Sandbox::with("host python");
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("function_app.py", format!("{APP}{code}"));
    let app = sandbox.func("start --no-build").serve();
    assert_eq!(app.post("/admin/warmup", "").status(), 200);
    app.wait_for("warmed by a WarmUpContext");
}

#[test]
fn without_bytecode_for_the_app_the_worker_still_keeps_its_own() {
    let sandbox = Sandbox::new();
    let worker = Wire::python(sandbox.copy("tests/apps/python-generic")).env("PYTHONDONTWRITEBYTECODE", "1");
    let _wire = Wire::start(&sandbox, worker, &json!({}));
    eventually("the worker's cache", || sandbox.has("../worker/func_worker/__pycache__"));
    assert!(!sandbox.has("__pycache__"));
}
