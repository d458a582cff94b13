//! The store under kills, a full disk and races.

use crate::support::*;

const COMMANDS: [&str; 8] = [
    "install other",
    "install hello --version 1.1.0 --force",
    "update hello --prune",
    "update --version 9.0.0",
    "uninstall hello",
    "use hello 1.0.0",
    "prune",
    "rollback --to 1",
];

fn build_faults(sandbox: &Sandbox) {
    sandbox.command("cc -shared -fPIC -w -o ../faults.so").arg(checkout("tests/fixtures/faults.c")).arg("-ldl").ok();
}

/// Fails each step of each command in turn. The home must be in the old state or the new, and the command must then work.
fn fail_every_step(kills: bool) {
    let sandbox = Sandbox::new();
    build_faults(&sandbox);
    sandbox.install(&Package::content("Acme.Hello", "1.0.0")).install(&Package::content("Acme.Hello", "1.1.0"));
    sandbox.publish(&Package::content("Acme.Hello", "1.2.0")).publish(&Package::command("Acme.Other", "1.0.0"));
    sandbox
        .publish(&Package::set("9.0.0", &json!({ "Acme.Hello": "1.2.0" })))
        .command("cp -a ../home ../pristine")
        .ok();
    // The bundled source is beside the point, and slow to ask so often.
    let func = |command: &str| {
        let takes_source = ["install", "update", "rollback"].iter().any(|name| command.starts_with(name));
        sandbox
            .func(&format!("workload {command} {}", if takes_source { "--source ../source" } else { "" }))
            .env("DO_NOT_TRACK", "1")
    };
    let reset = || sandbox.command("sh -c 'rm -rf ../home && cp -a ../pristine ../home'").ok();
    let old = sandbox.installed();
    for command in COMMANDS {
        reset();
        func(command).ok();
        let (new, files) = (sandbox.installed(), sandbox.snapshot("../home/workloads").into_keys().collect::<Vec<_>>());
        for step in 1.. {
            reset();
            let faulty =
                func(command).env("LD_PRELOAD", sandbox.path("../faults.so")).env("FAULT_STEP", step.to_string());
            let outcome = if kills { faulty.env("FAULT_KILLS", "1") } else { faulty }.outcome();
            let (state, place) = (sandbox.installed(), format!("step {step} of `{command}`: {}", outcome.text()));
            assert!([0, if kills { -9 } else { 1 }].contains(&outcome.code), "{place}");
            assert!(state == new || (state == old && outcome.code != 0), "{state:?} after {place}");
            for version in state
                .iter()
                .filter_map(|row| row.strip_prefix("acme.hello "))
                .map(|version| version.trim_end_matches('*'))
            {
                // A forced reinstall swaps two folders, and the next command finishes the swap.
                assert!(
                    command.contains("--force")
                        || sandbox.has(&format!("../home/workloads/acme.hello/{version}/tools/any/version.txt")),
                    "{place}"
                );
            }
            func(if state == old { command } else { "install hello --version 1.0.0" }).ok();
            if state == old || new.iter().any(|row| row.contains("1.0.0") && row.contains("hello")) {
                assert_eq!(
                    (sandbox.installed(), sandbox.snapshot("../home/workloads").into_keys().collect()),
                    (new.clone(), files.clone()),
                    "{place}"
                );
            }
            if outcome.stderr.contains("no fault") {
                assert!(step > 3, "the faults are not injected");
                break;
            }
        }
    }
}

#[test]
fn a_kill_at_any_step_leaves_the_old_state_or_the_new() {
    fail_every_step(true);
}

#[test]
fn a_full_disk_at_any_step_leaves_the_old_state_or_the_new() {
    fail_every_step(false);
}

#[test]
fn uninstall_and_prune_make_room_on_a_full_disk() {
    // With a long description, the registry needs more room than the schema's file gives.
    for description in ["short".to_owned(), "long ".repeat(20_000)] {
        let sandbox = Sandbox::new();
        build_faults(&sandbox);
        let kept = json!({ "kind": "content", "description": description });
        sandbox.install(&Package::bare("Acme.Kept", "1.0.0").manifest(&kept).file("tools/any/file", ""));
        for version in ["1.0.0", "1.1.0"] {
            sandbox.install(&Package::content("Acme.Big", version).file("tools/any/big", "x".repeat(300_000)));
        }
        let full = |command: &str| {
            sandbox.func(command).env("LD_PRELOAD", sandbox.path("../faults.so")).env("FAULT_ROOM", "0")
        };
        full("workload install big --force").fails(&["No space left"]);
        full("workload prune").says(&["Removed big 1.0.0"]);
        full("workload uninstall big").says(&["Removed big 1.1.0"]);
        assert_eq!(sandbox.installed(), ["acme.kept 1.0.0*"]);
        assert!(!sandbox.has("../home/workloads/acme.big") && sandbox.has("../home/schemas/v1/workloads.schema.json"));
        sandbox.func("workload history").says(&["prune", "uninstall big"]);
        sandbox.func("doctor").says(&["files are intact"]);
    }
}

#[test]
fn racing_processes_lose_no_entry() {
    let sandbox = Sandbox::new();
    (0..16).for_each(|number| _ = sandbox.publish(&Package::content(&format!("Acme.P{number}"), "1.0.0")));
    let commands = (0..16).flat_map(|number| {
        [
            format!("install p{number} --source ../source"),
            format!("install p{} --source ../source", number / 2),
            "list".into(),
        ]
    });
    let racers: Vec<Background> =
        commands.map(|command| sandbox.func(&format!("workload {command}")).spawn()).collect();
    racers
        .into_iter()
        .map(Background::finish)
        .for_each(|outcome: Outcome| assert_eq!(outcome.code, 0, "{}", outcome.text()));
    assert_eq!(sandbox.installed().len(), 16);
    assert_eq!(sandbox.func("workload history --json").json().as_array().unwrap().len(), 16);
    sandbox.func("doctor").ok();
}

#[test]
fn a_waiting_command_names_the_holder_and_goes_on_when_it_is_interrupted() {
    let sandbox = Sandbox::new();
    let stuck = sandbox.publish(&Package::command("Acme.Hello", "1.0.0")).func("workload install hello");
    let stuck = stuck.env("FAULT", r#"{"until": "never"}"#).env("FUNC_CLI_Workloads__HandshakeTimeout", "600").spawn();
    eventually("the handshake", || sandbox.has("../requests"));
    let waiting = sandbox.func("workload install hello").spawn();
    waiting.wait_for(&format!("process {}", stuck.id()));
    assert_eq!(stuck.stop(libc::SIGINT).code, 130);
    assert_eq!(waiting.finish().code, 0);
    assert!(sandbox.installed() == ["acme.hello 1.0.0*"] && !sandbox.has("../home/.staging"));
}
