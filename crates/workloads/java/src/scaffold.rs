use anyhow::Result;
use func_stack::{
    project::{self, Project},
    render,
    triggers::{self, Kind},
};
use func_workload_sdk::{Context, CreateFromTemplate, Env, Init, Plan, TemplateList};

use crate::{
    jdk::Jdk,
    project::{POM, RUNTIME},
};

pub(crate) fn init(request: &Init) -> Plan {
    let project = Project { runtime: RUNTIME, ignored_by_git: "# Maven\n/target/\n", ..Project::default() };
    // A JDK cannot compile for a later Java than its own.
    let java = if Jdk::find(&Env::new()).is_ok_and(|jdk| jdk.version < 17) { "11" } else { "17" };
    let values = [("name", &*func_stack::kebab_case(&request.name)), ("java", java)];
    project.plan(request).create(POM, render(include_str!("../templates/pom.xml.in"), &values))
}

pub(crate) fn list() -> TemplateList {
    TemplateList { templates: triggers::templates(triggers::BASIC, &[RUNTIME], &[]) }
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let trigger = triggers::requested(triggers::BASIC, &request)?;
    let template = match trigger.kind {
        Kind::Timer => include_str!("../templates/Timer.java.in"),
        Kind::Queue => include_str!("../templates/Queue.java.in"),
        Kind::Blob => include_str!("../templates/Blob.java.in"),
        _ => include_str!("../templates/Http.java.in"),
    };
    let (class, level) =
        (func_stack::pascal_case(&request.name) + "Function", triggers::auth_level(&request.options).to_uppercase());
    let literals: Vec<(&str, String)> =
        trigger.properties(&request.options).into_iter().map(|(key, value)| (key, value.to_string())).collect();
    let mut values = vec![("class", class.as_str()), ("name", &request.name), ("level", &level)];
    values.extend(literals.iter().map(|(key, literal)| (*key, literal.as_str())));
    let plan = project::if_absent(&request, init)
        .create(format!("src/main/java/functions/{class}.java"), render(template, &values));
    Ok(trigger.with_notes(plan, &request))
}
