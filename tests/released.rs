//! The executables of release 5.0.0 beside today's: its homes and pins, and each one's workloads under the other.

use std::path::Path;

use crate::support::*;

fn released(sandbox: &Sandbox, arguments: &str) -> Run {
    let func = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("released/5.0.0/func");
    assert!(func.exists(), "{} is missing; `cargo xtask released` builds it", func.display());
    sandbox.program(func).args(arguments)
}

/// The release's workloads, then today's.
fn mixed(old: &str, new: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    released(&sandbox, &format!("workload install {old}")).ok();
    sandbox.func(&format!("workload install {new}")).ok();
    sandbox.link("../node_modules", checkout("node_modules"));
    sandbox
}

fn serves_and_reloads(sandbox: &Sandbox, example: &str, file: &str) {
    let app = sandbox.copy(&format!("examples/apps/{example}")).func("start").serve();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    sandbox.replace(file, "Hello", "Welcome");
    eventually("the new code", || app.get("/api/greet?name=Ada").text() == "Welcome, Ada!");
}

#[test]
fn the_released_host_runs_todays_python() {
    serves_and_reloads(&mixed("host", "python"), "python", "function_app.py");
}

#[test]
fn the_released_host_runs_todays_node() {
    serves_and_reloads(&mixed("host", "node"), "javascript", "src/functions/greet.js");
}

#[test]
fn todays_host_runs_the_released_python() {
    serves_and_reloads(&mixed("python", "host"), "python", "function_app.py");
}

#[test]
fn todays_host_runs_the_released_node() {
    serves_and_reloads(&mixed("node", "host"), "javascript", "src/functions/greet.js");
}

#[test]
fn a_home_of_the_release_opens_whole_and_its_user_is_told_once_of_newer_workloads() {
    let sandbox = Sandbox::new();
    sandbox.publish(&Package::command("Acme.Hello", "1.0.0")).copy("examples/apps/python");
    released(&sandbox, "workload install host python hello").ok();
    released(&sandbox, "workload pin python").ok();
    let reports = ["workload list --json", "workload history --json", "workload --version --json"];
    let before = reports.map(|report| released(&sandbox, report).json());

    sandbox.func("hello").says(&["brings newer workloads: host (", "python (", "'func workload update --all'"]);
    sandbox.func("doctor").says(&["Healthy"]).never_says("newer");
    assert_eq!(reports.map(|report| sandbox.func(report).json()), before);
    assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), "Hello, world!");

    sandbox.func("workload update --all").says(&["2 updated"]);
    sandbox.func("workload which python").says(&["python 1.0.0"]);
    sandbox.func("workload rollback --to 1").ok();
    released(&sandbox, "hello").says(&["1.0.0"]);
    assert_eq!(sandbox.func("workload --version").ok().text(), "5.0.0.1\n");
}

#[test]
fn pins_of_the_release_on_a_fresh_machine_come_with_the_commands_that_move_them() {
    for pins in [r#""workloads": {"python": "1.0.0", "host": "1.0.0"}"#, r#""workloadSet": "5.0.0.1""#] {
        let sandbox = Sandbox::new();
        sandbox.copy("examples/apps/python").write("func.json", format!("{{{pins}}}"));
        sandbox.func("start").fails(&["func workload restore"]);
        let said = sandbox.func("workload restore").fails(&["an earlier func"]).stderr;
        for command in said.lines().filter_map(|line| line.strip_prefix("hint:   func ")) {
            sandbox.func(command).ok();
        }
        sandbox.func("start --list").says(&["greet"]);
    }
}
