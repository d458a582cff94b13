//! Managed dependencies, saved by the real PSResourceGet from a repository in a folder.

use crate::support::*;

const PUBLISH: &str = r#"
$ErrorActionPreference = 'Stop'
$gallery = New-Item ../gallery -ItemType Directory
Register-PSResourceRepository -Name Local -Uri $gallery.FullName
Unregister-PSResourceRepository -Name PSGallery
function Publish($Name, $Version, $Code, $More = @{}) {
    $folder = New-Item ../modules/$Version/$Name -ItemType Directory
    Set-Content $folder/$Name.psm1 $Code
    New-ModuleManifest $folder/$Name.psd1 -RootModule "$Name.psm1" -ModuleVersion $Version -Description $Name @More
    Publish-PSResource -Path $folder -Repository Local -SkipModuleManifestValidate
}
Publish Words 1.0.0 'function Get-Word { "Hello" }'
foreach ($version in '1.0.0', '1.2.0', '2.0.0') {
    Publish Greeter $version "function Get-Greeting { `"`$(Get-Word) $version`" }" @{ RequiredModules = 'Words' }
}
Publish Greeter 3.0.0 'function Get-Greeting { "Preview" }' @{ Prerelease = 'beta1' }
"#;

fn managed() -> Sandbox {
    let sandbox = Sandbox::for_powershell();
    sandbox
        .write("host.json", r#"{ "version": "2.0", "managedDependency": { "Enabled": true } }"#)
        .write("local.settings.json", r#"{ "Values": { "FUNC_POWERSHELL_REPOSITORY": "Local" } }"#);
    sandbox
}

#[test]
fn modules_are_saved_before_the_start_and_only_when_the_list_changes() {
    let sandbox = managed();
    sandbox.pwsh(PUBLISH).ok();
    let answering = |command: &str| format!("param($Request)\nPush-OutputBinding Response @{{ Body = {command} }}");
    sandbox
        .write("requirements.psd1", utf16("@{ Greeter = '1.*' }"))
        .write("../data/powershell/Modules/Mine/Mine.psm1", "function Get-Mine { 'mine' }")
        .write("../data/powershell/Modules/Words/Words.psm1", "function Get-Word { 'Shadowed' }")
        .powershell_route("greet", &answering("Get-Greeting"))
        .powershell_route("mine", &answering("Get-Mine"));
    let saves = || sandbox.read("../calls").matches("save-module.ps1").count();
    sandbox.func("start --list --no-build").says(&["`--no-build` saves none"]);
    assert_eq!(saves(), 0);

    let app = sandbox.func("start").serve();
    assert_eq!(app.get("/api/greet").text(), "Hello 1.2.0");
    assert_eq!(app.get("/api/mine").text(), "mine");
    app.wait_for("The module 'Mine' comes from");
    assert_eq!(app.log().matches("Azure will not find it").count(), 1);

    sandbox.write("requirements.psd1", "# Only a comment is new.\n@{ Greeter = '1.*' }");
    app.wait_for("Reloaded");
    assert_eq!(saves(), 1);
    sandbox.write("requirements.psd1", "@{\n  Greeter = '9.*'\n}");
    app.wait_for("requirements.psd1:2: cannot save Greeter 9.* from Local");
    assert_eq!(app.get("/api/greet").text(), "Hello 1.2.0");
    sandbox.write("requirements.psd1", "@{ Greeter = '3.0.0-beta1' }");
    eventually("the new module to answer", || app.get("/api/greet").text() == "Preview");
    drop(app);

    sandbox.remove("../calls");
    assert_eq!(sandbox.func("start").serve().get("/api/greet").text(), "Preview");
    assert_eq!(sandbox.read("../calls").lines().count(), 1, "only the worker starts");
}

#[test]
fn a_list_that_azure_would_refuse_is_refused_with_its_line() {
    let sandbox = managed();
    sandbox.func("start --port 0").fails(&["there is no requirements.psd1", "@{}"]);
    let too_many: String = (0..51).map(|number| format!("M{number} = '1.*'\n")).collect();
    for (content, expected) in [
        ("@{\n  Az = '1.*'\n  Az = '2.*'\n}", "requirements.psd1:3: Duplicate keys"),
        ("# Nothing", "requirements.psd1:1: it holds no hashtable"),
        ("@{\n  Az = (New-Item ran)\n}", "requirements.psd1:2: a name and its version must be text"),
        ("@{ Az = '1.2.*' }", "requirements.psd1:1: '1.2.*' is neither an exact version nor a major one"),
        (&format!("@{{ {too_many} }}"), "requirements.psd1:51: Azure takes at most 50 modules"),
    ] {
        sandbox.write("requirements.psd1", content).func("start --port 0").fails(&[expected]);
    }
    assert!(!sandbox.has("ran"));
}
