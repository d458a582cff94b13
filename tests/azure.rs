//! `func azure`, against a mock of Azure. `cargo xtask azure` runs these again with the real Azure CLI.

use crate::support::*;

const PACKAGE: &str = "WEBSITE_RUN_FROM_PACKAGE";
const RUNTIME: &str = "FUNCTIONS_WORKER_RUNTIME";
const OLD_URL: &str = "https://storage.test/old.zip?sig=s3cret";
const PUBLISH: &str = "azure functionapp publish shop '--resource-group=-shop_(été).1'";

fn node_app() -> Sandbox {
    let sandbox = Sandbox::with("node azure");
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("index.js", "");
    sandbox.write("package.json", r#"{"main": "index.js", "engines": {"node": ">=20"}}"#);
    sandbox
}

fn on_linux(stack: &str, mut settings: Value) -> Value {
    settings[RUNTIME] = stack.split('|').next().unwrap().to_lowercase().into();
    json!({ "config": { "linuxFxVersion": stack }, "settings": settings })
}

fn publish(sandbox: &Sandbox, arguments: &str) -> Run {
    sandbox.func(&format!("{PUBLISH} {arguments}"))
}

fn deployed(sandbox: &Sandbox) -> Vec<String> {
    let zip = zip::ZipArchive::new(std::fs::File::open(sandbox.path("../deployed.zip")).unwrap()).unwrap();
    zip.file_names().map(str::to_owned).collect()
}

#[test]
fn linux_premium_runs_from_the_package_and_a_failure_keeps_the_old_one() {
    let sandbox = node_app();
    let azure = Azure::new(&sandbox);
    let mut app = on_linux("Node|18", json!({ PACKAGE: OLD_URL, "ENABLE_ORYX_BUILD": "true" }));
    azure.create("shop", "ElasticPremium", "linux", app.clone());
    let production = azure.app("shop");
    app["isRestarting"] = true.into();
    azure.create("shop@staging", "ElasticPremium", "linux", app.clone());
    publish(&sandbox, "--slot staging")
        .says(&["Node >=20, but shop runs node 18", "slot staging"])
        .never_says("s3cret");
    let slot = azure.app("shop@staging");
    assert_eq!(json!([slot["deployed"], slot["synced"], slot["settings"][PACKAGE]]), json!(["package", true, "1"]));
    assert!(slot["settings"]["ENABLE_ORYX_BUILD"].is_null() && deployed(&sandbox).contains(&"index.js".into()));
    assert_eq!(azure.app("shop"), production);

    app["isBusy"] = true.into();
    azure.create("shop", "ElasticPremium", "linux", app);
    publish(&sandbox, "--slot Production").fails(&["ongoing deployment", "back as it was"]).never_says("s3cret");
    assert_eq!(azure.app("shop")["settings"][PACKAGE], OLD_URL);
    assert!(!sandbox.read("../calls").contains("s3cret"));
}

#[test]
fn linux_consumption_runs_from_a_blob_or_builds() {
    let sandbox = Sandbox::with("python azure");
    sandbox.func("init --python").ok();
    sandbox.write("requirements.txt", "");
    let azure = Azure::new(&sandbox);
    azure.create("shop", "Dynamic", "linux", on_linux("Python|3.10", json!({})));
    azure.create("shop@next", "Dynamic", "linux", on_linux("Python|3.12", json!({})));
    publish(&sandbox, "--slot next").says(&["Python 3.12"]);
    let slot = azure.app("shop@next");
    assert_has(slot["settings"][PACKAGE].as_str().unwrap(), &["/function-releases/"]);
    assert!(slot["synced"] == true && deployed(&sandbox).contains(&"function_app.py".into()));
    sandbox.write(".python_packages/lib/site-packages/a/b.cpython-312-x86_64-linux-gnu.so", "");
    publish(&sandbox, "--slot next --build remote").ok();
    assert!(!deployed(&sandbox).iter().any(|name| name.starts_with(".python_packages")));
    let slot = azure.app("shop@next");
    assert_eq!(json!([slot["deployed"], slot["settings"][PACKAGE]]), json!(["built", null]));

    publish(&sandbox, "--no-build").fails(&["runs python 3.10, and this is a python 3.12 app"]);
    azure.create("shop", "Dynamic", "windows", json!({}));
    publish(&sandbox, "--force").fails(&["Windows, which runs no Python"]);
}

#[test]
fn windows_gets_the_runtime_and_the_settings_of_each_method() {
    let sandbox = node_app();
    let azure = Azure::new(&sandbox);
    let dotnet = json!({ "config": { "netFrameworkVersion": "v8.0" }, "settings": { RUNTIME: "dotnet-isolated" } });
    azure.create("shop", "Dynamic", "windows", dotnet.clone());
    azure.create("shop@next", "Dynamic", "windows", dotnet);
    let before = azure.app("shop");
    publish(&sandbox, "-i").fails(&["runs dotnet-isolated 8.0, and this is a node app", "--force"]);
    publish(&sandbox, "--slot next --force").says(&["from dotnet-isolated 8.0 to node 22"]);
    let slot = azure.app("shop@next");
    assert_eq!(
        json!([
            slot["settings"][RUNTIME],
            slot["settings"]["WEBSITE_NODE_DEFAULT_VERSION"],
            slot["deployed"],
            slot["synced"]
        ]),
        json!(["node", "~22", "package", true])
    );
    for (arguments, expected) in [("--build remote", "built"), ("--nozip", "unpacked")] {
        publish(&sandbox, "--slot next").args(arguments).ok();
        assert_eq!(azure.app("shop@next")["deployed"], expected);
    }
    assert_eq!(azure.app("shop"), before);
    azure.create("shop", "ElasticPremium", "windows", json!({ "settings": { "FUNCTIONS_EXTENSION_VERSION": "~3" } }));
    publish(&sandbox, "--build remote").fails(&["has no remote build"]);
    publish(&sandbox, "").fails(&["version ~3 of the Functions host"]);
    publish(&sandbox, "--force").ok();
    let app = azure.app("shop");
    assert_eq!([&app["settings"]["FUNCTIONS_EXTENSION_VERSION"], &app["deployed"]], ["~4", "package"]);
}

#[test]
fn a_dotnet_app_needs_its_own_version_on_every_plan() {
    let sandbox = Sandbox::with("dotnet azure");
    sandbox.func("init --stack dotnet --target-framework net10.0").ok();
    for (name, content) in [
        ("host.json", "{}"),
        ("functions.metadata", "[]"),
        ("worker.config.json", r#"{"description": {"defaultWorkerPath": "App.dll"}}"#),
        ("A.Tool.runtimeconfig.json", r#"{"runtimeOptions": {"tfm": "net8.0"}}"#),
        ("App.runtimeconfig.json", r#"{"runtimeOptions": {"tfm": "net10.0"}}"#),
    ] {
        sandbox.write(&format!("bin/Release/net10.0/publish/{name}"), content);
    }
    let azure = Azure::new(&sandbox);
    let on_windows = json!({ "config": { "netFrameworkVersion": "v8.0" }, "settings": { RUNTIME: "dotnet-isolated" } });
    azure.create("shop", "Dynamic", "windows", on_windows);
    publish(&sandbox, "--no-build").fails(&["runs dotnet-isolated 8.0, and this is a dotnet-isolated 10.0 app"]);
    publish(&sandbox, "--build remote --force").ok();
    let app = azure.app("shop");
    assert_eq!([&app["config"]["netFrameworkVersion"], &app["deployed"]], ["v10.0", "built"]);
    let names = deployed(&sandbox);
    assert!(names.contains(&"Program.cs".into()) && !names.iter().any(|name| name.starts_with("bin/")), "{names:?}");

    azure.create("shop", "PremiumV3", "linux", on_linux("DOTNET|8.0", json!({})));
    publish(&sandbox, "--no-build").fails(&["runs in-process dotnet 8.0"]);
    publish(&sandbox, "--no-build --force").ok();
    let app = azure.app("shop");
    assert_eq!(
        [&app["config"]["linuxFxVersion"], &app["settings"][RUNTIME], &app["deployed"]],
        ["DOTNET-ISOLATED|10.0", "dotnet-isolated", "package"]
    );

    azure.create(
        "shop",
        "FlexConsumption",
        "linux",
        json!({ "flex": { "name": "dotnet-isolated", "version": "8.0" } }),
    );
    publish(&sandbox, "--no-build").fails(&["runs dotnet-isolated 8.0"]);
    publish(&sandbox, "--no-build").within("bin/Release/net10.0/publish").fails(&["a dotnet-isolated 10.0 app"]);
    publish(&sandbox, "--no-build --slot next").fails(&["has no slots"]);
    publish(&sandbox, "--no-build --force -i").ok();
    let app = azure.app("shop");
    assert_eq!([&app["flex"]["version"], &app["deployed"]], ["10.0", "unpacked"]);
}

#[test]
fn a_jar_for_a_newer_java_is_refused() {
    let sandbox = Sandbox::with("java azure");
    sandbox.func("init --stack java").ok();
    let staged = "target/azure-functions/app";
    sandbox.write(&format!("{staged}/host.json"), "{}").write("A.class", b"\xca\xfe\xba\xbe\0\0\0\x41");
    sandbox.write(&format!("{staged}/on/function.json"), r#"{"scriptFile": "../app.jar"}"#);
    sandbox.command(&format!("python3 -m zipfile --create {staged}/app.jar A.class")).ok();
    let azure = Azure::new(&sandbox);
    azure.create(
        "shop",
        "Dynamic",
        "windows",
        json!({ "config": { "javaVersion": "1.8" }, "settings": { RUNTIME: "java" } }),
    );
    publish(&sandbox, "--no-build").fails(&["runs java 8, and this is a java 21 app"]);
    azure.create("shop", "Dynamic", "linux", on_linux("Java|25", json!({})));
    publish(&sandbox, "--no-build --build remote").says(&["has no effect", "Deployed"]);
}

#[test]
fn a_handler_for_another_system_is_refused() {
    let sandbox = Sandbox::with("custom azure");
    let host_json =
        json!({ "version": "2.0", "customHandler": { "description": { "defaultExecutablePath": "handler" } } });
    sandbox.write("host.json", host_json.to_string()).command("cp /bin/sh handler").ok();
    let azure = Azure::new(&sandbox);
    azure.create("shop", "Dynamic", "windows", json!({}));
    publish(&sandbox, "--force").fails(&["built for Linux, and the app in Azure is on Windows"]);
    azure.create("shop", "Dynamic", "linux", on_linux("Node|22", json!({})));
    publish(&sandbox, "").ok();
}

#[test]
fn a_setting_has_one_name_whichever_way_it_is_spelt() {
    let sandbox = node_app();
    let azure = Azure::new(&sandbox);
    let settings = json!({
        "Db:Host": "production", "CACHE__URL": "production", "Bus__fullyQualifiedNamespace": "production",
        "DOCKER_REGISTRY_SERVER_PASSWORD": "production", PACKAGE: "1",
    });
    let create = || {
        azure.create(
            "shop",
            "Dynamic",
            "windows",
            json!({ "settings": settings, "connectionStrings": { "Sql": "production" } }),
        );
    };
    let values = json!({
        "Db:Host": "s3cret", "Cache": { "Url": "s3cret" }, "Bus": "s3cret", "New:Key": "s3cret: \"é\"\n- y",
        "DOCKER_REGISTRY_SERVER_PASSWORD": "s3cret", PACKAGE: OLD_URL, "ConnectionStrings__sql": "s3cret",
        "AzureWebJobsStorage": "UseDevelopmentStorage=true",
    });
    sandbox.write("local.settings.json", json!({ "Values": values }).to_string());
    create();
    let mut expected = azure.app("shop")["settings"].take();
    let warnings = ["Db:Host differs", "would override Bus__fully", "the connection string Sql", "local emulator"];
    publish(&sandbox, "-o").says(&warnings).never_says("s3cret");
    expected["New__Key"] = values["New:Key"].clone();
    assert_eq!(azure.app("shop")["settings"], expected);
    publish(&sandbox, "-o -y").says(&["where the deployed code is"]);
    for name in ["Db:Host", "CACHE__URL", "Bus", "DOCKER_REGISTRY_SERVER_PASSWORD"] {
        expected[name] = "s3cret".into();
    }
    assert_eq!(azure.app("shop")["settings"], expected);
    assert!(!sandbox.read("../calls").contains("s3cret"));

    create();
    sandbox.replace("local.settings.json", "Db:Host", "db__host");
    sandbox
        .func("azure functionapp fetch shop")
        .says(&["Replaced db__host", "Added Bus__", "hides"])
        .never_says("production");
    let local = sandbox.read_json("local.settings.json");
    for name in ["db__host", "Cache__Url", "ConnectionStrings__sql"] {
        assert_eq!(local["Values"][name], "production", "{local}");
    }
    for absent in ["/Values/Db:Host", "/Values/CACHE__URL", "/Values/Cache/Url", "/ConnectionStrings"] {
        assert!(local.pointer(absent).is_none(), "{local}");
    }
    sandbox.write("local.settings.json", r#"{"Values": {"A:B": "1", "a__b": "2"}}"#);
    publish(&sandbox, "-o").fails(&["as `A:B` and as `a__b`"]);
}

#[test]
fn every_name_that_azure_allows_is_accepted() {
    let sandbox = node_app();
    publish(&sandbox, "").env("PATH", sandbox.path("../bin")).fails(&["`az`", "az login"]);
    let azure = Azure::new(&sandbox);
    azure.create("shop", "Dynamic", "windows", json!({}));
    let list = |subscription| sandbox.func("azure functionapp list-functions shop --subscription").arg(subscription);
    list("Pay-As-You-Go Dev/Test").says(&["on\thttpTrigger\thttps://shop.test/api/on"]);
    assert_eq!(column(&list("@home: R&D, 100% – été").arg("--json").json(), "name"), ["on"]);
    list("Empty").fails(&["no function app named `shop`"]);
    list("Other").fails(&["Subscription 'Other' not found"]);
    publish(&sandbox, "-o --slot none").fails(&["none"]);
    for name in ["@file", "shop/slots/x", ".."] {
        sandbox.func("azure functionapp publish").arg(name).exits(2, &[name]);
    }
}

#[test]
fn a_remote_build_without_its_sources_is_refused() {
    let sandbox = Sandbox::with("node azure");
    sandbox.func("init --stack node -l typescript").ok();
    sandbox.func("new -t http -n on").ok();
    let azure = Azure::new(&sandbox);
    azure.create("shop", "Dynamic", "linux", on_linux("Node|22", json!({})));
    publish(&sandbox, "-b remote").fails(&["tsconfig.json", ".funcignore"]);
    assert!(!sandbox.has("../deployed.zip"));
}
