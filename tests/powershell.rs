//! The PowerShell stack on the real `pwsh`: its templates and bindings, and how the worker is compiled and replaced.

use crate::support::*;

#[test]
fn every_template_fires_and_storage_bindings_carry_their_values() {
    let storage = Storage::new();
    let sandbox = &storage.sandbox;
    let host_json = sandbox.read_json("host.json");
    sandbox.remove("");
    sandbox.write("../app/.keep", "").confine_pwsh().func("workload install powershell").ok();
    sandbox.func("init --stack powershell").ok();
    assert_eq!(sandbox.read_json("local.settings.json")["Values"]["FUNCTIONS_WORKER_RUNTIME_VERSION"], "7.6");
    sandbox.replace("host.json", "\"version\"", &format!("\"extensions\": {}, \"version\"", host_json["extensions"]));
    for template in ["http -n greet", "timer -n tick --schedule '* * * * * *'", "queue -n take", "blob -n see"] {
        sandbox.func(&format!("new -t {template}")).ok();
    }
    let binding = |name: &str, kind: &str, direction: &str, key: &str, value: &str| json!({ "name": name, "type": kind, "direction": direction, key: value });
    let bindings = [
        binding("Order", "queueTrigger", "in", "queueName", "orders"),
        binding("Text", "blob", "in", "path", "files/{file}"),
        json!({ "name": "Stream", "type": "blob", "direction": "in", "path": "files/{file}", "dataType": "binary" }),
        binding("Missing", "blob", "in", "path", "files/missing"),
        binding("Copy", "blob", "out", "path", "files/copy"),
        binding("Rows", "table", "out", "tableName", "rows"),
        binding("Many", "queue", "out", "queueName", "many"),
        binding("$return", "queue", "out", "queueName", "done"),
    ];
    let script = r#"param($Order, [string] $Text, [IO.Stream] $Stream, $Missing, $TriggerMetadata)
        Push-OutputBinding Copy $Stream
        'a', 'b' | ForEach-Object { @{ PartitionKey = 'p'; RowKey = $_; Text = $Text } } | Push-OutputBinding Rows
        Push-OutputBinding Many dropped
        Push-OutputBinding Many one -Clobber
        Push-OutputBinding Many two, three
        Push-OutputBinding '$return' "$($Order.file) $($TriggerMetadata.DequeueCount) $($null -eq $Missing)""#;
    sandbox.powershell_function("order", json!({ "bindings": bindings }), script);
    let retry = json!({ "strategy": "fixedDelay", "maxRetryCount": 1, "delayInterval": "00:00:00.1" });
    let timer = binding("Timer", "timerTrigger", "in", "schedule", "* * * * * *");
    let script = r#"param($Timer, $RetryContext)
        if ($RetryContext.RetryCount -eq 0) { throw 'first try' }
        "try $($RetryContext.RetryCount) of $($RetryContext.MaxRetryCount) after $($RetryContext.Exception.Message)""#;
    sandbox.powershell_function("again", json!({ "bindings": [timer], "retry": retry }), script);
    let container =
        sandbox.read_json("see/function.json")["bindings"][0]["path"].as_str().unwrap().replace("/{name}", "");
    storage.client(&format!(
        r#"upload("files", "a", "héllo"); upload("{container}", "b", "12345")
send("items", "plain", '{{"id": [1]}}'); send("orders", '{{"file": "a"}}')"#
    ));

    let app = storage.start();
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    let logs = ["The timer fired; late: False", ": plain", r#": {"id":[1]}"#, "/b holds 5 bytes"];
    logs.iter().for_each(|line| app.wait_for(line));
    app.wait_for("try 1 of 1 after first try");
    app.wait_for("Executed 'Functions.order' (Succeeded");
    assert_has(
        &storage.client(r#"peek("many"); peek("done"); download("files", "copy"); entity("rows", "p", "b")"#),
        &["['one', 'two', 'three']", "['a 1 True']", r"b'h\xc3\xa9llo'", "'Text': 'héllo'"],
    );
    drop(app);

    sandbox.func("pack").ok();
    assert_eq!(sandbox.greeting_from("app.zip", "powershell"), "Hello, world!");
}

#[test]
fn racing_starts_compile_safely_and_a_save_or_a_timeout_replaces_the_worker() {
    let sandbox = Sandbox::for_powershell();
    sandbox.powershell_route("hang", "param($Request)\nwhile ($true) { Start-Sleep 1 }");
    let assemblies = || sandbox.command("find ../home -name worker-*.dll*").ok().stdout;
    let apps = std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| sandbox.func("start").serve())).map(|start| start.join().unwrap())
    });
    for app in apps {
        assert_eq!(app.get("/api/greet").text(), "Hello, world!");
        app.process.stop(libc::SIGINT);
    }
    assert_eq!(assemblies().lines().count(), 1, "{}", assemblies());

    sandbox.remove("../calls");
    let app = sandbox.func("start").env("AzureFunctionsJobHost__functionTimeout", "00:00:10").serve();
    assert_eq!(sandbox.read("../calls").lines().count(), 1, "only the worker starts");
    // As after an update of PowerShell behind a wrapper.
    sandbox.remove(assemblies().trim());
    assert_eq!(app.get("/api/hang").status(), 500);
    app.wait_for("Timeout value of 00:00:10 exceeded");
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");

    sandbox.replace("greet/run.ps1", "Hello", "Saved");
    eventually("the saved script to answer", || app.get("/api/greet").text() == "Saved, world!");
    app.process.stop(libc::SIGINT);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn a_missing_old_or_broken_powershell_gets_a_way_out() {
    let sandbox = Sandbox::with("host powershell");
    sandbox.copy("tests/apps/powershell");
    let start = || sandbox.func("start --port 0").env("PATH", sandbox.path("../bin"));
    start().fails(&["`pwsh` is not on PATH", "install PowerShell 7.4 or later", "host-microsoft"]);
    sandbox.stand_in("pwsh", "echo PowerShell 7.2.24");
    start().fails(&["bin/pwsh is PowerShell 7.2.24", "install PowerShell 7.4 or later"]);
    sandbox.stand_in("pwsh", "echo PowerShell 7.6.0; echo 'Call.cs(3,1): error CS0246' >&2; exit 1");
    start().fails(&["could not compile the worker", "Call.cs(3,1)", "--host host-microsoft"]);
}

#[test]
fn a_durable_app_goes_to_microsofts_host_once_that_is_installed() {
    let sandbox = Sandbox::for_powershell();
    let trigger = json!({ "name": "Context", "type": "orchestrationTrigger", "direction": "in" });
    sandbox.powershell_function("flow", json!({ "bindings": [trigger] }), "param($Context)");
    sandbox.func("start --list").says(&["flow", "--host host-microsoft"]);
    let host = checkout("tests/fixtures/microsoft_host.py");
    let core_tools = format!("[ \"$1\" = --version ] && exec echo 4.14.0\nexec python3 {} \"$@\"", host.display());
    sandbox.write_script("../bin/core-tools", &core_tools).func("workload install host-microsoft").ok();
    sandbox.func("start").serve().wait_for("Using host-microsoft, since 'flow'");
    assert_eq!(sandbox.read_json("../launch.json")["env"]["FUNCTIONS_WORKER_RUNTIME_VERSION"], "7.4");
}

#[test]
fn the_worker_compiles_without_a_warning() {
    let sandbox = Sandbox::new();
    let compile = sandbox.confine_pwsh().command("pwsh -NoProfile -File");
    let assembly = sandbox.path("it's [a] folder/worker.dll");
    sandbox.write("it's [a] folder/.keep", "");
    compile.arg(checkout("crates/workloads/powershell/worker/compile.ps1")).arg(&assembly).arg("-Strict").ok();
    assert!(assembly.metadata().unwrap().len() > 0);
}
