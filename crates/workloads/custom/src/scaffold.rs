use anyhow::Result;
use func_stack::{
    function_json, pretty_json,
    project::{self, Project},
    render,
    triggers::{self, Kind},
};
use func_workload_sdk::{Context, CreateFromTemplate, Init, Plan, TemplateList};
use serde_json::json;

pub(crate) const LANGUAGES: [&str; 3] = ["plain", "go", "rust"];

pub(crate) fn init(request: &Init) -> Plan {
    let language = request.language.as_deref().unwrap_or("plain");
    let (ignored_by_git, left_out_of_packs) = match language {
        "go" => ("# The built handler\n/handler\n", "*.go\n/go.mod\n/go.sum\n"),
        "rust" => ("# The built handler\n/handler\n/target/\n", "/src/\n/Cargo.toml\n/Cargo.lock\n"),
        _ => ("", ""),
    };
    let handler = json!({ "description": { "defaultExecutablePath": "handler", "arguments": [] }, "enableForwardingHttpRequest": true });
    let project = Project {
        runtime: crate::RUNTIME,
        ignored_by_git,
        left_out_of_packs,
        host_json: vec![("customHandler", handler)],
        ..Project::default()
    };
    let (plan, name) = (project.plan(request), func_stack::kebab_case(&request.name));
    match language {
        "go" => plan
            .create("go.mod", format!("module {name}\n\ngo 1.21\n"))
            .create("main.go", include_str!("../templates/main.go.in")),
        "rust" => plan
            .create("Cargo.toml", render(include_str!("../templates/Cargo.toml.in"), &[("name", &name)]))
            .create("src/main.rs", include_str!("../templates/main.rs.in")),
        _ => plan
            .note("Name your program in host.json. It must serve HTTP on the port in `FUNCTIONS_CUSTOMHANDLER_PORT`"),
    }
}

pub(crate) fn list() -> TemplateList {
    TemplateList { templates: triggers::templates(&triggers::ALL, &[], &[]) }
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let (trigger, name) = (triggers::requested(&triggers::ALL, &request)?, &request.name);
    function_json::refuse_other_spelling(&request.directory, name)?;
    let plan = project::if_absent(&request, init)
        .create(format!("{name}/function.json"), pretty_json(&trigger.function_json(&request.options, "response")));
    let note = match trigger.kind {
        Kind::Http => {
            format!("With `enableForwardingHttpRequest`, the handler gets its requests as they are, at /api/{name}")
        }
        _ => format!("The handler gets each invocation as JSON, at POST /{name}"),
    };
    Ok(trigger.with_notes(plan.note(note), &request))
}
