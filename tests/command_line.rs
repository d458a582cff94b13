//! Manners, hints, settings and telemetry.

use crate::support::*;

#[test]
fn the_version_is_one_bare_line_whatever_the_state_of_the_home() {
    let sandbox = Sandbox::new();
    sandbox.write("../home/workloads.json", "broken").write("func.json", "broken");
    for spelling in ["--version", "-v", "version"] {
        assert_eq!(sandbox.func(spelling).ok().text(), concat!(env!("CARGO_PKG_VERSION"), "\n"));
    }
}

#[test]
fn a_missing_workload_gets_its_install_command() {
    let sandbox = Sandbox::new();
    sandbox.func("init --stack python").fails(&["func workload install python"]);
    sandbox.func("init").fails(&[
        "install python",
        "install node",
        "install dotnet",
        "install java",
        "install powershell",
    ]);
    sandbox.write("package.json", "{}").write("host.json", r#"{"version": "2.0"}"#);
    for command in ["init", "pack", "new --list", "start"] {
        sandbox.func(command).fails(&["func workload install node"]);
    }
    sandbox
        .write("local.settings.json", r#"{"Values": {"FUNCTIONS_WORKER_RUNTIME": "python"}}"#)
        .func("pack")
        .fails(&["func workload install python"]);
    sandbox.func("workload install python").ok();
    sandbox.func("start").fails(&["Run 'func workload install host' to install the host runtime."]);
    assert_eq!(sandbox.installed().len(), 1);
}

#[test]
fn every_v4_command_leads_somewhere() {
    let sandbox = Sandbox::new();
    for alias in ["azure", "kubernetes", "durable"] {
        let hint = format!("'{alias}' is now provided by a workload. Install it with 'func workload install {alias}'.");
        assert_has(&sandbox.func(&format!("{alias} some thing --flag")).outcome().stderr, &[&hint]);
    }
    let gone = "azure login,azure storage list,azure functionapp logstream app,kubernetes install,kubernetes logs,durable delete-task-hub,\
        extensions list,bundles list,azurecontainerapps deploy,settings encrypt,azure --verbose login,deploy,logs,GetExtensionBundlePath";
    for _ in ["before the workloads are installed", "and after"] {
        for command in gone.split(',') {
            let outcome = sandbox.func(command).outcome();
            assert!(
                outcome.code != 0
                    && outcome.stderr.contains("is not part of this version")
                    && outcome.stderr.contains("hint:"),
                "{command}: {}",
                outcome.text()
            );
        }
        sandbox.func("workload install azure kubernetes durable").ok();
    }
    sandbox.func("azure functionapp publish app --python").fails(&["not in a Functions project"]);
    sandbox.func("Azure functionapp publish app").exits(2, &["`func azure`"]);
    sandbox.func("serve").exits(2, &["func start"]);
    sandbox.func("strat").exits(2, &["start"]);
}

#[test]
fn settings_are_edited_in_place_and_hidden_by_default() {
    let sandbox = Sandbox::new();
    let original = "{\r\n\t// keep me\r\n\t\"values\": {\r\n\t\t\"a\": \"first-secret\",\r\n\t},\r\n}\r\n";
    sandbox.write("host.json", "{}").write("local.settings.json", utf16(original));
    sandbox.func("settings add b 'two words'").ok();
    sandbox.func("settings list").says(&["a", "b"]).never_says("first-secret");
    sandbox.func("settings list -a").says(&["first-secret", "two words"]);
    sandbox.func("settings remove b").ok();
    assert_eq!(std::fs::read(sandbox.path("local.settings.json")).unwrap(), utf16(original));
    sandbox.func("settings add Db Server=x --connectionString").ok();
    sandbox.func("settings list --showValue").says(&["Server=x"]);
    for value in ["-?", "--python"] {
        sandbox.func("settings add odd").arg(value).ok();
        sandbox.func("settings list -a").says(&[value]);
    }
    sandbox.func("settings add c").exits(2, &["VALUE"]);
}

#[test]
fn broken_settings_are_located_without_showing_a_value() {
    let sandbox = Sandbox::with("host python");
    sandbox.copy("examples/apps/python").write("local.settings.json", "{\"Values\":\n{\"a\":\"hush\" \"b\":\"2\"}}");
    for command in ["start", "pack", "settings list", "settings add c d"] {
        sandbox.func(command).fails(&["local.settings.json:2:"]).never_says("hush");
    }
    sandbox
        .write("local.settings.json", r#"{"IsEncrypted": true, "Values": {"a": "x"}}"#)
        .func("start")
        .fails(&["encrypted", "decrypt"]);
}

#[test]
fn telemetry_has_four_fields_a_cap_and_three_off_switches() {
    let sandbox = Sandbox::new();
    sandbox.install(&Package::command("Acme.Hello", "1.0.0")).remove("../home/telemetry.jsonl");
    for variable in ["FUNC_CLI_TELEMETRY_OPTOUT", "FUNCTIONS_CORE_TOOLS_TELEMETRY_OPTOUT", "DO_NOT_TRACK"] {
        sandbox.func("hello").env(variable, "1").ok();
    }
    assert!(!sandbox.has("../home/telemetry.jsonl"));
    sandbox.func("hello").ok();
    sandbox.func("workload install private-name").fails(&[]);
    sandbox.func("hello").env("FAULT", r#"{"exit": 1}"#).fails(&[]);
    let records: Value =
        sandbox.read("../home/telemetry.jsonl").lines().map(|line| line.parse::<Value>().unwrap()).collect();
    assert_eq!(
        records[0].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["command", "workload-id", "outcome", "duration"]
    );
    assert_eq!(column(&records, "outcome"), ["success", "user-error", "workload-error"]);
    assert_eq!(records[0]["command"], "contributed");
    assert!(records[0]["workload-id"] == "hello" && !records.to_string().contains("private-name"));
    sandbox.write("../home/telemetry.jsonl", "{}\n".repeat(2_000_000)).func("hello").ok();
    assert!(sandbox.read("../home/telemetry.jsonl").len() < 2_000_000);
}

#[test]
fn colour_is_for_terminals_and_obeys_no_color() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.func("pack").on_terminal().finish().stdout, &["\u{1b}[1m"]);
    sandbox.func("pack").env("NO_COLOR", "1").on_terminal().finish().never_says("\u{1b}[1m");
    assert_eq!(sandbox.func("pack").fails(&[]).stdout, "");
}
