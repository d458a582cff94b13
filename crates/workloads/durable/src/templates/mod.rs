//! `func new` for an orchestration or an entity, in a Python or Node project.

mod node;
mod python;

use anyhow::Result;
use func_stack::{durable, function_json, triggers};
use func_workload_sdk::{Context, CreateFromTemplate, ListTemplates, Plan, StackFilter, TemplateList, UserError};

pub(crate) fn capability() -> StackFilter {
    StackFilter { stacks: vec!["python".into(), "node".into()] }
}

pub(crate) fn list(_: &Context, _: ListTemplates) -> Result<TemplateList> {
    Ok(TemplateList { templates: durable::templates(&["Python", "JavaScript", "TypeScript"]) })
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    triggers::requested(triggers::BASIC, &durable::as_http(&request))?;
    let (project, is_entity) = (&request.directory, request.template == durable::ENTITY);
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
