//! What `func start` shows on a terminal, and its keys.

use crate::support::*;

const GREEN: Option<u8> = Some(2);
const YELLOW: Option<u8> = Some(3);
const RED: Option<u8> = Some(1);

fn request(terminal: &Terminal, port: u16, line: &str, last_row: &str) {
    send(port, line, &[], b"");
    terminal.wait_for_last(last_row);
}

/// With the stack and host of `fixtures/terse_host.py`.
fn terse(source: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let package = Package::bare("Example.Terse", "1.0.0")
        .manifest(&json!({ "entryPoint": { "path": "main.py", "interpreter": "python3" } }))
        .file("tools/any/main.py", include_str!("fixtures/terse_host.py"))
        .file("tools/any/func_workload.py", include_str!("../workload-sdk/python/func_workload.py"));
    sandbox.install(&package).write("app.terse", source);
    sandbox.write("local.settings.json", r#"{"Values": {"FUNCTIONS_WORKER_RUNTIME": "terse"}}"#);
    sandbox
}

#[test]
fn a_python_app_from_a_syntax_error_through_its_calls_to_quitting() {
    let (sandbox, port) = (Sandbox::with("host python"), free_port());
    let settings = json!({ "FUNCTIONS_WORKER_RUNTIME": "python", "AzureWebJobs.retired.Disabled": "true" });
    sandbox.copy("tests/apps/screen").write("local.settings.json", json!({ "Values": settings }).to_string());
    sandbox.save("function_app.py", "def greet(req):", "def greet(req)");
    let mut terminal = sandbox.func(&format!("start --port {port}")).watched();
    terminal.wait_for_last("Waiting for a save");
    sandbox.save("function_app.py", "def greet(req)", "def greet(req):");
    terminal.wait_for_last("q quit");

    request(&terminal, port, "GET /api/greet?code=secret", "No name was given");
    request(&terminal, port, "GET /api/items/7", "KeyError: '7'");
    send(port, "GET /favicon.ico", &[], b"");
    request(&terminal, port, "GET /api/gret", "/api/gret");
    request(&terminal, port, "PUT /api/greet", "PUT");
    request(&terminal, port, "GET /api/retired", "disabled");
    sandbox.func("invoke cleanup").ok();
    terminal.wait_for_last("Cleaning up");
    let slow = std::thread::spawn(move || send(port, "POST /api/slow", &[], b""));
    terminal.wait_for_last("Waiting for the file");
    sandbox.write("../go", "");
    slow.join().unwrap();
    terminal.wait_for_last("202");
    sandbox.save("function_app.py", "Hello", "Welcome");
    terminal.wait_for_last("Reloaded");
    assert_eq!(["200 ", "404 (", "500 "].map(|status| terminal.colour_of(status)), [GREEN, YELLOW, RED]);
    assert_snapshot("python", &terminal.screen());

    terminal.press(&sandbox, "c");
    terminal.wait_for_last("q quit");
    assert!(!terminal.screen().contains("Reloaded") && terminal.screen().contains("/api/greet"));
    terminal.press(&sandbox, "r");
    eventually("the restart", || terminal.screen().matches("q quit").count() == 2);
    assert_eq!(send(port, "GET /api/greet", &[], b"").text(), "Welcome");
    terminal.press(&sandbox, "q");
    assert_eq!(terminal.finish().1, 0);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn a_node_error_begins_at_the_users_code_and_what_is_printed_goes_under_its_call() {
    let (sandbox, port) = (Sandbox::with("host node"), free_port());
    sandbox.write("host.json", r#"{"version": "2.0"}"#);
    sandbox.write("package.json", r#"{"main": "index.js"}"#).write(
        "index.js",
        "const check = () => { throw new Error('no such item'); };
require('@azure/functions').app.get('item', async (request) => {
    console.log('Looking it up');
    while (!require('fs').existsSync('../go')) await new Promise((wake) => setTimeout(wake, 10));
    check();
});",
    );
    let terminal = sandbox.func(&format!("start --stack node --no-build --port {port}")).watched();
    terminal.wait_for_last("q quit");
    let call = std::thread::spawn(move || send(port, "GET /api/item", &[], b""));
    terminal.wait_for_last("Looking it up");
    sandbox.write("../go", "");
    call.join().unwrap();
    terminal.wait_for_last("index.js:5");
    assert_snapshot("node", &terminal.screen());
}

#[test]
fn any_host_gets_the_screen_and_a_build_shows_its_output_only_when_it_fails() {
    let sandbox = terse("broken");
    let mut terminal = sandbox.stand_in("xdg-open", "").func("start --port 0").watched();
    terminal.wait_for_last("Waiting for a save");
    sandbox.save("app.terse", "broken", "first");
    terminal.wait_for_last("The queue is empty");
    sandbox.save("app.terse", "first", "broken");
    terminal.wait_for_last("Save again");
    sandbox.save("app.terse", "broken", "second");
    terminal.wait_for_last("Reloaded");
    assert_snapshot("third-party", &terminal.screen());

    terminal.press(&sandbox, "d");
    eventually("the browser", || sandbox.has("../calls") && sandbox.read("../calls").ends_with("/board\n"));
    // A paste is no command, and `--port 0` keeps its port.
    terminal.press(&sandbox, "quit");
    sandbox.save("app.terse", "second", "third");
    eventually("the reload", || terminal.screen().matches("Reloaded").count() == 2);
    terminal.press(&sandbox, "r");
    terminal.wait_for_last("The queue is empty");
    let address = sandbox.read("../calls").replace("xdg-open", "Dashboard at");
    assert_eq!(terminal.screen().matches(&address).count(), 2);
}

#[test]
fn the_terminal_is_restored_however_func_ends_or_stops() {
    let sandbox = terse("fine");
    let script = "ulimit -c 0; set -m; trap : INT; usual=$(stty -g)
check() { [ \"$(stty -g)\" = \"$usual\" ] && echo \"restored after $1\"; }
for _ in 1 2 3 4; do \"$1\" start --port 0; check $?; done; fg; check $?";
    sandbox.write_script("../session", script);
    let mut terminal = sandbox.program(sandbox.path("../session")).arg(env!("CARGO_BIN_EXE_func")).watched();
    for (round, (key, code)) in [("q", 0), ("\u{3}", 130), ("\u{1c}", 131), ("\u{1a}", 148)].into_iter().enumerate() {
        terminal.0.wait_for_count("The queue is empty", round + 1);
        terminal.press(&sandbox, key);
        terminal.0.wait_for(&format!("restored after {code}"));
    }
    terminal.press(&sandbox, "q");
    assert_eq!(terminal.finish().0.matches("restored after 0").count(), 2);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn editors_pipelines_and_scripts_keep_the_lines_of_core_tools() {
    let sandbox = terse("fine");
    for (command, variable) in [("host start", "X"), ("start --output plain", "X"), ("start", "CI")] {
        let mut terminal = sandbox.func(&format!("{command} --port 0")).env(variable, "1").watched();
        terminal.wait_for_last("The queue is empty");
        terminal.0.type_in("\u{3}");
        let lines = ["fetched left-pad", "Z] Worker process started", "Z] Executed 'Functions.orders' (Failed, Id=a"];
        assert_has(&terminal.finish().0, &lines);
    }
    sandbox.write("app.terse", "broken");
    for command in ["host start", "start --no-watch"] {
        assert_eq!(sandbox.func(&format!("{command} --port 0")).watched().finish().1, 1);
    }
}
