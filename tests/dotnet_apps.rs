//! C# and F# apps on the native host, with the real SDK, Microsoft's worker library and Azurite.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    path::Path,
};

use crate::support::*;

#[test]
fn an_app_with_asp_net_core_runs_unchanged() {
    let storage = Storage::with_dotnet();
    let sandbox = storage.sandbox.copy("tests/apps/dotnet").install(&alarm_bindings());
    let connection = storage.connected(sandbox.command("printenv AzureWebJobsStorage")).ok().stdout;
    let secrets = json!({ "Kept": { "Storage": connection.trim() }, "Shop:Key": "from-the-secrets" });
    sandbox.write("../data/Microsoft/UserSecrets/func-tests/secrets.json", secrets.to_string());
    sandbox.write("local.settings.json", r#"{"Values": {"Shop:Key": "from-the-settings"}}"#);
    let app = storage.connected(sandbox.func("start")).env("APPDATA", sandbox.path("../data")).serve();

    answers_http(&app);
    streams_both_ways(&app);
    runs_storage_bindings(&storage, &app);
    runs_relayed_bindings(sandbox, &app);
    app.wait_for("ticked on retry 2; late: False");
    assert_eq!(app.get("/api/setting?name=Shop:Key").text(), "Development: from-the-secrets");

    app.get("/api/quiet");
    app.wait_for("a shout");
    let log = app.process.stop(libc::SIGINT);
    for unwanted in
        ["a whisper", "Request starting", "Now listening on", "Application started", "from-the-secrets", "NU1603"]
    {
        log.never_says(unwanted);
    }
    assert_eq!(log.text().matches("at Web.Broken").count(), 1, "{}", log.text());

    let start = storage.connected(sandbox.func("start --list --trace-rpc")).env("APPDATA", sandbox.path("../data"));
    start.says(&["/api/items/{id:int}", "Shop__Key"]).never_says("from-the-secrets");
}

fn answers_http(app: &App) {
    let item = app.get("/api/items/7?colour=green").json();
    assert_eq!(item, json!({ "id": 7, "colour": "green", "host": format!("localhost:{}", app.port) }));
    app.wait_for("Looking for 7");
    let created = app.post("/api/classic", "tea");
    assert_eq!((created.status(), &created.body[..]), (201, &b"got tea"[..]));
    assert_eq!(app.get("/api/broken").status(), 500);
    app.wait_for("out of tea");
    app.wait_for("Web.cs:line");
}

/// Each line is sent only once the one before has come back.
fn streams_both_ways(app: &App) {
    let mut stream = TcpStream::connect(("127.0.0.1", app.port)).unwrap();
    stream.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
    let mut lines = BufReader::new(stream.try_clone().unwrap()).lines().map(Result::unwrap);
    write!(stream, "POST /api/shout HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n").unwrap();
    for word in ["one", "two"] {
        write!(stream, "4\r\n{word}\n\r\n").unwrap();
        assert!(lines.any(|line| line == word.to_uppercase()));
    }
    write!(stream, "0\r\n\r\n").unwrap();
    app.wait_for("Executed 'Functions.shout' (Succeeded");
}

fn runs_storage_bindings(storage: &Storage, app: &App) {
    storage.client("upload('prices', 'tea', b'3')");
    assert_eq!(app.post("/api/accept?item=tea", "").status(), 202);
    for expected in ["done: try 1, delivery 1", "done: second", "7.txt says tea costs 3; prices says 3"] {
        app.wait_for(expected);
    }
    app.wait_for("Executed 'Functions.bill' (Succeeded");
    assert_eq!(app.get("/api/rows/7").text(), "3");
}

fn alarm_bindings() -> Package {
    let bindings =
        json!({ "triggers": ["alarmTrigger"], "inputs": ["forecast"], "outputs": ["notice"], "manualRuns": true });
    let script = json!({
        "capabilities": { "bindings": bindings },
        "bindings/load": { "result": {} },
        "trigger/manual": { "result": { "value": { "string": "wake up" }, "triggerData": { "Loudness": { "json": "11" } } } },
        "binding/read": { "result": { "value": { "json": r#"{"Sky": "grey"}"# } } },
        "binding/write": {},
    });
    Package::scripted("Acme.Alarm", "1.0.0", &script)
}

fn runs_relayed_bindings(sandbox: &Sandbox, app: &App) {
    assert_eq!(app.post("/admin/functions/alarm", r#"{"input": ""}"#).status(), 202);
    app.wait_for("Executed 'Functions.alarm' (Succeeded");
    assert_has(&sandbox.read("../requests"), &["wake up at 11 under a grey sky"]);
}

fn fires_every_template(language: &str) {
    let storage = Storage::with_dotnet();
    let sandbox = &storage.sandbox;
    sandbox.func(&format!("init --stack dotnet --language {language}")).ok();
    for template in ["http", "queue", "blob", "timer --schedule '* * * * * *'"] {
        let name = template.split(' ').next().unwrap();
        sandbox.func(&format!("new -n my-{name} -t {template}")).ok().never_says("dotnet add");
    }
    storage.client("send('items', 'tea'); upload('uploads', 'a.txt', b'four')");
    let app = storage.connected(sandbox.func("start")).serve();
    assert_eq!(app.get("/api/my-http?name=Ada").text(), "Hello, Ada!");
    for expected in ["Greeting Ada", "Message: tea", "A blob of 4 bytes arrived", "The timer fired"] {
        app.wait_for(expected);
    }
    sandbox.replace(&format!("MyHttpFunction.{}s", &language[..1]), "Hello", "Welcome");
    eventually("the new answer", || app.get("/api/my-http").text() == "Welcome, world!");
}

#[test]
fn every_csharp_template_is_built_and_fired() {
    fires_every_template("c#");
}

#[test]
fn every_fsharp_template_is_built_and_fired() {
    fires_every_template("f#");
}

#[test]
fn an_app_without_asp_net_core_runs_in_a_solution() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.copy("tests/apps/dotnet-solution").func("new -t http -n greet").within("src/Orders").ok();
    assert_has(&sandbox.read("src/Orders/GreetFunction.cs"), &["namespace Acme.Orders;", "HttpRequestData"]);
    let app = sandbox.func("start src/Orders").serve();
    app.wait_for("Using net8.0 of net8.0, net10.0");
    assert_eq!(app.get("/api/greet?name=Ada").text(), "Hello, Ada!");
    assert_eq!(app.get("/api/price/2").text(), "6 on .NET 8");
    let echo = app.post("/api/echo?empty=", b"\xff\x00");
    assert_eq!((echo.status(), echo.header("x-empty-query"), &echo.body[..]), (201, "True".into(), &b"\xff\x00"[..]));
    assert_has(&echo.header("set-cookie"), &["visit=1"]);
    assert_eq!(app.get("/api/broken").status(), 500);
    app.wait_for("out of tea");
    app.process.stop(libc::SIGINT);

    sandbox.replace("src/Prices/Prices.cs", "3", "4");
    assert_eq!(sandbox.func("start src/Orders").serve().get("/api/price/2").text(), "8 on .NET 8");
    let app = sandbox.func("start src/Orders --framework net10.0 -c Release").serve();
    assert_eq!(app.get("/api/price/2").text(), "8 on .NET 10");
    assert!(sandbox.has("artifacts/obj/Orders/release_net10.0") && !sandbox.has("src/Orders/obj"));
}

#[test]
fn editors_run_and_debug_their_own_build_on_dotnet_8() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.func("init --stack dotnet --target-framework net8.0").ok();
    sandbox.func("new -t http -n greet").ok();
    let func_folder = Path::new(env!("CARGO_BIN_EXE_func")).parent().unwrap();
    let path = format!("{}:{}", func_folder.display(), std::env::var("PATH").unwrap());
    let app = sandbox.dotnet("run --disable-build-servers --").env("PATH", path).serve();
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");
    sandbox.signal("func\0start", libc::SIGINT);
    app.process.finish();
    sandbox.assert_nothing_is_left_running();

    let report = sandbox.write("../report.json", "the last run's\n").path("../report.json");
    let f5 = |flags: &str| {
        sandbox.func(&format!("host start {flags} --json-output-file")).arg(&report).within("bin/Debug/net8.0")
    };
    let reported_process = || {
        eventually("the worker's report", || sandbox.read("../report.json").contains("workerProcessId"));
        let id = sandbox.read_json("../report.json")["workerProcessId"].as_i64().unwrap();
        assert_has(&sandbox.processes()[&i32::try_from(id).unwrap()], &["App.dll"]);
    };
    let app = f5("--enable-json-output").serve();
    assert!(!sandbox.msbuild_calls().iter().any(|call| call.starts_with("dotnet build")));
    reported_process();
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");
    app.process.stop(libc::SIGINT);

    sandbox.write("../report.json", "");
    let waiting = f5("--port 0 --dotnet-isolated-debug --enable-json-output").spawn();
    waiting.wait_for("Waiting for debugger to attach");
    reported_process();
    waiting.stop(libc::SIGINT).never_says("Listening on");
    assert_eq!(sandbox.msbuild_calls(), [""; 0]);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn an_app_that_needs_more_is_built_in_full_for_microsofts_host() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.func("workload install host-microsoft").ok();
    crate::microsoft::install_host(&sandbox);
    sandbox.func("init --stack dotnet").ok();
    sandbox.func("new -t http -n greet").ok();
    sandbox.write("Feed.cs", triggered_by("Kafka"));
    let app = sandbox.func("start").with_small_extensions().serve();
    app.wait_for("Using host-microsoft");
    let launch = crate::microsoft::exercise(&sandbox, app);
    assert_eq!(launch["directory"], json!(sandbox.path("bin/output")));
    assert!(sandbox.has("bin/output/.azurefunctions/Extension.dll"));

    let app = sandbox.func("start --host host-microsoft --no-build --dotnet-isolated-debug").serve();
    assert_eq!(crate::microsoft::exercise(&sandbox, app)["env"]["FUNCTIONS_ENABLE_DEBUGGER_WAIT"], "True");
    sandbox.func("pack --no-build").says(&["in bin/output"]);
}

/// A function with a trigger that no package here has.
fn triggered_by(kind: &str) -> String {
    format!(
        r#"using Microsoft.Azure.Functions.Worker;
        public class {kind}TriggerAttribute : Microsoft.Azure.Functions.Worker.Extensions.Abstractions.TriggerBindingAttribute;
        public class Feed {{ [Function("feed")] public void Run([{kind}Trigger] string text) => Console.WriteLine(text); }}"#
    )
}
