//! The Node worker against the habits of Azure's.

use crate::support::*;

const SDK: &str = "const { app } = require('@azure/functions');\n";

fn app_with(code: &str) -> Sandbox {
    let sandbox = Sandbox::with("host node");
    let manifest = json!({ "main": "index.js", "dependencies": { "@azure/functions": "^4.0.0" } });
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("package.json", manifest.to_string());
    sandbox.write("index.js", format!("{SDK}{code}"));
    sandbox
}

#[test]
fn a_log_hook_that_throws_is_ignored() {
    let sandbox = app_with(
        "app.hook.log(() => { throw new Error('sync fault'); });
        app.hook.log(async () => { throw new Error('async fault'); });
        app.hook.log((entry) => void (entry.message += ', hooked'));
        app.get('hello', (request, context) => (context.log('logged'), { body: `${process.pid}` }));",
    );
    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/api/hello").text(), app.get("/api/hello").text());
    app.wait_for("logged, hooked");
    assert!(!app.log().contains("c fault"));
}

#[test]
fn imports_that_nobody_awaits_register_their_functions() {
    let sandbox = app_with(
        "import('./more.mjs');
        Promise.resolve().then(() => app.get('compiled', () => ({ body: 'compiled' })));
        app.hook.appStart(() => void import('./hooked.mjs'));",
    );
    let module =
        |name| format!("import {{ app }} from '@azure/functions'; app.get('{name}', () => ({{ body: '{name}' }}));");
    sandbox.write("more.mjs", module("more") + "import('./deep.mjs');");
    sandbox.write("deep.mjs", module("deep")).write("hooked.mjs", module("hooked"));
    let app = sandbox.func("start").serve();
    for name in ["more", "deep", "compiled", "hooked"] {
        assert_eq!(app.get(&format!("/api/{name}")).text(), name);
    }
    drop(app);
    sandbox.write("deep.mjs", "throw new Error('on purpose');");
    sandbox.func("start --port 0").fails(&["does not load", "on purpose", "deep.mjs"]);
}

#[test]
fn a_late_registration_is_explained_and_harms_nothing() {
    let sandbox = app_with("app.get('early', () => (app.get('late', () => ({})), { body: `${process.pid}` }));");
    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/api/early").text(), app.get("/api/early").text());
    app.wait_for("'late' was registered after the app had started");
    assert_eq!(app.get("/api/late").status(), 404);
}

#[test]
fn a_slow_terminate_hook_is_waited_for() {
    let sandbox = app_with(
        "app.get('hello', () => ({}));
        app.hook.appTerminate(() => new Promise((resolve) => setTimeout(resolve, 1500)).then(() => console.log('flushed')));",
    );
    let log = sandbox.func("start").serve().process.stop(libc::SIGINT).text();
    assert_has(&log, &["Waiting up to 5 s for the app's appTerminate hooks", "flushed"]);
}

#[test]
fn an_endless_terminate_hook_does_not_outlive_the_host() {
    let sandbox = Sandbox::new();
    sandbox.write("index.js", format!("{SDK}app.hook.appTerminate(() => new Promise(() => setInterval(Date, 100)));"));
    let outcome = Wire::start(&sandbox, Wire::node(&sandbox), &json!({})).hang_up();
    assert_has(&outcome.stdout, &["appTerminate hook did not finish in 5 s"]);
}

#[test]
fn a_warmup_function_runs() {
    let sandbox = app_with("app.warmup('warmup', { handler: (value, context) => context.log('warmed by', value) });");
    let app = sandbox.func("start").serve();
    assert_eq!(app.post("/admin/warmup", "").status(), 200);
    app.wait_for("warmed by {}");
}

#[test]
fn v3_is_the_model_until_code_registers_a_function_and_what_azure_drops_draws_a_warning() {
    let sandbox = app_with("app.hook.preInvocation((hook) => hook.invocationContext.log('hooked'));");
    let bindings = json!({ "bindings": [
        { "name": "req", "type": "httpTrigger", "direction": "in" },
        { "name": "$return", "type": "http", "direction": "out" },
    ] });
    let functions = [
        ("plain", "module.exports = async (context) => { context.res = { body: 'plain' }; /* return it */ };"),
        ("hidden", "const set = (c) => { c.res = { body: 'hidden' }; }; module.exports = async (c) => { set(c); };"),
        ("returned", "module.exports = async (c) => { c.res = { body: 'other' }; return { body: 'returned' }; };"),
        ("exported", "exports.other = 1; exports.default = async () => ({ body: 'exported' });"),
        (
            "mixed",
            "require('@azure/functions').app.get('late', () => {}); module.exports = async () => ({ body: 'mixed' });",
        ),
    ];
    for (name, script) in functions {
        sandbox
            .write(&format!("{name}/function.json"), bindings.to_string())
            .write(&format!("{name}/index.js"), script);
    }
    let app = sandbox.func("start").serve();
    ["'plain' is dropped", "'exported' will not load", "'late' was registered"]
        .iter()
        .for_each(|text| app.wait_for(text));
    assert!(!app.log().contains("'hidden' is dropped"));
    for (name, _) in functions {
        assert_eq!(app.get(&format!("/api/{name}")).text(), name);
    }
    app.wait_for("'hidden' is dropped");
    app.process.wait_for_count("hooked", functions.len());
    assert_eq!(app.log().matches("is dropped").count(), 2);
    drop(app);

    let app =
        sandbox.write("index.js", format!("{SDK}app.get('coded', () => ({{ body: 'v4' }}));")).func("start").serve();
    assert_eq!((app.get("/api/coded").text().as_str(), app.get("/api/plain").status()), ("v4", 404));
}
