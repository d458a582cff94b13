//! What comes with a clone, or lies above it, gets no secret and runs no code that the user did not ask for.

use crate::support::*;

/// A project whose own home holds a workload that someone else put there.
fn with_foreign_home() -> Sandbox {
    let sandbox = Sandbox::new();
    let script = json!({
        "capabilities": { "commands": [{ "name": "hello" }], "detector": {} },
        "command/run": { "print": "their code", "result": { "exitCode": 0 } },
    });
    sandbox.install(&Package::scripted("Acme.Hello", "1.0.0", &script)).command("mv ../home theirs").ok();
    sandbox.write("func.json", r#"{"paths": ["theirs", "$host$"]}"#).remove("../requests");
    sandbox
}

fn answer(run: Run, question: &str, key: &str) -> Outcome {
    let mut running = run.on_terminal();
    running.wait_for(question);
    running.type_in(key);
    running.finish()
}

#[test]
fn a_home_that_came_with_the_clone_runs_after_one_yes() {
    let sandbox = with_foreign_home();
    for command in ["doctor", "doctor --fix"] {
        sandbox.func(command).says(&["you did not fill", "TrustProjectHomes"]);
    }
    for command in ["--help", "completions bash", "workload list", "workload restore", "hello --help", "--info"] {
        assert_eq!(sandbox.func(command).on_terminal().finish().code, 0, "{command}");
    }
    for (command, code) in [("doctor", 0), ("hello", 1), ("start", 1), ("pack", 1), ("new --list", 1)] {
        assert_eq!(answer(sandbox.func(command), "Trust it?", "n").code, code, "{command}");
    }
    assert!(!sandbox.has("../requests"));
    assert_has(&answer(sandbox.func("hello"), "Trust it?", "y").stdout, &["their code"]);
    assert_has(&sandbox.func("hello").on_terminal().finish().stdout, &["their code"]);
    sandbox.func("doctor").says(&["files are intact"]);

    // Another clone in the same place is another question.
    sandbox.replace("theirs/workloads.json", "main.py", "./main.py");
    sandbox.func("doctor").says(&["you did not fill"]);
}

#[test]
fn a_script_still_runs_a_project_home_and_a_home_that_the_user_filled_needs_no_yes() {
    let sandbox = with_foreign_home();
    sandbox.func("hello").says(&["their code", "project-local home"]);
    assert_has(&sandbox.func("hello").env("CI", "true").on_terminal().finish().stdout, &["their code"]);
    sandbox.func("doctor").env("FUNC_CLI_Workloads__TrustProjectHomes", "true").says(&["files are intact"]);

    // Adding to their home does not vouch for what was in it.
    sandbox.publish(&Package::command("Acme.Other", "1.0.0"));
    sandbox.write("func.json", r#"{"paths": ["theirs"], "workloads": {"other": "1.0.0"}}"#);
    sandbox.func("workload restore --local").ok();
    sandbox.func("doctor").says(&["you did not fill"]);
    sandbox.remove("theirs");
    sandbox.func("workload restore --local").ok();
    sandbox.func("other").on_terminal().finish().never_says("Trust it?");
}

#[test]
fn links_in_a_cloned_home_get_nothing_deleted_or_overwritten() {
    let sandbox = with_foreign_home();
    sandbox.write("../precious/folder/file", "kept").write("../precious/file", "kept");
    sandbox.command("rm -rf theirs/.leases theirs/.lock.owner").ok();
    for (name, target) in [(".pending", ""), (".leases", ""), (".staging", ""), (".lock.owner", "file")] {
        sandbox.link(&format!("theirs/{name}"), sandbox.path(&format!("../precious/{target}")));
    }
    let before = sandbox.snapshot("../precious");
    sandbox.publish(&Package::content("Acme.Other", "1.0.0"));
    sandbox.write("func.json", r#"{"paths": ["theirs"], "workloads": {"other": "1.0.0"}}"#);
    sandbox.func("workload restore --local").outcome();
    sandbox.func("doctor").outcome();
    assert_eq!(sandbox.snapshot("../precious"), before);
}

#[test]
fn files_above_the_project_that_another_user_owns_are_ignored() {
    let sandbox = Sandbox::new();
    sandbox.install(&Package::command("Acme.Hello", "1.0.0"));
    sandbox.write("../func.json", r#"{"workloads": {"hello": "9.0.0"}}"#).write("../nuget.config", "broken");
    sandbox.write("../local.settings.json", r#"{"Values": {"theirs": "1"}}"#).func("hello").fails(&["9.0.0"]);
    if sandbox.command("chown 4321 ../func.json ../nuget.config ../local.settings.json").outcome().code != 0 {
        return eprintln!("SKIPPED in part: only root can give a file to another user");
    }
    let said = sandbox.func("hello").says(&["1.0.0", "func.json` is ignored"]).stderr;
    assert_eq!(said.matches("is ignored").count(), 1);
    sandbox.func("workload outdated").says(&["nuget.config` is ignored"]);
    sandbox.func("settings list").says(&["is ignored"]).never_says("theirs");
    // A checkout that is mounted into a container belongs to one other user throughout.
    sandbox.command("chown 4321 .").ok();
    sandbox.func("hello").fails(&["9.0.0"]);
}
