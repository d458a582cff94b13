//! The Durable Functions templates, which several workloads offer under the same names.

use func_workload_sdk::{CreateFromTemplate, Template};

use crate::triggers;

pub const ORCHESTRATION: &str = "durable-orchestration";
pub const ENTITY: &str = "durable-entity";

pub fn templates(languages: &[&str]) -> Vec<Template> {
    let template = |id: &str, name: &str, alias: &str, description: &str| Template {
        id: id.into(),
        name: Some(name.into()),
        aliases: vec![alias.into()],
        description: Some(description.into()),
        ..http_template(languages)
    };
    vec![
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
    ]
}

/// Each has an HTTP function, so a request for one is checked as a request for that template.
pub fn as_http(request: &CreateFromTemplate) -> CreateFromTemplate {
    CreateFromTemplate { template: http_template(&[]).id, ..request.clone() }
}

fn http_template(languages: &[&str]) -> Template {
    triggers::templates(triggers::BASIC, languages, &[]).remove(0)
}
