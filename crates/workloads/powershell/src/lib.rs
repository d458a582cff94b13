//! The PowerShell stack. Nothing is built: Microsoft's worker brings PowerShell and runs the scripts.

use std::path::Path;

use anyhow::Result;
use func_packer::Contents;
use func_stack::{
    function_json,
    project::{self, Project},
    triggers::{self, Kind},
};
use func_workload_sdk::{
    App, Context, CreateFromTemplate, Detect, Detection, Detector, Env, Init, Initializer, ListTemplates, OptionSpec,
    Pack, Packed, Packer, Plan, Prepare, StackFilter, TemplateList, UserError, Workload, strings,
};

const RUNTIME: &str = "powershell";
const VERSION: (&str, &str) = ("FUNCTIONS_WORKER_RUNTIME_VERSION", "7.4");
const PROFILE: &str = "# Runs once each time a worker starts, before any function.\n";
const REQUIREMENTS: &str =
    "# Modules that Azure installs from the PowerShell Gallery, such as 'Az.Accounts' = '5.*'.\n@{\n}\n";
const GREETING: &str = r#"$name = $request.Query.name ?? 'world'
Write-Information "Greeting $name"
Push-OutputBinding -Name response -Value ([HttpResponseContext]@{ StatusCode = 200; Body = "Hello, $name!" })"#;

pub fn workload() -> Workload {
    let managed = OptionSpec::flag("managed-dependencies", "Accepted for Core Tools v4 scripts; they are always on");
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "PowerShell", &["pwsh"], &[RUNTIME])],
        options: [project::options(), vec![managed]].concat(),
    };
    let detector = Detector {
        markers: strings(["profile.ps1", "requirements.psd1", "*/*.ps1"]),
        worker_runtimes: strings([RUNTIME]),
    };
    let list = |_: &Context, _: ListTemplates| {
        Ok(TemplateList { templates: triggers::templates(triggers::BASIC, &[RUNTIME], &[]) })
    };
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.PowerShell", env!("CARGO_PKG_VERSION"))
        .display_name("PowerShell")
        .description("Create, run and pack PowerShell apps")
        .initializer(initializer, |_: &Context, request: Init| Ok(init(&request)))
        .detector(detector, |_: &Context, request: Detect| Ok(detect(&request.directory)))
        .templates(StackFilter::default(), list, create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: func_packer::options(), ..Packer::default() }, pack)
}

fn detect(project: &Path) -> Detection {
    match ["profile.ps1", "requirements.psd1"].into_iter().find(|name| project.join(name).is_file()) {
        Some(name) => Detection::yes(format!("found {name}")),
        None if function_json::has_script(project, &["ps1"]) => {
            Detection::yes("found function.json beside a PowerShell script")
        }
        None => Detection::no(),
    }
}

fn init(request: &Init) -> Plan {
    let host_json = vec![("managedDependency", serde_json::json!({ "enabled": true }))];
    let project = Project { runtime: RUNTIME, host_json, settings: &[VERSION], ..Project::default() };
    project.plan(request).create("profile.ps1", PROFILE).create("requirements.psd1", REQUIREMENTS)
}

fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let (trigger, name) = (triggers::requested(triggers::BASIC, &request)?, &request.name);
    function_json::refuse_other_spelling(&request.directory, name)?;
    let body = match trigger.kind {
        Kind::Timer => r#"Write-Information "The timer fired; late: $($timer.IsPastDue)""#,
        Kind::Queue => r#"Write-Information "Message $($TriggerMetadata.Id): $message""#,
        Kind::Blob => r#"Write-Information "Blob $($TriggerMetadata.BlobTrigger) holds $($blob.Length) bytes""#,
        _ => GREETING,
    };
    let plan = project::if_absent(&request, init)
        .create(
            format!("{name}/function.json"),
            func_stack::pretty_json(&trigger.function_json(&request.options, "response")),
        )
        .create(format!("{name}/run.ps1"), format!("param(${}, $TriggerMetadata)\n\n{body}\n", trigger.parameter));
    Ok(trigger.with_notes(plan, &request.options))
}

fn prepare(_: &Context, request: Prepare) -> Result<App> {
    let version =
        func_stack::setting(&request.env, VERSION.0).is_none().then(|| (VERSION.0.to_owned(), VERSION.1.to_owned()));
    Ok(App {
        worker_runtime: RUNTIME.into(),
        script_root: request.directory,
        env: Env::from_iter(version),
        ..App::default()
    })
}

fn pack(context: &Context, request: Pack) -> Result<Packed> {
    func_packer::require_host_json(&request.directory)?;
    anyhow::ensure!(
        !function_json::folders(&request.directory).is_empty(),
        UserError::new("the app has no function").hint("Add one with `func new`")
    );
    func_packer::pack(
        context,
        &request,
        &Contents { required: function_json::entry_points(&request.directory, &["run.ps1"]), ..Contents::default() },
    )
}
