use std::path::Path;

use anyhow::Result;
use func_stack::{
    durable, pascal_case, render,
    triggers::{self, Kind},
};
use func_workload_sdk::{Context, CreateFromTemplate, Init, Plan, TemplateList, UserError};

use crate::{
    definition::{self, CENTRAL_VERSIONS, SHARED_PROPERTIES},
    evaluation::{Evaluation, PACKAGES},
    msbuild,
    project::{self, LANGUAGES, Project},
    project_file,
};

pub(crate) const FRAMEWORKS: [&str; 3] = ["net10.0", "net9.0", "net8.0"];
const WORKER: &str = "Microsoft.Azure.Functions.Worker";
const ASP_NET_CORE: &str = ".Extensions.Http.AspNetCore";
const DURABLE: &str = ".Extensions.DurableTask";
const SERVICE_BUS: &str = ".Extensions.ServiceBus";
/// Of the Service Bus and Event Hubs packages.
const MESSAGING_VERSION: &str = "5.*";
/// What follows `WORKER` in each package's name, and a version. Central versions cannot float, so they get it whole.
const REFERENCES: [(&str, &str); 5] = [
    ("", "2.52.0"),
    (".Sdk", "2.1.0"),
    (ASP_NET_CORE, "2.1.1"),
    (".Extensions.Storage", "6.8.2"),
    (".Extensions.Timer", "4.3.1"),
];

/// A template in C# and in F#.
macro_rules! both {
    ($name:literal) => {
        [
            include_str!(concat!("../templates/", $name, ".cs.in")),
            include_str!(concat!("../templates/", $name, ".fs.in")),
        ]
    };
}

pub(crate) fn init(context: &Context, request: Init) -> Result<Plan> {
    let framework = request.options.string("target-framework").unwrap_or(FRAMEWORKS[0]);
    let plan = func_stack::project::Project {
        runtime: crate::RUNTIME,
        ignored_by_git: "# .NET\nbin/\nobj/\n",
        has_own_extensions: true,
        runtime_version: framework.strip_prefix("net"),
        ..Default::default()
    }
    .plan(&request);
    if !project::files_in(&request.directory).is_empty() {
        return Ok(plan);
    }
    let is_fsharp = request.language.as_deref() == Some(LANGUAGES[1]);
    let central = central_versions(context, &request.directory)?;
    let packages = package_lines(central.as_ref());
    let (kind, template) = match is_fsharp {
        true => ("fs", include_str!("../templates/App.fsproj.in")),
        false => ("cs", include_str!("../templates/App.csproj.in")),
    };
    let project_file = render(template, &[("framework", framework), ("packages", &packages)]);
    let plan = plan
        .create(format!("{}.{kind}proj", dotted_name(&request.name)), project_file)
        .create(format!("Program.{kind}"), both!("Program")[usize::from(is_fsharp)]);
    Ok(match packages.contains("<PackageVersion") {
        true => plan.note(format!("You can move the project's `PackageVersion` lines to {CENTRAL_VERSIONS}")),
        false => plan,
    })
}

/// What a new project in this folder would inherit, if its package versions are managed centrally.
fn central_versions(context: &Context, directory: &Path) -> Result<Option<Evaluation>> {
    let Some(central) = definition::nearest(directory, CENTRAL_VERSIONS) else { return Ok(None) };
    let scratch = tempfile::tempdir()?;
    let probe = Project::at(scratch.path().join("probe.csproj"));
    fs_err::write(&probe.file, r#"<Project Sdk="Microsoft.NET.Sdk" />"#)?;
    let mut inherited = vec![msbuild::property("DirectoryPackagesPropsPath", central.display())];
    let shared = definition::nearest(directory, SHARED_PROPERTIES);
    inherited.extend(shared.map(|file| msbuild::property("DirectoryBuildPropsPath", file.display())));
    // Without an SDK, this copy is read instead.
    fs_err::copy(&central, scratch.path().join(CENTRAL_VERSIONS))?;
    let evaluation = Evaluation::or_read(Evaluation::ask(context, &probe, &["PackageVersion"], &inherited), &probe)?;
    Ok(evaluation.is("ManagePackageVersionsCentrally", "true").then_some(evaluation))
}

fn package_lines(central: Option<&Evaluation>) -> String {
    let mut lines = Vec::new();
    for (ending, version) in REFERENCES {
        let (name, major) = (format!("{WORKER}{ending}"), version.split('.').next().unwrap_or(version));
        let Some(central) = central else {
            lines.push(format!(r#"<PackageReference Include="{name}" Version="{major}.*" />"#));
            continue;
        };
        lines.push(format!(r#"<PackageReference Include="{name}" />"#));
        if !central.has("PackageVersion", &name) {
            lines.push(format!(r#"<PackageVersion Include="{name}" Version="{version}" />"#));
        }
    }
    lines.join("\n    ")
}

/// `acme.my-orders` as `Acme.MyOrders`.
fn dotted_name(name: &str) -> String {
    let parts: Vec<&str> =
        name.split('.').filter(|part| part.contains(|one: char| one.is_ascii_alphanumeric())).collect();
    match parts.iter().all(|part| part.starts_with(|first: char| first.is_ascii_alphabetic())) && !parts.is_empty() {
        true => parts.into_iter().map(pascal_case).collect::<Vec<_>>().join("."),
        false => pascal_case(name),
    }
}

/// A project's `RootNamespace`, which may be its file's name, with `_` for what no identifier can hold.
fn namespace(root: &str) -> String {
    let identifier = |part: &str| {
        let own: String = part.chars().map(|one| if one.is_alphanumeric() { one } else { '_' }).collect();
        if own.starts_with(|first: char| !first.is_numeric()) { own } else { format!("_{own}") }
    };
    root.split('.').map(identifier).collect::<Vec<_>>().join(".")
}

pub(crate) fn list() -> TemplateList {
    TemplateList {
        templates: [
            triggers::templates(triggers::BASIC, &LANGUAGES, &[]),
            triggers::templates(triggers::messaging(), &LANGUAGES[..1], &[]),
            durable::templates(&LANGUAGES[..1]),
        ]
        .concat(),
    }
}

pub(crate) fn create(context: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let durable_source = match request.template.as_str() {
        durable::ORCHESTRATION => Some(include_str!("../templates/Orchestration.cs.in")),
        durable::ENTITY => Some(include_str!("../templates/Entity.cs.in")),
        _ => None,
    };
    let request = if durable_source.is_some() { durable::as_http(&request) } else { request };
    let trigger = triggers::requested(triggers::BASIC.iter().chain(triggers::messaging()), &request)?;
    let mut failure = None;
    let mut plan = func_stack::project::if_absent(&request, |init_request| {
        init(context, init_request.clone()).map_err(|error| failure = Some(error)).unwrap_or_default()
    });
    failure.map_or(Ok(()), Err)?;
    let files = project::files_in(&request.directory);
    let project = files.iter().find(|file| names_functions_sdk(file)).or(files.first()).cloned().map(Project::at);
    let evaluation =
        project.as_ref().map(|one| Evaluation::or_read(Evaluation::remembered(context, one), one)).transpose()?;
    let language = language(&request, project.as_ref())?;
    let has = |ending: &str| evaluation.as_ref().is_none_or(|own| own.has(PACKAGES, &format!("{WORKER}{ending}")));
    let (templates, packages): (_, &[&str]) = match (trigger.kind, durable_source) {
        (kind, source) if (source.is_some() || kind.is_messaging()) && language != LANGUAGES[0] => {
            return Err(UserError::usage("this template is only for C#").into());
        }
        (Kind::ServiceBusQueue, _) => ([include_str!("../templates/ServiceBusQueue.cs.in"); 2], &[SERVICE_BUS]),
        (Kind::ServiceBusTopic, _) => ([include_str!("../templates/ServiceBusTopic.cs.in"); 2], &[SERVICE_BUS]),
        (Kind::EventHub, _) => ([include_str!("../templates/EventHub.cs.in"); 2], &[".Extensions.EventHubs"]),
        (_, Some(source)) => ([source; 2], &[DURABLE]),
        (Kind::Timer, _) => (both!("Timer"), &[".Extensions.Timer"]),
        (Kind::Queue, _) => (both!("Queue"), &[".Extensions.Storage", ".Extensions.Storage.Queues"]),
        (Kind::Blob, _) => (both!("Blob"), &[".Extensions.Storage", ".Extensions.Storage.Blobs"]),
        _ if has(ASP_NET_CORE) => (both!("Http"), &[ASP_NET_CORE]),
        _ => (both!("PlainHttp"), &[".Extensions.Http"]),
    };
    let stem = project.as_ref().and_then(|one| one.file.file_stem()).map(|stem| stem.to_string_lossy().into_owned());
    let root = evaluation.as_ref().and_then(|own| own.text("RootNamespace")).map(str::to_owned).or(stem);
    let namespace =
        namespace(&root.unwrap_or_else(|| dotted_name(&func_stack::project::folder_name(&request.directory))));
    // With the suffix, a function named `timer` or `program` hides no type.
    let (class, level) = (pascal_case(&request.name) + "Function", pascal_case(triggers::auth_level(&request.options)));
    let literals: Vec<(&str, String)> =
        trigger.properties(&request.options).into_iter().map(|(key, value)| (key, value.to_string())).collect();
    let mut values =
        vec![("namespace", namespace.as_str()), ("class", &class), ("name", &request.name), ("level", &level)];
    values.extend(literals.iter().map(|(key, literal)| (*key, literal.as_str())));
    let is_fsharp = language == LANGUAGES[1];
    let source = format!("{class}.{}", if is_fsharp { "fs" } else { "cs" });
    plan = plan.create(&source, render(templates[usize::from(is_fsharp)], &values));
    if is_fsharp || evaluation.as_ref().is_some_and(|own| own.is("EnableDefaultCompileItems", "false")) {
        let file = project.as_ref().map_or("the project".into(), |own| own.name().to_string());
        let by_hand = format!(r#"Add `<Compile Include="{source}" />` to {file}"#);
        plan = project_file::edit(plan, project.as_ref(), by_hand, |text| project_file::with_source(text, &source))?;
    }
    let is_in_new_projects = durable_source.is_none() && !trigger.kind.is_messaging();
    if !packages.iter().any(|ending| has(ending)) || evaluation.is_none() && !is_in_new_projects {
        let package = format!("{WORKER}{}", packages[0]);
        let by_hand = format!("Add its binding with `dotnet add package {package}`");
        plan = match trigger.kind.is_messaging() {
            true => project_file::edit(plan, project.as_ref(), by_hand, |text| {
                project_file::with_package(text, &package, MESSAGING_VERSION)
            })?,
            false => plan.note(by_hand),
        };
    }
    Ok(trigger.with_notes(plan, &request))
}

/// Tells the app from its tests, where both lie in one folder.
fn names_functions_sdk(file: &Path) -> bool {
    let text = func_files::text::read(file).ok().flatten().unwrap_or_default();
    ["Worker.Sdk", "Azure.Functions.Sdk"].iter().any(|sdk| text.content.contains(sdk))
}

fn language(request: &CreateFromTemplate, project: Option<&Project>) -> Result<&'static str, UserError> {
    let asked = LANGUAGES.into_iter().find(|language| request.language.as_deref() == Some(language));
    let Some(project) = project else { return Ok(asked.unwrap_or(LANGUAGES[0])) };
    let own = project::language(&project.file);
    match asked.filter(|asked| *asked != own) {
        Some(other) => Err(UserError::usage(format!("{} cannot compile {}", project.name(), other.to_uppercase()))
            .hint("Leave out `--language`")),
        None => Ok(own),
    }
}
