//! The command lines that editors, build plug-ins and scripts written for other versions of `func` send.

use crate::support::*;

/// A project with a stack and a host that only record what they are asked. The host declares `options`.
fn recording(options: &Value) -> Sandbox {
    let sandbox = Sandbox::new();
    let script = json!({
        "capabilities": {
            "detector": { "workerRuntimes": ["acme"] }, "worker": {}, "hostLauncher": { "options": options },
        },
        "worker/prepare": { "result": { "workerRuntime": "acme", "scriptRoot": "/" } },
        "host/run": { "result": { "exitCode": 0 } },
    });
    sandbox.install(&Package::scripted("Acme.Host", "1.0.0", &script));
    sandbox.write("local.settings.json", r#"{"Values": {"FUNCTIONS_WORKER_RUNTIME": "acme"}}"#);
    sandbox
}

fn last_request(sandbox: &Sandbox, method: &str) -> Value {
    let requests = sandbox.read("../requests");
    let mut requests = requests.lines().map(|line| line.parse::<Value>().unwrap());
    requests.rfind(|request| request["method"] == method).unwrap()["params"].clone()
}

#[test]
fn the_flags_of_v4_and_v5_reach_the_host_or_get_a_warning() {
    let sandbox = recording(&json!([
        { "name": "language-worker", "type": "string" },
        { "name": "cors", "type": "string" },
        { "name": "useHttps", "type": "flag" },
    ]));
    let agent = "-agentlib:jdwp=transport=dt_socket,server=y,address=5005";
    let lines = [
        ("start --language-worker -- --inspect=9229 -p 0", json!({ "language-worker": "--inspect=9229" }), ""),
        (&format!("host start -p 0 --language-worker -- {agent} --prefix ."), json!({ "language-worker": agent }), ""),
        ("start -p 0 --language-worker --debug", json!({ "language-worker": "--debug" }), ""),
        ("host start --port 0 --pause-on-error", json!({}), "`--pause-on-error` is ignored"),
        ("start --timeout 60 -p 0 --runtime default", json!({}), "`--timeout` is ignored"),
        ("start -t 60 --timeout=5 -p 0 --debug", json!({}), "`-t` is ignored"),
        ("start --cors * --useHttps true --verbose true -p 0", json!({ "cors": "*", "useHttps": true }), ""),
        ("start --useHttps False --no-build=true -p 0", json!({}), ""),
        ("run --script-root . -p 0 -v 1.0.0 --output compact --no-tui --offline", json!({}), "`--no-tui` is ignored"),
    ];
    for (line, options, warning) in lines {
        sandbox.func(line).says(&[warning]);
        let request = last_request(&sandbox, "host/run");
        assert_eq!(request.get("options").unwrap_or(&json!({})), &options, "{line}");
        assert!(request["args"].as_array().is_none_or(Vec::is_empty), "{line}");
    }
    sandbox.func("start -p 0 --useHttps -- --timeout 5").ok().never_says("ignored");
    assert_eq!(last_request(&sandbox, "host/run")["args"], json!(["--timeout", "5"]));
    sandbox.write("host.json", "{}").func("start --cors local.settings.json host.json -p 0").ok();
    assert_eq!(last_request(&sandbox, "host/run")["options"], json!({ "cors": "*" }));
    sandbox.func("help run").says(&["func start"]);
    sandbox.func("start --runtime inproc8").exits(2, &["isolated worker"]);
    sandbox.func("start --language-worker --").exits(2, &["needs a value"]);
    sandbox.func("start --timeuot 5").exits(2, &["--timeuot"]);
}

#[test]
fn a_workload_keeps_the_names_that_it_declares() {
    let sandbox = recording(&json!([{ "name": "timeout", "type": "integer", "short": "t" }]));
    sandbox.func("start -p 0 -t 60").ok().never_says("ignored");
    assert_eq!(last_request(&sandbox, "host/run")["options"], json!({ "timeout": 60 }));
    sandbox.install(&Package::command("Acme.Run", "7.0.0")).func("run").says(&["7.0.0"]);
}

#[test]
fn steps_that_scripts_take_before_a_start_succeed_when_there_is_nothing_to_do() {
    let sandbox = Sandbox::new();
    sandbox.func("extensions install").fails(&["not in a Functions project"]);
    sandbox.write("host.json", r#"{"version": "2.0", "extensionBundle": {"id": "Some.Bundle"}}"#);
    for line in ["install", "sync", "install -c . --java", "install -p Some.Extension -v 1.0.0 --force -o bin"] {
        sandbox.func(&format!("extensions {line}")).says(&["Nothing to install"]);
    }
    sandbox.write("host.json", "{}").func("extensions install").says(&["warning", "extensionBundle"]);
    sandbox.write("extensions.csproj", "").func("extensions sync").fails(&["dotnet build"]);
    sandbox.func("settings decrypt").says(&["not encrypted"]);
    sandbox.write("local.settings.json", r#"{"IsEncrypted": true}"#).func("settings decrypt").fails(&["v4"]);
}

#[test]
fn init_takes_the_flags_of_v4_and_v5() {
    let sandbox = Sandbox::with("node");
    sandbox.func("init --worker-runtime node --docker-only").ok();
    assert_eq!(
        sandbox.snapshot("").into_keys().collect::<Vec<_>>(),
        [".dockerignore", "Dockerfile"].map(|name| sandbox.path(name))
    );
    sandbox.func("init sub --node --source-control --skip-npm-install --no-bundles").says(&["git init"]);
    assert_eq!(sandbox.read_json("sub/host.json").get("extensionBundle"), None);
    assert_has(&sandbox.func("init --non-interactive").on_terminal().finish().stdout, &["`--stack` is required"]);
}

#[test]
fn a_folder_with_no_project_file_is_already_built() {
    let sandbox = Sandbox::with("dotnet java");
    let script = json!({ "capabilities": { "hostLauncher": {} }, "host/run": { "result": { "exitCode": 0 } } });
    sandbox.install(&Package::scripted("Acme.Host", "1.0.0", &script));
    sandbox.write("App.csproj", "Functions").write("pom.xml", "azure-functions").write("host.json", "{}");
    sandbox.write("bin/Debug/net8.0/functions.metadata", "[]");
    sandbox.write("staged/app.jar", "").write("staged/greet/function.json", r#"{"scriptFile": "../app.jar"}"#);
    for (folder, runtime) in [("bin/Debug/net8.0", "dotnet-isolated"), ("staged", "java")] {
        sandbox.write(&format!("{folder}/host.json"), "{}").func("host start --port 0").within(folder).ok();
        let app = &last_request(&sandbox, "host/run")["app"];
        assert_eq!((&app["workerRuntime"], &app["scriptRoot"]), (&json!(runtime), &json!(sandbox.path(folder))));
    }
}
