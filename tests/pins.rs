//! `func.json`, workload sets and history.

use crate::support::*;

fn with_hello(versions: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    versions.iter().for_each(|version| _ = sandbox.install(&Package::command("Acme.Hello", version)));
    sandbox
}

#[test]
fn a_pin_chooses_the_version_from_any_folder_below_it() {
    let sandbox = with_hello(&["1.0.100", "1.0.105", "1.1.0", "2.0.0"]);
    sandbox.write("deep/er/file", "");
    for (pin, expected) in [
        (json!("1.0.100"), "1.0.100"),
        (json!("1.0.101"), "1.0.105"),
        (json!({ "version": "1.0.100", "rollForward": "latestMinor" }), "1.1.0"),
        (json!({ "rollForward": "latestMajor" }), "2.0.0"),
        (json!(null), "2.0.0"),
    ] {
        sandbox.write("func.json", json!({ "workloads": { "hello": pin } }).to_string());
        assert_eq!(sandbox.func("hello").within("deep/er").ok().stdout.trim(), expected, "{pin}");
    }
    sandbox.write("func.json", utf16("// pinned\r\n{ \"workloads\": { \"Acme.Hello\": \"1.1.0\", }, }"));
    sandbox.func("workload which hello").says(&["1.1.0", "func.json", "2.0.0", "1.0.105"]);
    sandbox.func("workload prune").ok();
    assert_eq!(sandbox.installed(), ["acme.hello 1.1.0", "acme.hello 2.0.0*"]);
}

#[test]
fn a_mistake_names_its_line_and_what_is_accepted() {
    let sandbox = with_hello(&["1.0.0"]);
    for (pin, expected) in [
        (r#"{ "version": "1.0.0", "rollForward": "newest" }"#, "latestFeature"),
        (r#""[1.0,2.0)""#, "version"),
        (r#""1.*""#, "version"),
        (r#"{ "rollForward": "minor" }"#, "latestMajor"),
        ("5", "version"),
        (r#""1.0.0", "Hello": "2.0.0""#, "twice"),
        (r#""1.0.0" "x""#, ""),
    ] {
        sandbox
            .write("func.json", format!("{{\n\"workloads\": {{\n\"hello\": {pin}\n}} }}"))
            .func("hello")
            .fails(&["func.json:3", expected]);
        sandbox.func("--help").ok();
    }
    sandbox.write("func.json", r#"{ "worklaods": {} }"#).func("hello").says(&["worklaods", "`workloads`"]);
}

#[test]
fn a_workload_pinned_by_both_alias_and_id_must_agree_with_itself() {
    let sandbox = with_hello(&["1.0.0", "2.0.0"]);
    sandbox.write("func.json", "{ \"workloads\": {\n\"hello\": \"1.0.0\",\n\"Acme.Hello\": \"2.0.0\" } }");
    for command in ["hello", "workload restore", "doctor"] {
        sandbox.func(command).fails(&["func.json:3", "one workload", "1.0.0", "2.0.0"]);
    }
    sandbox.func("workload pin hello --version 1.0.0").ok();
    assert_eq!(sandbox.read_json("func.json")["workloads"], json!({ "Acme.Hello": "1.0.0" }));
    sandbox.write("func.json", r#"{ "workloads": { "hello": "1.0.0", "acme.hello": "1.0" } }"#);
    sandbox.func("hello").says(&["1.0.0"]);
}

#[test]
fn an_unmet_pin_fails_only_what_needs_it() {
    let sandbox = with_hello(&["1.0.0"]);
    sandbox
        .install(&Package::command("Acme.Other", "1.0.0"))
        .write("func.json", r#"{ "workloads": { "hello": "3.0.0" } }"#);
    sandbox.func("hello").fails(&["func.json", "3.0.0", "1.0.0", "func workload restore"]);
    sandbox.func("other").ok();
    sandbox
        .write("func.json", r#"{ "workloads": { "hello": "3.0.0" }, "errorMessage": "Run ./restore.sh" }"#)
        .func("hello")
        .fails(&["Run ./restore.sh"]);
}

#[test]
fn pin_and_unpin_keep_comments() {
    let sandbox = with_hello(&["1.0.0", "1.1.0"]);
    sandbox.func("workload pin hello").ok();
    assert_eq!(sandbox.read_json("func.json")["workloads"], json!({ "acme.hello": "1.1.0" }));
    sandbox
        .write("func.json", "{\r\n  // why\r\n  \"host\": \"host\"\r\n}\r\n")
        .func("workload pin hello --version 1.0.0 --roll-forward disable")
        .ok();
    assert_has(&sandbox.read("func.json"), &["// why\r\n", "\"disable\""]);
    sandbox.func("hello").says(&["1.0.0"]);
    sandbox.func("workload unpin hello").ok();
    assert!(sandbox.read("func.json").contains("// why") && !sandbox.read("func.json").contains("hello"));
}

#[test]
fn restore_takes_the_exact_version_else_the_best_stable_and_moves_no_pointer() {
    let sandbox = with_hello(&["3.0.0"]);
    let server =
        Feed::of(["1.0.0", "1.0.2", "1.0.3", "1.0.4-rc.1"].map(|version| Package::command("Acme.Hello", version)))
            .serve();
    let restore =
        || sandbox.func("workload restore").env("FUNC_CLI_Workloads__Source", format!("{}/index.json", server.url));
    sandbox.write("func.json", r#"{ "workloads": { "hello": "1.0.1" } }"#);
    restore().ok();
    sandbox.write("func.json", r#"{ "workloads": { "hello": { "version": "1.0.0", "rollForward": "disable" } } }"#);
    restore().ok();
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0", "acme.hello 1.0.3", "acme.hello 3.0.0*"]);
    let before = server.requests().len();
    restore().ok();
    assert_eq!(server.requests().len(), before);
}

#[test]
fn a_pinned_hash_is_enforced() {
    let (sandbox, package) = (Sandbox::new(), Package::command("Acme.Hello", "1.0.0"));
    let pin = |hash: String| {
        json!({ "workloads": { "acme.hello": { "version": "1.0.0", "rollForward": "disable", "sha512": { "any": hash } } } }).to_string()
    };
    sandbox
        .publish(&package)
        .write("func.json", pin(Package::command("Acme.Hello", "2.0.0").sha512()))
        .func("workload restore")
        .fails(&["SHA-512"]);
    sandbox.func("workload install acme.hello").fails(&["SHA-512"]);
    assert!(sandbox.installed().is_empty());
    sandbox.write("func.json", pin(package.sha512())).func("workload restore").ok();
    sandbox.func("hello").ok();
}

#[test]
fn homes_are_searched_in_order_and_a_local_one_moves_with_the_project() {
    let sandbox = with_hello(&["1.0.5"]);
    sandbox.install(&Package::command("Acme.Other", "1.0.0")).publish(&Package::command("Acme.Hello", "1.0.0"));
    let pins = |paths: Value| {
        json!({ "workloads": { "hello": { "version": "1.0.0", "rollForward": "latestPatch" } }, "paths": paths })
            .to_string()
    };
    sandbox.write("one/func.json", pins(json!([".func/home"]))).func("workload restore --local").within("one").ok();
    sandbox.command("mv one moved").ok();
    sandbox.remove("../requests");
    ["--help", "workload list", "workload which hello"]
        .iter()
        .for_each(|command| _ = sandbox.func(command).within("moved").ok());
    assert!(!sandbox.has("../requests"));
    sandbox.func("other").within("moved").exits(2, &[]);

    sandbox.write("moved/func.json", pins(json!(["missing", ".func/home", "$host$"])));
    sandbox.func("hello").within("moved").says(&["1.0.0", ".func/home"]);
    sandbox.func("hello").within("moved").says(&["1.0.0"]).never_says(".func/home");
    sandbox.func("other").within("moved").ok();
}

fn with_sets() -> Sandbox {
    let sandbox = Sandbox::new();
    for (set, version) in [("7.0.0.1", "1.0.0"), ("7.0.0.2", "1.1.0")] {
        sandbox.publish(&Package::command("Acme.Hello", version)).publish(&Package::command("Acme.Other", version));
        sandbox.publish(&Package::set(set, &json!({ "Acme.Hello": version, "Acme.Other": version })));
    }
    sandbox.func("workload install hello --version 1.0.0").ok();
    sandbox.func("workload install other --version 1.0.0").ok();
    sandbox
}

fn set_in_effect(sandbox: &Sandbox) -> String {
    sandbox.func("workload --version").ok().stdout.trim().to_owned()
}

#[test]
fn a_set_moves_every_member_or_none() {
    let sandbox = with_sets();
    let fingerprint = set_in_effect(&sandbox);
    assert!(!fingerprint.starts_with("7.") && fingerprint == set_in_effect(&sandbox));
    sandbox.func("workload update --version 7.0.0.2").ok();
    sandbox.func("workload update --version 7.0.0.1").says(&["7.0.0.2", "7.0.0.1"]);
    sandbox.func("hello").says(&["1.0.0"]);
    sandbox.func("--info").says(&[env!("CARGO_PKG_VERSION"), "7.0.0.1", "hello", "home"]);

    sandbox.publish(&Package::command("Acme.Hello", "1.2.0")).func("workload update --all").ok();
    assert_eq!(set_in_effect(&sandbox), "7.0.0.2", "the newest set wins over a newer member");
    let before = sandbox.installed();
    sandbox.publish(&Package::set("7.0.0.3", &json!({ "Acme.Hello": "1.2.0", "Acme.Other": "9.9.9" })));
    sandbox.func("workload update --version 7.0.0.3").fails(&["9.9.9"]);
    assert_eq!(sandbox.installed(), before);
}

#[test]
fn updating_everything_takes_the_newest_set_that_it_may() {
    let sandbox = with_sets();
    sandbox.func("workload update --version 7.0.0.1").ok();
    sandbox.publish(&Package::command("Acme.Hello", "1.2.0")).publish(&Package::command("Acme.Hello", "2.0.0"));
    sandbox.publish(&Package::set("7.0.0.3", &json!({ "Acme.Hello": "2.0.0" })));
    let vendor = [Package::command("Vendor.Tool", "1.0.0"), Package::set("7.9.0", &json!({ "Vendor.Tool": "1.0.0" }))];
    vendor.iter().for_each(|package| _ = sandbox.write(&format!("vendor/{}", package.file_name()), package.bytes()));
    sandbox.func("workload install tool --source vendor").ok();
    sandbox.func("workload outdated").says(&["Workload set 7.0.0.3"]);
    sandbox.func("workload update --all").says(&["7.0.0.3", "--major", "7.0.0.1 -> 7.0.0.2"]);
}

#[test]
fn an_outage_does_not_take_a_home_off_its_set() {
    let sandbox = with_sets();
    sandbox.func("workload update --version 7.0.0.1").ok();
    sandbox.command("find ../source -name *WorkloadSet* -delete").ok();
    let down = Server::start(|_| Message::response(403, ""));
    let sources = format!("{};{}/index.json", sandbox.path("../source").display(), down.url);
    sandbox.func("workload update --all").env("FUNC_CLI_Workloads__Source", sources).fails(&[&down.url, "1 failed"]);
    assert_eq!(set_in_effect(&sandbox), "7.0.0.1");
}

#[test]
fn a_set_that_is_pinned_but_not_fetched_is_neither_pruned_nor_passed_over() {
    let sandbox = with_sets();
    sandbox.func("workload update hello").ok();
    sandbox.write("func.json", r#"{ "workloadSet": "7.0.0.1" }"#);
    for command in ["workload prune", "some-command"] {
        sandbox.func(command).fails(&["func.json", "7.0.0.1", "func workload restore"]);
    }
    sandbox.func("workload update other --prune").says(&["nothing is pruned"]);
    assert_eq!(sandbox.installed().len(), 4);
    sandbox.func("workload restore").ok();
    sandbox.publish(&Package::set("7.0.0.1", &json!({ "Acme.Hello": "1.1.0" })));
    sandbox.func("workload install --set 7.0.0.1 --force").ok();
    sandbox.func("hello").says(&["1.1.0"]);
}

#[test]
fn in_a_fresh_clone_an_alias_and_its_id_are_one_pin() {
    let sandbox = Sandbox::new();
    sandbox.publish(&Package::command("Acme.Hello", "1.0.0")).publish(&Package::command("Acme.Hello", "2.0.0"));
    sandbox.write("func.json", r#"{ "workloads": { "acme.hello": "1.0.0", "hello": "2.0.0" } }"#);
    sandbox.func("workload restore").fails(&["one workload"]);
    sandbox.func("workload unpin acme.hello").ok();
    for version in ["1.0.0", "2.0.0"] {
        sandbox.func(&format!("workload pin hello --version {version}")).ok();
        assert_eq!(sandbox.read_json("func.json")["workloads"], json!({ "acme.hello": version }));
    }
}

#[test]
fn history_brings_back_versions_that_were_not_active_and_bytes_that_were_replaced() {
    let sandbox = with_hello(&["2.0.0", "1.0.0"]);
    let before = sandbox.installed();
    sandbox.func("workload prune").ok();
    let other = Package::command("Acme.Hello", "2.0.0").file("tools/any/other-build", "");
    let pin = json!({ "version": "2.0.0", "rollForward": "disable", "sha512": { "any": other.sha512() } });
    sandbox.write("func.json", json!({ "workloads": { "hello": pin } }).to_string()).write("o.nupkg", other.bytes());
    sandbox.func("workload restore --source o.nupkg").says(&["replaced for every project"]);
    assert!(sandbox.has("../home/workloads/acme.hello/2.0.0/tools/any/other-build"));
    sandbox.func("workload rollback --to 2").ok();
    assert_eq!(sandbox.installed(), before);
    assert!(!sandbox.has("../home/workloads/acme.hello/2.0.0/tools/any/other-build"));
}

#[test]
fn a_project_pins_a_set_that_a_team_made() {
    let sandbox = with_sets();
    sandbox.func("workload set create 8.0.0 --output ../source").ok();
    sandbox.func("workload install --set 7.0.0.2").ok();
    sandbox.func("hello").says(&["1.0.0"]);
    sandbox.func("workload pin --set 7.0.0.2").ok();
    sandbox.func("hello").says(&["1.1.0"]);
    sandbox.remove("../home");
    sandbox
        .write("func.json", r#"{ "workloadSet": "8.0.0", "workloads": { "other": "1.1.0" } }"#)
        .func("workload restore")
        .ok();
    sandbox.func("hello").says(&["1.0.0"]);
    sandbox.func("other").says(&["1.1.0"]);
}

#[test]
fn the_update_notice_names_the_set() {
    let sandbox = with_sets();
    sandbox.func("workload update --version 7.0.0.1").ok();
    sandbox.func("workload list").on_terminal().finish();
    sandbox.assert_nothing_is_left_running();
    assert_has(&sandbox.func("workload list").on_terminal().finish().stdout, &["7.0.0.2"]);
}

#[test]
fn history_returns_to_an_earlier_state_fetching_what_was_pruned() {
    let sandbox = with_sets();
    let before = sandbox.installed();
    sandbox.func("workload update --version 7.0.0.2 --prune").ok();
    sandbox.func("workload uninstall other").ok();
    sandbox.func("workload history").says(&["install hello", "update --version 7.0.0.2", "1.0.0", "1.1.0"]);
    sandbox.func("workload rollback --to 2").ok();
    assert_eq!(sandbox.installed().into_iter().filter(|row| row.ends_with('*')).collect::<Vec<_>>(), before);
    sandbox.func("workload rollback --to 99").fails(&["99"]);
}

#[test]
fn a_fresh_clone_starts_on_its_pinned_host_while_a_newer_one_is_active() {
    let sandbox = Sandbox::new();
    let launcher = |version: &str| {
        let script = json!({ "capabilities": { "hostLauncher": {} }, "host/run": { "print": format!("host {version} ran"), "result": { "exitCode": 0 } } });
        Package::scripted("Azure.Functions.Cli.Workload.Host", version, &script)
    };
    sandbox.copy("examples/apps/python").write(
        "func.json",
        r#"{ "workloads": { "python": "1.0.0", "host": { "version": "1.0.1", "rollForward": "disable" } } }"#,
    );
    sandbox.func("start").fails(&["func workload restore"]);
    sandbox.func("workload restore").ok();
    sandbox.install(&launcher("1.5.0"));
    assert!(sandbox.installed().contains(&"azure.functions.cli.workload.host 1.5.0*".to_owned()));
    assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), "Hello, world!");
    sandbox.func("start --port 0 --host-version 1.5.0").says(&["host 1.5.0 ran"]);
    sandbox.func("start --port 0 --host-version 9.0.0").fails(&["9.0.0", "1.5.0"]);
    sandbox.remove("func.json");
    sandbox.func("start --port 0").says(&["host 1.5.0 ran"]);
}
