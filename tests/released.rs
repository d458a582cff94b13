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
    sandbox.func("doctor").says(&["files are intact"]).never_says("newer");
    assert_eq!(reports.map(|report| sandbox.func(report).json()), before);
    assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), "Hello, world!");

    sandbox.func("workload update --all").says(&["2 updated"]);
    sandbox.func("workload which python").says(&["python 1.0.0"]);
    sandbox.func("workload rollback --to 1").ok();
    released(&sandbox, "hello").says(&["1.0.0"]);
    assert_eq!(sandbox.func("workload --version").ok().text(), "5.0.0.1\n");
}

fn fresh_machine_with(pins: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/apps/python").write("func.json", format!("{{{pins}}}"));
    sandbox.func("start").fails(&["func workload restore"]);
    sandbox
}

#[test]
fn default_pins_of_the_release_roll_forward_on_a_fresh_machine() {
    let sandbox = fresh_machine_with(r#""workloads": {"python": "1.0.0", "host": "1.0.0"}"#);
    sandbox.func("workload restore").ok().never_says("earlier");
    sandbox.func("start --list").says(&["greet"]);
}

#[test]
fn exact_pins_of_the_release_on_a_fresh_machine_come_with_the_commands_that_move_them() {
    let exact = r#"{"version": "1.0.0", "rollForward": "disable"}"#;
    let sandbox = fresh_machine_with(&format!(r#""workloads": {{"python": {exact}, "host": {exact}}}"#));
    let said = sandbox.func("workload restore").fails(&["an earlier func"]).stderr;
    for command in said.lines().filter_map(|line| line.strip_prefix("hint:   func ")) {
        sandbox.func(command).ok();
    }
    sandbox.func("start --list").says(&["greet"]);
}

#[test]
fn todays_set_stands_in_for_that_of_the_release_until_the_pin_is_moved() {
    let sandbox = fresh_machine_with(r#""workloadSet": "5.0.0.1""#);
    let said = sandbox.func("workload restore").says(&["warning", "5.0.0.1", "stands in"]).stderr;
    assert_eq!(sandbox.func("workload restore").ok().stderr.matches("stands in").count(), 1);
    sandbox.func("start --list").says(&["greet", "stands in"]);
    assert!(!sandbox.has("../home/sets/5.0.0.1.json"));

    let (_, command) = said.split_once("`func ").unwrap();
    sandbox.func(command.split('`').next().unwrap()).ok();
    sandbox.func("start --list").says(&["greet"]).never_says("stands in");
    sandbox.write("func.json", r#"{"workloadSet": "5.0.0.7"}"#).func("workload restore").fails(&["5.0.0.7"]);
}

#[test]
fn a_source_that_has_the_set_of_the_release_wins_over_the_stand_in() {
    let sandbox = Sandbox::with("python");
    sandbox.publish(&Package::command("Acme.Hello", "1.0.0")).publish(&Package::command("Acme.Hello", "2.0.0"));
    sandbox.publish(&Package::set("5.0.0.1", &json!({ "Acme.Hello": "1.0.0" })));
    sandbox.write("func.json", r#"{"workloadSet": "5.0.0.1"}"#).func("workload restore").ok();
    sandbox.func("hello").says(&["1.0.0"]).never_says("stands in");
}

#[test]
fn executables_that_the_release_left_in_the_folder_lose_to_todays() {
    let sandbox = Sandbox::new();
    let todays = [env!("CARGO_BIN_EXE_func"), env!("CARGO_BIN_EXE_func-workloads-stacks")];
    let left = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("released/5.0.0/func-workload-python");
    todays.iter().fold(sandbox.command("cp -t ../bin").arg(left), Run::arg).ok();
    sandbox.program(sandbox.path("../bin/func")).args("workload install python").ok();
    assert_eq!(sandbox.installed(), Sandbox::with("python").installed());
}
