//! Durable Functions on the protobuf wire, through version 2 of the Python SDK.

use crate::support::*;

#[test]
fn the_second_python_sdk_runs_every_pattern() {
    let sandbox = Sandbox::with("host python durable");
    sandbox.copy("tests/apps/durable-python").write("host.json", r#"{"version": "2.0"}"#);
    let registered = "import second_model\napp.register_functions(second_model.bp)\n";
    sandbox.write("function_app.py", sandbox.read("function_app.py") + registered);
    sandbox.command("python3.13 -m venv --without-pip .venv").ok();
    let install = "--python .venv/bin/python install --no-compile azure-functions-durable==2.0.0rc3";
    sandbox.program(checkout(".venv/bin/pip")).args(install).ok();
    let hub = Hub { app: sandbox.func("start").without("VIRTUAL_ENV").serve() };
    hub.assert_runs_every_pattern(&sandbox);
    hub.assert_locks_hold();
}
