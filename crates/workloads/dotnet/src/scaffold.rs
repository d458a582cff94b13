use anyhow::Result;
use func_stack::{
    pascal_case,
    project::{self, Project},
    render,
    triggers::{self, Kind},
};
use func_workload_sdk::{Context, CreateFromTemplate, Init, Plan, TemplateList};

pub(crate) const FRAMEWORKS: [&str; 3] = ["net10.0", "net9.0", "net8.0"];
const EXTENSIONS: &str = "Microsoft.Azure.Functions.Worker.Extensions";

pub(crate) fn init(request: &Init) -> Plan {
    let framework = request.options.string("target-framework").unwrap_or(FRAMEWORKS[0]);
    let plan = Project {
        runtime: crate::RUNTIME,
        ignored_by_git: "# .NET\nbin/\nobj/\n",
        has_own_extensions: true,
        runtime_version: framework.strip_prefix("net"),
        ..Project::default()
    }
    .plan(request);
    if !crate::project_files(&request.directory).is_empty() {
        return plan;
    }
    let name = pascal_case(&request.name);
    plan.create(
        format!("{name}.csproj"),
        render(include_str!("../templates/App.csproj.in"), &[("framework", framework)]),
    )
    .create("Program.cs", include_str!("../templates/Program.cs.in"))
}

pub(crate) fn list() -> TemplateList {
    TemplateList { templates: triggers::templates(triggers::BASIC, &["c#"], &[]) }
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let trigger = triggers::requested(triggers::BASIC, &request)?;
    let (template, package) = match trigger.kind {
        Kind::Timer => (include_str!("../templates/Timer.cs.in"), "Timer"),
        Kind::Queue => (include_str!("../templates/Queue.cs.in"), "Storage"),
        Kind::Blob => (include_str!("../templates/Blob.cs.in"), "Storage"),
        _ => (include_str!("../templates/Http.cs.in"), "Http"),
    };
    let project_file = crate::project_files(&request.directory).into_iter().next();
    let project_name =
        project_file.as_ref().and_then(|file| file.file_stem()).map(|stem| stem.to_string_lossy().into_owned());
    let namespace = pascal_case(&project_name.unwrap_or_else(|| project::folder_name(&request.directory)));
    // With the suffix, a function named `timer` or `program` hides no type.
    let (class, level) = (pascal_case(&request.name) + "Function", pascal_case(triggers::auth_level(&request.options)));
    let literals: Vec<(&str, String)> =
        trigger.properties(&request.options).into_iter().map(|(key, value)| (key, value.to_string())).collect();
    let mut values =
        vec![("namespace", namespace.as_str()), ("class", &class), ("name", &request.name), ("level", &level)];
    values.extend(literals.iter().map(|(key, literal)| (*key, literal.as_str())));
    let mut plan = project::if_absent(&request, init).create(format!("{class}.cs"), render(template, &values));
    if project_file.is_some_and(|file| !crate::mentions(&file, &format!("{EXTENSIONS}.{package}"))) {
        plan = plan.note(format!("Add its binding with `dotnet add package {EXTENSIONS}.{package}`"));
    }
    Ok(trigger.with_notes(plan, &request.options))
}
