//! Node projects of each kind, started and packed with the real npm and pnpm.

use crate::support::*;

const HOST_JSON: &str = r#"{"version": "2.0"}"#;

fn greeter(expression: &str) -> String {
    format!("require('@azure/functions').app.http('greet', {{ handler: () => ({{ body: {expression} }}) }});")
}

fn project(manifest: Value, expression: &str) -> Sandbox {
    let sandbox = Sandbox::with("host node");
    sandbox
        .write("host.json", HOST_JSON)
        .write("package.json", manifest.to_string())
        .write("i.js", greeter(expression));
    sandbox
}

#[test]
fn generated_and_misfiled_packages_are_shipped_whole() {
    let manifest = json!({ "main": "i.js", "dependencies": { "@prisma/client": "1" }, "devDependencies": { "@azure/functions": "4" } });
    let sandbox = project(manifest, "require('@prisma/client') + require('unlisted')");
    sandbox
        .write("node_modules/@prisma/client/index.js", "module.exports = require('./src/load');")
        .write("node_modules/@prisma/client/src/load.js", "module.exports = require('.prisma/client');")
        .write("node_modules/@prisma/client/README.md", "")
        .write("node_modules/.prisma/client/index.js", "module.exports = 'generated';")
        .write("node_modules/unlisted/index.js", "module.exports = '!';")
        .write("node_modules/.cache/large", "")
        .write(".funcignore", "src\n.*\n*.md\n!node_modules/unlisted\n");
    sandbox.func("pack --no-build").says(&["`@azure/functions`", "devDependencies"]);
    assert_eq!(sandbox.greeting_from("app.zip", "node"), "generated!");
    assert!(
        !crate::pack::names(&sandbox, "app.zip").iter().any(|name| name.contains(".cache") || name.ends_with(".md"))
    );
}

#[test]
fn ignoring_node_modules_leaves_them_out_only_where_the_app_can_run_without() {
    let sandbox = project(json!({ "main": "i.js", "dependencies": { "@azure/functions": "4" } }), "'hello'");
    sandbox.write(".funcignore", "node_modules\n").func("pack").says(&["in spite of .funcignore:1"]);
    assert_eq!(sandbox.greeting_from("app.zip", "node"), "hello");
    sandbox.func("pack --remote-build").ok();
    assert_eq!(crate::pack::names(&sandbox, "app.zip"), ["host.json", "i.js", "package.json"]);
    sandbox.write("i.js", "const bundled = require('node:fs');").func("pack").says(&["left out by .funcignore:1"]);
    assert_eq!(crate::pack::names(&sandbox, "app.zip"), ["host.json", "i.js", "package.json"]);
}

#[test]
fn a_pnpm_workspace_without_a_lock_file_is_installed_and_its_siblings_are_built() {
    let sandbox = Sandbox::new();
    sandbox.func("workload install host node").ok();
    sandbox.link("../bin/pnpm", checkout("node_modules/.bin/pnpm"));
    let func = |arguments| sandbox.func(arguments).env("npm_config_store_dir", sandbox.path("../store"));
    let sibling = |name: &str, needs: Value, build: &str| {
        let manifest = json!({ "name": name, "version": "1.0.0", "main": "out.js", "dependencies": needs, "scripts": { "build": build } });
        sandbox.write(&format!("libs/{name}/package.json"), manifest.to_string());
    };
    sibling("words", json!({}), "cp in.js out.js");
    sibling("shared", json!({ "words": "workspace:*" }), "cp node_modules/words/out.js out.js");
    let api = json!({ "main": "i.js", "dependencies": { "@azure/functions": "4.7.0", "shared": "workspace:*" } });
    sandbox
        .write("pnpm-workspace.yaml", "packages: [api, 'libs/*']")
        .write("libs/words/in.js", "module.exports = 'first';")
        .write("api/package.json", api.to_string())
        .write("api/host.json", HOST_JSON)
        .write("api/i.js", greeter("require('shared')"));
    assert_eq!(func("start api").serve().get("/api/greet").text(), "first");
    assert!(sandbox.has("pnpm-lock.yaml") && !sandbox.has("api/package-lock.json"));
    func("start api --list").ok().never_says("Building");
    sandbox.replace("libs/words/in.js", "first", "later");
    func("pack api").ok();
    assert_eq!(sandbox.greeting_from("api.zip", "node"), "later");
    sandbox.remove("libs/shared/out.js");
    func("pack api --no-build").fails(&["`shared` is not built", "out.js"]);
}

#[test]
fn core_tools_downloads_nothing_while_other_install_scripts_run() {
    let tools = json!({ "azure-functions-core-tools": "file:../tools.tgz", "other": "file:../other.tgz" });
    let sandbox = project(json!({ "main": "i.js", "devDependencies": tools }), "'hello'");
    // The real package runs the same script, which fails without a way to Microsoft's servers.
    for (name, file, script) in [
        ("azure-functions-core-tools", "tools", "process.exit(1)"),
        ("other", "other", "require('fs').writeFileSync('ran', '')"),
    ] {
        let manifest = json!({ "name": name, "version": "4.0.0", "scripts": { "postinstall": "node lib/install.js" } });
        sandbox.write("../package/package.json", manifest.to_string()).write("../package/lib/install.js", script);
        sandbox.command(&format!("tar -C .. -czf ../{file}.tgz package")).ok();
    }
    sandbox.func("start --list").says(&["greet", "Skipping the download"]);
    assert!(sandbox.has("node_modules/other/ran"));
}

#[test]
fn a_build_that_deletes_the_entry_point_is_named() {
    let sandbox = project(json!({ "main": "build/i.js", "scripts": { "build": "rm -rf build" } }), "'hello'");
    for command in ["start --list", "pack"] {
        sandbox.write("build/i.js", greeter("'hello'")).func(command).fails(&[
            "deleted `build/i.js`",
            "rm -rf build",
            "--no-build",
        ]);
        sandbox.func(command).fails(&["does not write `build/i.js`", "--no-build"]).never_says("build the app");
    }
    sandbox.write("build/i.js", greeter("'hello'")).func("start --list --no-build").says(&["greet"]);
}

#[test]
fn main_loads_literal_names_first_and_then_each_glob() {
    for (main, expected) in [
        ("src/{functions/*.js,z/otel.js,b.js,gone.js}", "z/otel b functions/a functions/c"),
        ("src/{z/*.js,{b,functions/{c,a}}.js,**/*.js}", "b functions/c functions/a z/otel"),
        ("src/functions", "functions/a functions/c"),
    ] {
        let sandbox = project(json!({ "main": main }), "globalThis.order.join(' ')");
        for name in ["z/otel", "b", "functions/a", "functions/c"] {
            let code = format!("(globalThis.order ??= []).push('{name}'); require(process.cwd() + '/i.js');");
            sandbox.write(&format!("src/{name}.js"), code);
        }
        assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), expected, "{main}");
    }
}

#[test]
fn an_app_that_registers_in_code_starts_without_the_v3_sdk() {
    let sandbox = project(json!({ "main": "i.js", "dependencies": { "@azure/functions": "4" } }), "'hello'");
    sandbox.write("old/function.json", r#"{"bindings": []}"#).stand_in("npm", "exit 1");
    assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), "hello");
    assert_has(&sandbox.read("../calls"), &["@azure/functions@3"]);
}

#[test]
fn dependencies_that_cannot_be_read_fail_the_pack_by_name() {
    let sandbox = project(json!({ "main": "i.js" }), "'hello'");
    sandbox.write("deno.json", r#"{"imports": {"a": "npm:a"}}"#).func("pack").fails(&["deno.json", "package.json"]);
    sandbox.remove("deno.json");
    sandbox.write("package.json", json!({ "main": "i.js", "dependencies": { "absent": "1" } }).to_string());
    sandbox.write(".pnp.cjs", "").func("pack").fails(&[".pnp.cjs", "nodeLinker"]);
    sandbox.remove(".pnp.cjs");
    sandbox.write("bun.lock", "").func("pack").env("PATH", sandbox.path("../bin")).fails(&["bun.lock"]);
    for (content, place) in
        [("{\n  // mine\n}".into(), "package.json:2:3"), (utf16("{}"), "UTF-8"), ("{\"a\": ".into(), "package.json:1:")]
    {
        sandbox.write("package.json", content);
        ["pack --no-build", "start"]
            .iter()
            .for_each(|command| _ = sandbox.func(command).fails(&["package.json", place]));
    }
    assert!(!sandbox.has("app.zip"));
}
