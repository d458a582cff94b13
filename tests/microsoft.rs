//! .NET, Java, PowerShell and Microsoft's host. The real tools cannot be had here, so recording stand-ins play them.

use crate::support::*;

const PREFIX: &str = "Azure.Functions.Cli.Workloads";

fn stand_in_command() -> String {
    format!("exec python3 {} \"$@\"", checkout("tests/fixtures/microsoft_host.py").display())
}

pub(crate) fn install_host(sandbox: &Sandbox) {
    sandbox.install(
        &Package::content(&format!("{PREFIX}.Host"), "4.1048.200-preview.2")
            .file(&format!("tools/any/{PREFIX}.Host"), format!("#!/bin/sh\n{}", stand_in_command())),
    );
}

fn scaffolded(stack: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("host host-microsoft {stack}"));
    sandbox.func(&format!("init --stack {stack}")).ok();
    for template in ["http", "timer", "queue", "blob"] {
        sandbox.func(&format!("new -t {template} -n my-{template}")).ok();
    }
    assert!(sandbox.snapshot("").values().all(|(_, content)| !String::from_utf8_lossy(content).contains("{{")));
    sandbox
}

/// Calls the function and stops the host, checking the lines that editors wait for.
pub(crate) fn exercise(sandbox: &Sandbox, app: App) -> Value {
    app.get("/api/greet");
    app.wait_for("Executed 'Functions.greet' (Failed, Id=id-1, Duration=12ms)");
    let function = format!("\tgreet: [GET] http://localhost:{}/api/greet\n", app.port);
    let log = app.process.stop(libc::SIGINT).stdout;
    assert_has(
        &log,
        &[
            "Executing 'Functions.greet' (Reason='It's a call', Id=id-1)",
            "Host lock lease acquired by instance ID 'local'",
            "a line that is not a record",
        ],
    );
    assert!(
        log.matches("Worker process started and initialized.").count() == 1
            && log.matches(&function).count() == 1
            && !log.contains("2026-01-02"),
        "{log}"
    );
    sandbox.assert_nothing_is_left_running();
    sandbox.read_json("../launch.json")
}

#[test]
fn the_host_package_is_launched_with_its_worker_and_bundle() {
    let sandbox = scaffolded("powershell");
    // Too old for the native host, which leaves the app to Microsoft's.
    sandbox.stand_in("pwsh", "echo PowerShell 7.2.24");
    let install = |name| format!("func workload install {PREFIX}.{name}");
    sandbox.func("start --port 0").fails(&[
        &install("Host --prerelease"),
        &install("Workers.PowerShell --prerelease"),
        &install("ExtensionBundles"),
    ]);
    install_host(&sandbox);
    sandbox.install(
        &Package::content(&format!("{PREFIX}.Workers.PowerShell"), "4.0.4778-preview.1")
            .tagged("alias:powershell-worker"),
    );
    sandbox.func("start --port 0").fails(&[&install("ExtensionBundles")]).never_says(&install("Host"));
    sandbox.install(&Package::content(&format!("{PREFIX}.ExtensionBundles"), "4.35.0").tagged("alias:bundles"));

    let app = sandbox.func("start --enableAuth --functions greet other --cors *").serve();
    let port = app.port;
    assert_has(&app.log(), &["--cors", "no effect"]);
    let launch = exercise(&sandbox, app);
    assert_eq!(launch["arguments"], json!(["--enable-auth", "--urls", format!("http://127.0.0.1:{port}")]));
    let payload = |name: &str| {
        sandbox.path(&format!("../home/workloads/{}.{name}/tools/any", PREFIX.to_lowercase())).display().to_string()
    };
    for (name, value) in [
        ("FUNCTIONS_WORKER_RUNTIME", "powershell".to_owned()),
        ("FUNCTIONS_WORKER_RUNTIME_VERSION", "7.6".into()),
        ("languageWorkers__powershell__workerDirectory", payload("workers.powershell/4.0.4778-preview.1")),
        ("AzureFunctionsJobHost__extensionBundle__downloadPath", payload("extensionbundles/4.35.0")),
        ("AzureFunctionsJobHost__extensionBundle__ensureLatest", "false".into()),
        ("AzureFunctionsJobHost__functions__1", "other".into()),
        ("AzureWebJobsScriptRoot", sandbox.path("").display().to_string()),
        ("AZURE_FUNCTIONS_ENVIRONMENT", "Development".into()),
        ("WEBSITE_HOSTNAME", format!("localhost:{port}")),
    ] {
        assert_eq!(launch["env"][name], value, "{name}");
    }
    assert_eq!(sandbox.read("../stopped"), "stdin closed");
    sandbox.func("start --port 0 --useHttps").fails(&["--useHttps"]);
    sandbox.func("start --port 0 --host host").fails(&["powershell", "host-microsoft"]);
    sandbox.func("start --list").says(&["my-http: [GET,POST]", "my-queue: queueTrigger"]);
    sandbox.func("pack").ok();
    assert!(crate::pack::names(&sandbox, "app.zip").contains(&"my-timer/run.ps1".to_owned()));
    sandbox.remove("my-timer/run.ps1");
    sandbox.func("pack").fails(&["my-timer/run.ps1", "does not exist"]);

    sandbox.replace(
        "host.json",
        "[4.*, 5.0.0)\"",
        "[3.*, 4.0.0)\" }, \"extensions\": { \"http\": { \"routePrefix\": \"v1\" }",
    );
    let app = sandbox.func("start --enableAuth").serve();
    assert_has(&app.log(), &["/v1/greet", "[3.*, 4.0.0), but 4.35.0"]);
    sandbox.func("init ../preview --stack powershell -c preview --managed-dependencies").ok();
    sandbox.func("start ../preview --port 0").fails(&[&install("ExtensionBundles --version 4.42.0-preview.2")]);
}

#[test]
fn core_tools_is_the_fallback_and_gets_v4_flags() {
    let sandbox = Sandbox::with("host host-microsoft python");
    sandbox
        .copy("examples/apps/python")
        .write("local.settings.json", r#"{"Values": {"InFile": "1"}}"#)
        .write("func.json", r#"{"host": "host-microsoft"}"#);
    let core_tools = |version: &str| {
        sandbox.write_script(
            "../bin/core-tools",
            &format!("[ \"$1\" = --version ] && exec echo {version}\n{}", stand_in_command()),
        )
    };
    core_tools("4.0.7000").func("start --port 0").fails(&["every network interface", "--address 0.0.0.0"]);
    let app = core_tools("4.14.0")
        .func("start --cors http://a.test --cors-credentials --language-worker=--inspect --functions greet")
        .serve();
    assert!(!app.log().contains("Orders"), "{}", app.log());
    let port = app.port.to_string();
    let launch = exercise(&sandbox, app);
    assert_eq!(
        launch["arguments"],
        json!([
            "start",
            "--no-build",
            "--port",
            port,
            "--address",
            "127.0.0.1",
            "--cors",
            "http://a.test",
            "--cors-credentials",
            "--functions",
            "greet"
        ])
    );
    let env = &launch["env"];
    assert!(
        env["InFile"].is_null()
            && env["FUNCTIONS_WORKER_RUNTIME"] == "python"
            && env["languageWorkers__python__arguments"] == "--inspect"
            && env["FUNCTIONS_CORE_TOOLS_TELEMETRY_OPTOUT"] == "1"
    );
    assert_eq!(sandbox.read("../stopped"), "interrupted");
    sandbox.write_script(
        "../bin/core-tools",
        "[ \"$1\" = --version ] && exec echo 4.14.0\necho \"gave up on $*\" >&2; exit 6",
    );
    sandbox.func("start --port 0 -- --pause-on-error").exits(6, &["gave up on", "--pause-on-error"]);
}

#[test]
fn a_host_in_error_says_why_and_its_functions_are_listed_as_they_serve() {
    let sandbox = Sandbox::with("host-microsoft powershell");
    sandbox.func("init --stack powershell").ok();
    let core_tools = format!("[ \"$1\" = --version ] && exec echo 4.14.0\n{}", stand_in_command());
    sandbox.write_script("../bin/core-tools", &core_tools).write("../host-error", "A route is used twice");
    let with_keys = sandbox.func("start --port 0 --enableAuth").spawn();
    with_keys.wait_for("only without `--enableAuth`");
    with_keys.stop(libc::SIGINT).never_says("Listening on");

    let port = free_port();
    let start = sandbox.func(&format!("start --port {port}"));
    let host = start.env("AzureFunctionsJobHost__extensions__http__routePrefix", "V2").spawn();
    host.wait_for("cannot start the app, and keeps trying: A route is used twice");
    sandbox.remove("../host-error");
    host.wait_for("Listening on");
    let log = host.stop(libc::SIGINT).text();
    assert_has(&log, &[&format!("http://localhost:{port}/V2/Orders/{{Id:int?}}"), "'queueTrigger' are not registered"]);
    assert!(log.matches("A route is used twice").count() == 1 && !log.contains("https://"), "{log}");
}

#[test]
fn dotnet_apps_are_scaffolded_without_the_sdk_and_packed_only_with_it() {
    let sandbox = Sandbox::with("dotnet");
    let func = |arguments: &str| sandbox.func(arguments).env("PATH", sandbox.path("../bin"));
    func("init --stack dotnet").ok();
    func("new -t queue -n my-queue").ok().never_says("dotnet add");
    assert_has(
        &sandbox.read("MyQueueFunction.cs"),
        &["[Function(\"my-queue\")]", "QueueTrigger(\"items\", Connection = \"AzureWebJobsStorage\")"],
    );
    func("pack").fails(&["`dotnet`", ".NET SDK"]);
}

#[test]
fn java_apps_are_staged_by_maven() {
    let sandbox = scaffolded("java");
    assert_has(
        &sandbox.read("src/main/java/functions/MyTimerFunction.java"),
        &["@FunctionName(\"my-timer\")", "schedule = \"0 */5 * * * *\""],
    );
    sandbox.func("pack").env("PATH", sandbox.path("../bin")).fails(&["`mvn`", "Maven"]);
    // Maven succeeds even if it stages nothing.
    sandbox.stand_in("mvn", "").func("pack").fails(&["no built app", "pom.xml must run"]);
    let stage = r#"mkdir -p target/azure-functions/app/greet target/azure-functions/app/lib; echo > target/azure-functions/app/lib/library.jar; cp *.json target/azure-functions/app; cd target/azure-functions/app; echo '{"scriptFile": "../app.jar"}' > greet/function.json"#;
    sandbox.stand_in("mvn", stage).func("pack").fails(&["app.jar"]);
    sandbox.stand_in("mvn", &format!("{stage}; echo > app.jar")).remove("local.settings.json");
    sandbox.func("pack").ok();
    assert_eq!(
        crate::pack::names(&sandbox, "app.zip"),
        ["app.jar", "greet/function.json", "host.json", "lib/library.jar"]
    );
    assert_has(
        &sandbox.read("../calls"),
        &["mvn --batch-mode clean package -DskipTests -DallowTelemetry=false -Dfunctions.skipInstallExtensions=true"],
    );
    sandbox.func("start --port 0 --host host-microsoft").fails(&["Workers.Java"]);
    sandbox.remove("src");
    sandbox.stand_in("mvn", "rm -r target").func("pack").fails(&["no functions yet", "func new"]);
}
