//! Project layouts, and what `func` says when one cannot run. MSBuild is the real one.

use crate::support::*;

#[test]
fn a_choice_of_project_is_named() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.copy("tests/apps/dotnet-solution");
    sandbox.func("start --port 0").fails(&["holds: src/Orders", "`func start src/Orders`"]);
    sandbox.func("pack --project src/Orders/Orders.csproj").exits(2, &["`func pack src/Orders`"]);
    sandbox.write("src/Orders/Tools.csproj", "<Project");
    let start = |flags: &str| sandbox.func(&format!("start --port 0 {flags}")).within("src/Orders");
    start("").fails(&["Orders.csproj, Tools.csproj", "--project"]);
    start("--project Other").exits(2, &["no project file `Other`", "Orders.csproj, Tools.csproj"]);
    start("--project Tools").fails(&["MSBuild cannot read Tools.csproj", "Tools.csproj(1,9): error MSB4025"]);
    start("--project Orders.csproj --framework net9.0").exits(2, &["does not target net9.0", "net8.0, net10.0"]);
}

#[test]
fn a_missing_sdk_or_runtime_is_named() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.func("init --stack dotnet").ok();
    sandbox.write("global.json", r#"{"sdk": {"version": "99.0.100"}}"#);
    for (command, code) in [("doctor", 0), ("start --port 0", 1), ("pack", 1)] {
        sandbox.func(command).exits(code, &["global.json asks for the .NET SDK 99.0.100", "has ", "install that SDK"]);
    }
    sandbox.func("new -t timer -n tick").ok();
    sandbox.remove("global.json");
    sandbox.replace("App.csproj", "net10.0", "net5.0");
    for (command, code) in [("doctor", 0), ("start --port 0", 1)] {
        sandbox.func(command).exits(code, &["needs the .NET 5.0 runtime", "DOTNET_ROLL_FORWARD=Major"]);
    }
    sandbox.func("start --list --no-build").env("DOTNET_ROLL_FORWARD", "Major").fails(&["has not been built"]);
}

#[test]
fn an_in_process_app_is_told_its_ways_out() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.func("init --stack dotnet").ok();
    let reference = r#"<PackageReference Include="Microsoft.NET.Sdk.Functions" Version="4.6.0" />"#;
    sandbox.write("Directory.Build.targets", format!("<Project><ItemGroup>{reference}</ItemGroup></Project>"));
    for command in ["start --port 0", "pack", "new -t http -n greet"] {
        sandbox.func(command).fails(&["in-process model", "Core Tools v4", "migrate-dotnet-to-isolated-model"]);
    }
    assert!(!sandbox.has("GreetFunction.cs"));
}

#[test]
fn a_new_app_follows_its_name_and_the_central_versions_above_it() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.copy("tests/apps/dotnet-solution").remove("Directory.Build.props");
    sandbox.func("init 'my apps/Acme.Billing' --stack dotnet").says(&["PackageVersion"]);
    let func = |arguments: &str| sandbox.func(arguments).within("my apps/Acme.Billing");
    func("new -t http -n greet").ok();
    func("new -t http -n other --language f#").exits(2, &["Acme.Billing.csproj cannot compile F#"]);
    assert_has(&sandbox.read("my apps/Acme.Billing/GreetFunction.cs"), &["namespace Acme.Billing;"]);
    let app = func("start").serve();
    sandbox.msbuild_calls();
    sandbox.replace("my apps/Acme.Billing/GreetFunction.cs", "Hello", "Welcome");
    eventually("the new answer", || app.get("/api/greet").text() == "Welcome, world!");
    assert_eq!(sandbox.msbuild_calls(), [""; 0]);
}
