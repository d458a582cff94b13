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
