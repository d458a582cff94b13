//! What VS Code needs for F5. It asks for the language's own debugger and no other extension.

use func_workload_sdk::Plan;
use serde_json::{Value, json};

use crate::pretty_json;

const TASK: &str = "func: start";
const LOOPBACK: &str = "127.0.0.1";
const PIPE: &str = "func-powershell";

/// How a runtime is made to wait for a debugger, and how VS Code attaches to it.
struct Debugger {
    extension: Option<&'static str>,
    env: Value,
    attach: Value,
}

fn debugger(runtime: &str) -> Option<Debugger> {
    let (extension, env, attach) = match runtime {
        "node" => (
            None,
            json!({ "languageWorkers__node__arguments": format!("--inspect={LOOPBACK}:9229") }),
            // A save starts another worker, to which `restart` attaches.
            json!({ "type": "node", "address": LOOPBACK, "port": 9229, "restart": true }),
        ),
        "python" => {
            // The extension's own copy, so that the app need not install one.
            let debugpy = "${extensionInstallFolder:ms-python.debugpy}/bundled/libs/debugpy";
            (
                Some("ms-python.debugpy"),
                json!({ "languageWorkers__python__arguments": format!("\"{debugpy}\" --listen {LOOPBACK}:9091") }),
                json!({ "type": "debugpy", "connect": { "host": LOOPBACK, "port": 9091 } }),
            )
        }
        "java" => {
            let agent = format!("-agentlib:jdwp=transport=dt_socket,server=y,suspend=n,address={LOOPBACK}:5005");
            (
                Some("vscjava.vscode-java-debug"),
                json!({ "languageWorkers__java__arguments": agent }),
                json!({ "type": "java", "hostName": LOOPBACK, "port": 5005 }),
            )
        }
        "powershell" => (
            Some("ms-vscode.powershell"),
            json!({ "PSWorkerCustomPipeName": PIPE }),
            json!({ "type": "PowerShell", "customPipeName": PIPE, "runspaceId": 1 }),
        ),
        // With no process named, the debugger asks which one to attach to.
        "dotnet-isolated" => (Some("ms-dotnettools.csharp"), json!({}), json!({ "type": "coreclr" })),
        _ => return None,
    };
    Some(Debugger { extension, env, attach })
}

pub(crate) fn add_files(plan: Plan, runtime: &str) -> Plan {
    let debugger = debugger(runtime);
    let extensions =
        ["ms-azuretools.vscode-azurefunctions"].into_iter().chain(debugger.iter().flat_map(|one| one.extension));
    let task = json!({
        "label": TASK,
        "type": "shell",
        "command": "func host start",
        "options": { "env": debugger.as_ref().map_or(json!({}), |debugger| debugger.env.clone()) },
        "isBackground": true,
        "problemMatcher": {
            // A matcher must have a pattern, and this one matches no line.
            "pattern": { "regexp": "^\\b$" },
            "background": { "activeOnStart": true, "beginsPattern": "^\\b$", "endsPattern": "Listening on " },
        },
    });
    let plan = plan
        .create(".vscode/extensions.json", pretty_json(&json!({ "recommendations": extensions.collect::<Vec<_>>() })))
        .create(".vscode/tasks.json", pretty_json(&json!({ "version": "2.0.0", "tasks": [task] })));
    let Some(Debugger { attach: Value::Object(attach), .. }) = debugger else { return plan };
    let mut configuration = json!({ "name": "Debug the functions", "request": "attach", "preLaunchTask": TASK });
    attach.into_iter().for_each(|(key, value)| configuration[key] = value);
    plan.create(".vscode/launch.json", pretty_json(&json!({ "version": "0.2.0", "configurations": [configuration] })))
}
