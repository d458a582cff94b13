//! Installing, updating and removing workloads, and what may be wrong with a package or a home.

use crate::support::*;

fn with_versions(versions: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for version in versions {
        sandbox.publish(&Package::command("Acme.Hello", version));
    }
    sandbox
}

#[test]
fn versions_live_side_by_side_with_one_active() {
    let sandbox = with_versions(&["1.0.0", "1.1.0", "1.2.0-rc.1", "2.0.0"]);
    sandbox.func("workload install hello --version 1.1.0").says(&["1.1.0", "main.py"]);
    sandbox.func("workload install ACME.HELLO -v 1.0.0").says(&["func workload use"]);
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0", "acme.hello 1.1.0*"]);
    assert_eq!(column(&sandbox.func("workload list --json").json(), "version"), ["1.1.0"]);
    sandbox.func("workload use hello 1.0.0").ok();
    sandbox.func("hello").says(&["1.0.0"]);
    sandbox.func("workload outdated").says(&["1.1.0", "2.0.0"]);
    sandbox.func("workload update hello").ok();
    sandbox.func("hello").says(&["1.1.0"]);
    sandbox.func("workload update hello --prerelease").ok();
    sandbox.func("workload update hello --major").ok();
    sandbox.func("workload rollback hello").ok();
    sandbox.func("hello").says(&["1.2.0-rc.1"]);
    sandbox.func("workload uninstall hello").ok();
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0", "acme.hello 1.1.0", "acme.hello 2.0.0*"]);
    sandbox.func("workload prune").ok();
    assert_eq!(sandbox.installed(), ["acme.hello 2.0.0*"]);
    assert!(!sandbox.has("../home/workloads/acme.hello/1.0.0"));
}

#[test]
fn every_change_is_idempotent_and_reports_in_json() {
    let sandbox = with_versions(&["1.0.0", "1.1.0"]);
    for command in [
        "install hello -v 1.0.0",
        "update hello",
        "use hello 1.0.0",
        "update --all --prune",
        "prune",
        "uninstall hello --all-versions",
    ] {
        sandbox.func(&format!("workload {command} --json")).json();
        let once = sandbox.installed();
        sandbox.func(&format!("workload {command} --json")).json();
        assert_eq!(sandbox.installed(), once, "{command}");
    }
    assert!(sandbox.installed().is_empty());
    sandbox.func("workload update").exits(2, &["--all"]);
    sandbox.func("workload uninstall hello -a -v 1.0.0").exits(2, &[]);
}

#[test]
fn reports_have_the_keys_of_the_contract() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.func("workload install hello").ok();
    for (command, keys) in [
        ("list", "packageId version active kind aliases displayName description capabilities path source"),
        ("search hello", "packageId version aliases title description source"),
        ("which hello", "packageId version path reason"),
    ] {
        let report = sandbox.func(&format!("workload {command} --json")).json();
        keys.split(' ')
            .for_each(|key| assert!(report.get(0).unwrap_or(&report).get(key).is_some(), "{key} of {command}"));
    }
    sandbox.func("workload list").says(&["commands", "source"]);
    sandbox.func("workload info hello").says(&["acme.hello", "1.0.0"]);
    sandbox.func("workload install --help").says(&["privileges"]);
}

#[test]
fn names_resolve_by_alias_then_id_and_mistakes_get_help() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.func("workload install pyhton").fails(&["python"]);
    sandbox.func("workload install --exact hello").fails(&["hello"]);
    sandbox.publish(&Package::command("Other.Hello", "1.0.0")).func("workload install hello").fails(&[
        "Acme.Hello",
        "Other.Hello",
        "--exact",
    ]);
    sandbox.func("workload install --exact other.hello").ok();
    sandbox
        .publish(&Package::command("Acme.Early", "1.0.0-beta.1"))
        .func("workload install early")
        .fails(&["1.0.0-beta.1", "--include-prereleases"]);
    sandbox.func("workload install early --include-prereleases").ok();
    sandbox.func("early").says(&["1.0.0-beta.1"]);
}

#[test]
fn a_bad_package_is_refused_with_nothing_written() {
    let good = Package::command("Acme.Bad", "1.0.0");
    let entry = |entry_point: Value| good.clone().manifest(&json!({ "entryPoint": entry_point })).bytes();
    let patched = |mut bytes: Vec<u8>, from: &[u8], to: &[u8]| {
        while let Some(at) = bytes.windows(from.len()).position(|window| window == from) {
            bytes[at..at + to.len()].copy_from_slice(to);
        }
        bytes
    };
    let linked = good.bytes_with(|zip| {
        zip.add_symlink("tools/any/link", "/etc/passwd", zip::write::SimpleFileOptions::default()).unwrap()
    });
    let crowded = good.bytes_with(|zip| {
        (0..200_000)
            .for_each(|number| zip.add_directory(number.to_string(), zip::write::SimpleFileOptions::default()).unwrap())
    });
    let mut claiming_to_be_huge = good.bytes();
    for at in 0..claiming_to_be_huge.len() - 28 {
        if claiming_to_be_huge[at..].starts_with(b"PK\x01\x02") {
            claiming_to_be_huge[at + 24..at + 28].copy_from_slice(&3_000_000_000u32.to_le_bytes());
        }
    }
    let cases = [
        (b"not a zip".to_vec(), "not a zip"),
        (good.bytes()[..400].to_vec(), "truncated"),
        (good.clone().of_type("Dependency").bytes(), "FuncCliWorkload"),
        (Package::bare("Acme.Bad", "1.0.0").file("tools/any/x", "").bytes(), "workload.json"),
        (good.clone().file("workload.json", "{ nope").bytes(), "workload.json"),
        (entry(json!({ "path": "../main.py" })), "../main.py"),
        (entry(json!({ "path": "/bin/sh" })), "/bin/sh"),
        (entry(json!({ "path": "missing.py" })), "missing.py"),
        (entry(json!({ "assemblyPath": "A.dll", "type": "A" })), "in-process"),
        (
            Package::bare("Acme.Bad", "1.0.0")
                .manifest(&json!({ "entryPoint": { "path": "x" } }))
                .file("tools/osx-arm64/x", "")
                .bytes(),
            "osx-arm64",
        ),
        (good.clone().file("tools/any/../../../../escaped", "").bytes(), "escaped"),
        (good.clone().file("tools/any/%2E%2E%2F%2E%2E/escaped", "").bytes(), "escaped"),
        (good.clone().file("tools\\any\\main.py", "").bytes(), "duplicate"),
        (patched(good.clone().file("tools/any/twin.py", "").bytes(), b"twin.py", b"main.py"), "duplicate"),
        (linked, "link"),
        (crowded, "200000 entries"),
        (claiming_to_be_huge, "4 GiB"),
        (good.clone().file("workload.json", " ".repeat(20 << 20)).bytes(), "limit"),
        (
            Package::scripted("Acme.Bad", "1.0.0", &json!({ "initialize": { "stderr": "cannot start\n", "exit": 1 } }))
                .bytes(),
            "cannot start",
        ),
    ];
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.func("workload install hello").ok();
    let before = (sandbox.read("../home/workloads.json"), sandbox.snapshot("../home/workloads"));
    for (bytes, reason) in cases {
        sandbox.write("bad.nupkg", bytes).func("workload install ./bad.nupkg").fails(&[reason]);
        assert_eq!((sandbox.read("../home/workloads.json"), sandbox.snapshot("../home/workloads")), before, "{reason}");
        assert!(!sandbox.has("../home/.staging") && !sandbox.has("../home/escaped"), "{reason}");
    }
}

#[test]
fn a_failed_update_keeps_the_active_version() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.func("workload install hello").ok();
    sandbox.publish(&Package::scripted("Acme.Hello", "1.1.0", &json!({ "initialize": { "exit": 1 } })));
    sandbox.func("workload update hello").fails(&["hello"]);
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0*"]);
}

#[test]
fn packages_from_the_real_nuget_client_install() {
    let sandbox = Sandbox::new();
    for name in ["FourPart", "OddNames", "Preview"] {
        sandbox
            .func(&format!("workload install --prerelease Example.Workloads.{name} --source"))
            .arg(checkout("tests/data/packages"))
            .ok();
    }
    assert_eq!(
        sandbox.installed(),
        [
            "example.workloads.fourpart 2.5.0.7*",
            "example.workloads.oddnames 1.2.3*",
            "example.workloads.preview 3.0.0-RC.2*"
        ]
    );
    let names = format!("{:?}", sandbox.snapshot("../home/workloads/example.workloads.oddnames").keys());
    assert_has(&names, &[" ", "+", "é"]);
}

#[test]
fn only_this_machines_payload_is_installed_also_through_a_pointer() {
    let sandbox = Sandbox::new();
    let rid = sandbox.func("--info --json").json()["rid"].as_str().unwrap().to_owned();
    sandbox.install(
        &Package::content("Acme.Multi", "1.0.0").file(&format!("tools/{rid}/own"), "").file("tools/win-x64/other", ""),
    );
    let files = format!("{:?}", sandbox.snapshot("../home/workloads").keys());
    assert!(files.contains("/own") && !files.contains("/other") && !files.contains("version.txt"), "{files}");

    let target = Package::content(&format!("Acme.Big.{rid}"), "4.1.0-preview.2")
        .of_type("FuncCliWorkloadRidPackage")
        .tagged(&format!("rid:{rid}"));
    let pointer = Package::bare("Acme.Big", "4.1.0-preview.2")
        .tagged("alias:big kind:rid-pointer")
        .manifest(&json!({ "kind": "rid-pointer", "packages": { &rid: target.id } }));
    sandbox.publish(&target.manifest(&json!({ "kind": "content", "runtimeIdentifier": rid }))).publish(&pointer);
    sandbox.func("workload install big --prerelease").ok();
    sandbox.func("workload which big").says(&["4.1.0-preview.2"]);
    sandbox.func("workload uninstall big").ok();
    assert_eq!(sandbox.installed(), ["acme.multi 1.0.0*"]);
}

#[test]
fn a_running_workload_keeps_its_files_until_it_ends() {
    let script = json!({ "capabilities": { "commands": [{ "name": "slow" }] }, "command/run": { "print": "running", "until": "go", "read": "note", "result": { "exitCode": 0 } } });
    let slow = |version| Package::scripted("Acme.Slow", version, &script).file("tools/any/note", "still here");
    let sandbox = Sandbox::new();
    let running = sandbox.install(&slow("1.0.0")).func("slow").spawn();
    running.wait_for("running");
    sandbox.func("workload install slow --force").ok();
    sandbox
        .publish(&slow("1.0.0").file("tools/any/note", "other"))
        .func("workload install slow --force")
        .fails(&[&running.id().to_string()]);
    sandbox.publish(&slow("1.1.0")).func("workload update slow --prune").ok();
    sandbox.func("workload uninstall slow --all-versions").ok();
    sandbox.write("../go", "");
    let outcome = running.finish();
    assert_eq!((outcome.code, outcome.stdout.as_str()), (0, "running\nstill here"));
    sandbox.func("workload prune").ok();
    assert!(!sandbox.has("../home/workloads/acme.slow/1.0.0"));
}

#[test]
fn a_registry_of_another_schema_is_refused_untouched() {
    let sandbox = with_versions(&["1.0.0"]);
    for (schema, expected) in
        [("https://example.test/v9.json", "update"), ("https://aka.ms/func/workloads/v1/schema.json", "Microsoft")]
    {
        sandbox.write("../home/workloads.json", json!({ "$schema": schema, "workloads": [] }).to_string());
        let before = sandbox.snapshot("../home");
        for command in ["workload list", "workload install hello", "doctor --fix"] {
            sandbox.func(command).env("DO_NOT_TRACK", "1").fails(&["workloads.json", expected]);
        }
        assert_eq!(sandbox.snapshot("../home"), before);
        sandbox.func("--help").ok();
    }
}

#[test]
fn a_registry_without_a_schema_is_v1_and_unknown_fields_survive() {
    let sandbox = with_versions(&["1.0.0", "1.1.0"]);
    sandbox.func("workload install hello -v 1.0.0").ok();
    let mut registry = sandbox.read_json("../home/workloads.json");
    let schema = registry.as_object_mut().unwrap().remove("$schema").unwrap();
    (registry["future"], registry["workloads"][0]["future"]) = (json!(1), json!(2));
    sandbox.write("../home/workloads.json", registry.to_string()).func("workload update hello").ok();
    let written = sandbox.read_json("../home/workloads.json");
    assert_eq!(
        (&written["$schema"], &written["future"], &written["workloads"][0]["future"]),
        (&schema, &json!(1), &json!(2))
    );
    assert!(sandbox.read_json(&format!("../home/{}", schema.as_str().unwrap()))["properties"]["workloads"].is_object());
}

#[test]
fn doctor_finds_and_mends_damage() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.install(&Package::command("Acme.Other", "1.0.0")).func("workload install hello").ok();
    sandbox.func("doctor").ok();
    sandbox.replace("../home/workloads/acme.hello/1.0.0/tools/any/script.json", "1.0.0", "6.6.6");
    sandbox.func("doctor").fails(&["hello", "script.json", "--fix"]);
    sandbox.func("other").ok();
    sandbox.func("doctor --fix").ok();
    sandbox.func("hello").says(&["1.0.0"]);

    sandbox.write("../home/history/1.json", "{ torn").func("doctor").says(&["1.json", "unreadable"]);
    sandbox.func("workload history").says(&["1.json", "left out", "+ hello 1.0.0"]);

    sandbox.write("../home/workloads.json", "{ broken").func("workload list").fails(&["workloads.json", "doctor"]);
    sandbox.func("doctor --fix").ok();
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0*", "acme.other 1.0.0*"]);
    assert!(sandbox.snapshot("../home").values().any(|(_, content)| content == b"{ broken"));

    sandbox.remove("../home/workloads/acme.hello");
    sandbox.func("workload uninstall hello").ok();
    sandbox
        .write("host.json", "{}")
        .write("local.settings.json", "{ nope")
        .func("doctor")
        .fails(&["local.settings.json"]);
}

#[test]
fn a_home_that_cannot_be_locked_still_serves_what_changes_nothing() {
    let sandbox = with_versions(&["1.0.0", "1.1.0"]);
    sandbox.func("workload install hello --version 1.0.0").ok();
    // The tests may run as root, whom no permission stops.
    sandbox.remove("../home/.lock");
    sandbox.write("../home/.lock/in-the-way", "").func("workload install hello --version 1.0.0").ok();
    for command in ["workload update hello", "workload uninstall hello"] {
        sandbox.func(command).fails(&["cannot change the workload home", "writable"]);
    }
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0*"]);
}

#[test]
fn one_unreadable_entry_spoils_only_itself() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.install(&Package::command("Acme.Other", "1.0.0")).func("workload install hello").ok();
    let mut registry = sandbox.read_json("../home/workloads.json");
    registry["workloads"][1]["entryPoint"] = json!(5);
    sandbox.write("../home/workloads.json", registry.to_string()).func("other").ok();
    sandbox.func("doctor").fails(&["hello"]);
    sandbox.func("workload uninstall acme.hello").ok();
    sandbox.func("doctor").ok();
}

#[test]
fn a_registry_beside_the_executable_makes_it_portable() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox
        .write("../portable/workloads.json", r#"{"workloads": []}"#)
        .command("cp")
        .arg(env!("CARGO_BIN_EXE_func"))
        .arg("../portable")
        .ok();
    let func = |program| {
        sandbox
            .program(program)
            .args("workload install hello")
            .without("FUNC_CLI_Workloads__Home")
            .env("HOME", sandbox.path("../user"))
    };
    func(sandbox.path("../portable/func")).ok();
    assert!(sandbox.has("../portable/workloads/acme.hello") && !sandbox.has("../user"));
    func(env!("CARGO_BIN_EXE_func").into()).ok();
    assert!(sandbox.has("../user/.azure-functions/rpc/workloads/acme.hello"));
}

#[test]
fn neither_pruning_nor_a_link_loses_a_version_that_is_still_wanted() {
    let sandbox = with_versions(&["1.0.0", "2.0.0"]);
    for command in ["install hello -v 1.0.0", "install hello", "use hello 1.0.0", "update hello --prune"] {
        sandbox.func(&format!("workload {command}")).ok();
    }
    let before = sandbox.installed();
    assert_eq!(before, ["acme.hello 1.0.0*", "acme.hello 2.0.0"]);
    sandbox.command("python3 -m zipfile -e ../source/Acme.Hello.2.0.0.nupkg working").ok();
    for command in ["link working", "link working", "prune", "unlink hello"] {
        sandbox.func(&format!("workload {command}")).ok();
    }
    assert_eq!(sandbox.installed(), before);
}

#[test]
fn doctor_reinstalls_a_workload_that_cannot_start_though_its_files_match() {
    let sandbox = with_versions(&["1.0.0"]);
    sandbox.func("workload install hello").ok();
    sandbox
        .write("../home/workloads/acme.hello/1.0.0/tools/any/json.py", "raise SystemExit(1)")
        .func("doctor")
        .fails(&["--fix"]);
    sandbox.func("doctor --fix").ok();
    sandbox.func("hello").ok();
}
