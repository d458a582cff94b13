//! `func new` for an orchestration or an entity, in a Python or Node project.

mod node;
mod python;

use anyhow::Result;
use func_stack::{function_json, triggers};
use func_workload_sdk::{
    Context, CreateFromTemplate, ListTemplates, Plan, StackFilter, Template, TemplateList, UserError,
};

const ORCHESTRATION: &str = "durable-orchestration";
const ENTITY: &str = "durable-entity";

pub(crate) fn capability() -> StackFilter {
    StackFilter { stacks: vec!["python".into(), "node".into()] }
}

pub(crate) fn list(_: &Context, _: ListTemplates) -> Result<TemplateList> {
    let options = http_template().options;
    let template = |id: &str, name: &str, alias: &str, description: &str| Template {
        id: id.into(),
        name: Some(name.into()),
        aliases: vec![alias.into()],
        description: Some(description.into()),
        languages: ["Python", "JavaScript", "TypeScript"].map(str::to_owned).into(),
        options: options.clone(),
    };
    let templates = vec![
        template(
            ORCHESTRATION,
            "Durable Functions orchestration",
            "Durable Functions orchestrator",
            "An orchestrator, an activity, and an HTTP function that starts them",
        ),
        template(
            ENTITY,
            "Durable Functions entity",
            "entity",
            "A counter, and an HTTP function that reads and signals it",
        ),
    ];
    Ok(TemplateList { templates })
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    triggers::requested(triggers::BASIC, &CreateFromTemplate { template: http_template().id, ..request.clone() })?;
    let (project, is_entity) = (&request.directory, request.template == ENTITY);
    let is_python = match &request.language {
        Some(language) => language.eq_ignore_ascii_case("python"),
        None => project.join(python::APP).exists(),
    };
    let main = if is_python { python::APP } else { node::MANIFEST };
    if !project.join(main).is_file() || !is_python && !function_json::folders(project).is_empty() {
        return Err(UserError::new(format!(
            "this template needs a project with {main}, whose functions are declared in code"
        ))
        .hint("Make one with `func init`")
        .into());
    }
    let level = triggers::auth_level(&request.options);
    if is_python { python::create(&request, is_entity, level) } else { node::create(&request, is_entity, level) }
}

/// Each of ours has an HTTP function, so it takes the same options and names.
fn http_template() -> Template {
    triggers::templates(triggers::BASIC, &[], &[]).remove(0)
}
