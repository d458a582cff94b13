//! A project's files as people, editors and accidents leave them.

use crate::support::*;

const HANDLER: &str = r#"{"version": "2.0", "customHandler": {"description": {"defaultExecutablePath": "./handler"}}}"#;
const SETTINGS: &str = r#"{"IsEncrypted": false, "Values": {"ApiKey": "secret"}}"#;

fn project() -> Sandbox {
    let sandbox = Sandbox::with("custom");
    sandbox.write("host.json", HANDLER).write("handler", "program");
    sandbox
}

#[test]
fn no_copy_of_the_settings_goes_in_a_zip_or_an_image() {
    let sandbox = project();
    let by_name = [
        "local.settings copy.json",
        "Copy of local.settings.json",
        "local (1).settings.json",
        "#local.settings.json#",
        ".env copy",
    ];
    by_name.iter().for_each(|name| _ = sandbox.write(name, "anything"));
    sandbox.write("local.settings.json", SETTINGS).command("python3 -m zipfile -c backup.zip local.settings.json").ok();
    let by_content = [
        ("prod.json", SETTINGS.into()),
        ("notes/[old].txt", utf16(&format!("// mine\n{SETTINGS}"))),
        ("merged", format!("<<<<<<< HEAD\n{SETTINGS}").into()),
        ("trimmed.json", r#"{"values": {"ApiKey": "another"}}"#.into()),
        ("portal.json", r#"[{"name": "AzureWebJobsStorage", "value": "secret", "slotSetting": false}]"#.into()),
    ];
    by_content.iter().for_each(|(name, content)| _ = sandbox.write(name, content));
    sandbox.write("README.md", format!("# Settings\n{SETTINGS}")).write("chart.json", r#"{"Values": {"a": 1}}"#);
    sandbox.write("local.settings.js", "").write("local_settings.py", "").func("pack").says(&["`!prod.json`"]);
    let kept = ["README.md", "chart.json", "handler", "host.json", "local.settings.js", "local_settings.py"];
    assert_eq!(crate::pack::names(&sandbox, "app.zip"), kept);
    sandbox.write(".funcignore", "!prod.json").func("pack --list").says(&["+ prod.json"]);

    sandbox.write("Local.Settings.Json", SETTINGS).func("init --stack custom --docker").ok();
    let lines = [
        "\nLocal.Settings.Json\n",
        "\nmerged\n",
        "\nnotes/\\[old].txt\n",
        "\nprod.json\n",
        "\n**/*local.settings*.json*\n",
    ];
    assert_has(&sandbox.read(".dockerignore"), &lines);
}

#[test]
fn a_broken_file_is_named_with_its_place_and_a_legacy_byte_is_read() {
    let sandbox = project();
    sandbox.write("host.json", format!("\n{}", HANDLER.replace(", ", " "))).func("pack").fails(&["host.json:2:"]);
    sandbox.write("host.json", [b"// caf\xe9\n", HANDLER.as_bytes()].concat()).write(".funcignore", b"# \x93mine\x94");
    sandbox
        .write("local.settings.json", b"{\n  // \xcf\xf0\xe8\n  \"Values\": {\n    \"City\": \"K\xf6ln\"\n  }\n}\n")
        .func("pack")
        .ok();
    sandbox.func("settings add Other 1").ok();
    sandbox.func("settings list -a").says(&["Köln", "Other"]);
    assert!(std::fs::read(sandbox.path("local.settings.json")).unwrap().starts_with(b"{\n  // \xcf\xf0\xe8\n"));
    sandbox.write("greet/function.json", "{\n  \"bindings\": [}").func("pack").says(&["function.json:2:"]);
}

#[test]
fn a_file_without_an_end_is_refused() {
    let sandbox = project();
    for name in ["host.json", "local.settings.json", ".funcignore"] {
        sandbox.write(name, "").remove(name);
        sandbox.link(name, "/dev/zero");
        sandbox.func("pack").fails(&[name, "16 MiB"]);
        sandbox.remove(name);
        sandbox.write("host.json", HANDLER);
    }
    std::fs::File::create(sandbox.path("host.json")).unwrap().set_len(1 << 30).unwrap();
    sandbox.func("pack").fails(&["host.json", "limit of 16 MiB"]);
    sandbox.write("host.json", HANDLER).command("mkfifo .funcignore").ok();
    sandbox.func("pack").fails(&[".funcignore", "pipe"]);
    // A pipe that does answer is read, as secret managers need.
    let _writer = sandbox.command("sh -c 'echo handler > .funcignore'").spawn();
    sandbox.func("pack").fails(&[".funcignore:1"]);
}

#[test]
fn the_folder_of_the_output_is_made_and_a_missing_artifact_is_an_error() {
    let sandbox = Sandbox::new();
    let script = json!({
        "capabilities": { "initializer": { "stacks": [{ "id": "odd" }] }, "pack": {} },
        "pack/run": { "until": "app/dist/deep", "result": { "artifact": sandbox.path("dist/deep/x.zip") } },
    });
    sandbox.install(&Package::scripted("Acme.Odd", "1.0.0", &script)).write("host.json", "{}");
    sandbox.func("pack --stack odd -o dist/deep/x.zip").fails(&["x.zip", "no such file"]).never_says("Packed");
    assert!(!sandbox.has("dist"));
    sandbox.func("pack --stack odd -o host.json/x.zip").fails(&["cannot make", "host.json"]);
}

#[test]
fn the_image_has_the_version_of_the_project() {
    let sandbox = Sandbox::with("dotnet java node powershell python");
    let cases = [
        ("dotnet --target-framework net8.0", "notes", "", "sdk:8.0 "),
        (
            "dotnet",
            "A.csproj",
            "<!-- <TargetFramework>net6.0</TargetFramework> --><TargetFrameworks>net8.0;net9.0</TargetFrameworks>",
            "isolated9.0\n",
        ),
        ("java", "pom.xml", "<javaVersion>${java.version}</javaVersion><java.version>1.8</java.version>", "java8\n"),
        ("java", "build.gradle", "", "RUN gradle --no-daemon jar azureFunctionsPackage && mv build/"),
        ("node", ".nvmrc", "v20.11.0", "node20\n"),
        ("node", "package.json", r#"{"engines": {"node": ">=24"}}"#, "node24\n"),
        (
            "powershell",
            "local.settings.json",
            r#"{"Values": {"FUNCTIONS_WORKER_RUNTIME_VERSION": "7.2"}}"#,
            "powershell7.2\n",
        ),
        ("python", ".python-version", "3.10.4", "python3.10\n"),
        ("python", "pyproject.toml", "[project]\nrequires-python = '==3.13.*'", "python3.13\n"),
    ];
    for (number, (stack, file, content, image)) in cases.into_iter().enumerate() {
        sandbox
            .write(&format!("p{number}/{file}"), content)
            .func(&format!("init p{number} --docker --stack {stack}"))
            .ok();
        assert_has(&sandbox.read(&format!("p{number}/Dockerfile")), &[image]);
    }
}

#[test]
fn a_zip_for_a_remote_build_holds_sources() {
    let sandbox = Sandbox::with("dotnet python");
    sandbox.func("init net --stack dotnet").ok();
    sandbox.write("net/bin/a.dll", "").write("net/obj/a.json", "").func("pack net --remote-build").ok();
    assert_eq!(crate::pack::names(&sandbox, "net.zip"), ["Net.csproj", "Program.cs", "host.json"]);
    sandbox.func("init py --stack python").ok();
    sandbox.write("py/.python_packages/lib/site-packages/old.py", "").func("pack py --remote-build").ok();
    assert_eq!(crate::pack::names(&sandbox, "py.zip"), ["function_app.py", "host.json", "requirements.txt"]);
}
