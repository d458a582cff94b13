//! `func pack` for .NET, with the real SDK.

use crate::{pack::names, support::*};

fn holds(sandbox: &Sandbox, name: &str) -> bool {
    names(sandbox, "Orders.zip").iter().any(|own| own == name)
}

#[test]
fn the_published_app_is_packed_and_runs() {
    let sandbox = Sandbox::with_dotnet();
    sandbox.copy("tests/apps/dotnet-solution").write("src/Orders/local.settings.json", "{}");
    sandbox.func("start --list src/Orders -c Release").says(&["/api/echo"]);
    sandbox.func("pack src/Orders").with_small_extensions().says(&["Using net8.0"]);
    for name in [".azurefunctions/Extension.dll", "extensions.json", "functions.metadata", "host.json", "Prices.dll"] {
        assert!(holds(&sandbox, name), "{name}");
    }
    assert!(!holds(&sandbox, "local.settings.json") && !holds(&sandbox, "appsettings.Development.json"));
    sandbox.assert_nothing_is_left_running();

    sandbox.command("python3 -m zipfile -e Orders.zip ../unpacked").ok();
    // As `Azure.Functions.Sdk` builds it.
    sandbox.remove("../unpacked/functions.metadata");
    assert_eq!(sandbox.func("start ../unpacked").serve().get("/api/price/1").text(), "3 on .NET 8");
    sandbox.func("pack ../unpacked --list").says(&["+ Orders.dll"]);
    sandbox
        .write("../unpacked/.funcignore", ".*")
        .func("pack ../unpacked")
        .fails(&[".azurefunctions/", ".funcignore:1"]);
}

#[test]
fn without_a_build_the_newest_one_is_packed_and_named() {
    let sandbox = Sandbox::with_dotnet();
    let pack = |flags: &str| sandbox.func(&format!("pack src/Orders --no-build {flags}"));
    // The three builds share a compiler server, which no other test knows and which ends with the sandbox.
    let servers = format!("-nodeReuse:false -p:SharedCompilationId=pack-test-{}", std::process::id());
    let dotnet = |verb: &str| sandbox.dotnet(&format!("{verb} src/Orders -f net10.0 {servers}")).ok();
    sandbox.copy("tests/apps/dotnet-solution");
    dotnet("publish");
    pack("").says(&["artifacts/publish/Orders/release_net10.0"]);
    sandbox.replace("src/Orders/Program.cs", "out of tea", "out of milk");
    dotnet("build");
    pack("").says(&["artifacts/bin/Orders/debug_net10.0"]);
    assert!(holds(&sandbox, "Orders.dll") && !holds(&sandbox, "appsettings.Development.json"));
    pack("-c Release").says(&["artifacts/publish/Orders/release_net10.0"]);
    pack("--framework net8.0").fails(&["has not been built"]);
    let app = sandbox.func("start src/Orders --no-build").serve();
    app.get("/api/broken");
    app.wait_for("out of milk");

    sandbox.replace("Directory.Build.props", "<UseArtifactsOutput>true", "<UseArtifactsOutput>false");
    dotnet("publish");
    pack("").says(&["in bin/Release/net10.0/publish"]);
    assert!(holds(&sandbox, "Orders.dll") && !holds(&sandbox, "publish/Orders.dll"));
}

#[test]
fn a_remote_build_needs_everything_in_the_apps_folder() {
    let sandbox = Sandbox::with_dotnet();
    let pack = || sandbox.func("pack src/Orders --remote-build");
    sandbox.copy("tests/apps/dotnet-solution");
    pack().fails(&["Prices.csproj, outside its folder"]);
    sandbox.replace("src/Orders/Orders.csproj", r#"<ProjectReference Include="..\Prices\Prices.csproj" />"#, "");
    pack().fails(&["Directory.Packages.props, outside its folder"]);
    sandbox.remove("Directory.Packages.props");
    sandbox.command("mv Directory.Build.props src/Orders").ok();
    sandbox.write("src/Orders/artifacts/obj/Orders/func/a.dll", "");
    pack().ok();
    assert!(holds(&sandbox, "Program.cs") && !holds(&sandbox, "artifacts/obj/Orders/func/a.dll"));
}
