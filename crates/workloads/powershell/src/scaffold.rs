//! The files of a new app and of a new function.

use anyhow::Result;
use func_stack::{
    function_json,
    project::{self, Project},
    triggers::{self, Kind},
};
use func_workload_sdk::{Context, CreateFromTemplate, Init, Plan};

use crate::app::{REQUIREMENTS_FILE, RUNTIME, VERSION_SETTING};

const VERSION: &str = "7.6";
const PROFILE: &str =
    "# Runs once in each runspace, at the start of its first call. Calls that overlap get a runspace each.
# The functions and modules that it loads stay, but its variables last only for that call.
";
const REQUIREMENTS: &str =
    "# Modules that `func start` and Azure fetch from the PowerShell Gallery, such as 'Az.Accounts' = '5.*'.\n@{\n}\n";
const GREETING: &str = r#"$name = $request.Query.name ?? 'world'
Write-Information "Greeting $name"
Push-OutputBinding -Name response -Value ([HttpResponseContext]@{ StatusCode = 200; Body = "Hello, $name!" })"#;
const QUEUE: &str = r#"# A message that is JSON arrives parsed, as a hashtable or an array.
$text = $message -is [string] ? $message : (ConvertTo-Json $message -Compress -Depth 10)
Write-Information "Message $($TriggerMetadata.Id): $text""#;

pub(crate) fn init(request: &Init) -> Plan {
    let host_json = vec![("managedDependency", serde_json::json!({ "enabled": true }))];
    let project =
        Project { runtime: RUNTIME, host_json, settings: &[(VERSION_SETTING, VERSION)], ..Project::default() };
    project.plan(request).create("profile.ps1", PROFILE).create(REQUIREMENTS_FILE, REQUIREMENTS)
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let (trigger, name) = (triggers::requested(triggers::BASIC, &request)?, &request.name);
    function_json::refuse_other_spelling(&request.directory, name)?;
    let body = match trigger.kind {
        Kind::Timer => r#"Write-Information "The timer fired; late: $($timer.IsPastDue)""#,
        Kind::Queue => QUEUE,
        Kind::Blob => r#"Write-Information "Blob $($TriggerMetadata.BlobTrigger) holds $($blob.Length) bytes""#,
        _ => GREETING,
    };
    let plan = project::if_absent(&request, init)
        .create(
            format!("{name}/function.json"),
            func_stack::pretty_json(&trigger.function_json(&request.options, "response")),
        )
        .create(format!("{name}/run.ps1"), format!("param(${}, $TriggerMetadata)\n\n{body}\n", trigger.parameter));
    Ok(trigger.with_notes(plan, &request))
}
