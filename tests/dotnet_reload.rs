//! What a save costs a C# app, and that the short ways give what a build would.

use crate::support::*;

const SECOND: &str = r#"
public class Second
{
    [Function("second")]
    public IActionResult Run([HttpTrigger("get")] HttpRequest request) => new OkObjectResult("the second");
}
"#;

fn scaffolded() -> Sandbox {
    let sandbox = Sandbox::with_dotnet();
    sandbox.func("init --stack dotnet").ok();
    sandbox.func("new -t http -n greet").ok();
    sandbox
}

#[track_caller]
fn answers(app: &App, path: &str, expected: &str) {
    eventually(expected, || app.get(path).body == expected.as_bytes());
}

#[test]
fn a_change_costs_only_what_it_needs() {
    let sandbox = scaffolded();
    let app = sandbox.func("start").serve();
    assert!(!sandbox.has("bin/output") && !sandbox.has("obj/Debug/net10.0/WorkerExtensions/obj"));
    let first_run = "obj/func/app-csproj-debug/runs/1";
    let running = sandbox.snapshot(first_run);
    assert!(running.contains_key(&sandbox.path(first_run).join("App.dll")));
    sandbox.msbuild_calls();

    sandbox.write("GreetFunction.cs", sandbox.read("GreetFunction.cs").replace("Hello", "Welcome") + SECOND);
    answers(&app, "/api/second", "the second");
    sandbox.replace("GreetFunction.cs", "return new", "retrun new");
    app.wait_for("GreetFunction.cs(15,16): error CS1002");
    assert_eq!(app.get("/api/greet").text(), "Welcome, world!");
    sandbox.replace("GreetFunction.cs", "retrun new", "return new");
    sandbox.write("host.json", r#"{"version": "2.0", "extensions": {"http": {"routePrefix": "v2"}}}"#);
    answers(&app, "/v2/greet", "Welcome, world!");
    assert_eq!(sandbox.msbuild_calls(), [""; 0]);

    sandbox.func("new -t http -n third").ok();
    answers(&app, "/v2/third", "Hello, world!");
    assert_has(sandbox.msbuild_calls().last().unwrap(), &["dotnet build", "--no-restore"]);
    assert!(sandbox.snapshot(first_run) == running, "a build wrote to the files of a running app");
    app.process.stop(libc::SIGKILL);
    sandbox.assert_nothing_is_left_running();

    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/v2/second").text(), "the second");
    assert_eq!(sandbox.msbuild_calls(), [""; 0]);
    assert!(!sandbox.has(first_run));
    sandbox.remove("ThirdFunction.cs");
    eventually("the function to go", || app.get("/v2/third").status() == 404);
    app.process.stop(libc::SIGINT);
    sandbox.assert_nothing_is_left_running();

    sandbox.func("start --no-build --list").says(&["/v2/second"]);
    sandbox.func("pack --no-build").fails(&["has not been built", "lacks parts that Azure needs"]);
}

#[test]
fn msbuild_is_used_where_the_compiler_alone_would_differ() {
    let sandbox = scaffolded();
    let builds = |sandbox: &Sandbox| sandbox.msbuild_calls().iter().any(|call| call.starts_with("dotnet build"));
    // Without the generator, the app reads its functions from a file that only a build writes.
    let unindexed =
        "<PropertyGroup><FunctionsEnableWorkerIndexing>false</FunctionsEnableWorkerIndexing></PropertyGroup>";
    sandbox.write("build/extra.props", format!("<Project>{unindexed}</Project>"));
    sandbox.replace("App.csproj", "</Project>", r#"<Import Project="build\extra.props" /></Project>"#);
    let app = sandbox.func("start").serve();
    sandbox.msbuild_calls();
    sandbox.write("GreetFunction.cs", sandbox.read("GreetFunction.cs") + SECOND);
    answers(&app, "/api/second", "the second");
    assert!(builds(&sandbox));

    let step = r#"<Target Name="Keep" AfterTargets="Build"><Copy SourceFiles="GreetFunction.cs" DestinationFiles="../kept.txt" /></Target>"#;
    let reloads = app.log().matches("Reloaded").count();
    sandbox.write("build/extra.props", format!("<Project>{step}</Project>"));
    app.process.wait_for_count("Reloaded", reloads + 1);
    sandbox.replace("GreetFunction.cs", "Hello", "Welcome");
    answers(&app, "/api/greet", "Welcome, world!");
    assert_has(&sandbox.read("../kept.txt"), &["Welcome"]);
}

#[test]
fn a_save_in_a_referenced_project_reloads_the_app() {
    let sandbox = Sandbox::with_dotnet();
    let app = sandbox.copy("tests/apps/dotnet-solution").func("start src/Orders").serve();
    sandbox.replace("src/Prices/Prices.cs", "3", "Table.Tea");
    app.wait_for("Prices.cs(5,30): error CS0103");
    sandbox.write("src/Prices/new/Table.cs", "static class Table { public const int Tea = 4; }");
    answers(&app, "/api/price/1", "4 on .NET 8");
    sandbox.replace("Directory.Build.props", "net8.0;", "");
    answers(&app, "/api/price/1", "4 on .NET 10");
}
