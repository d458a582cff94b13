use anyhow::Result;
use func_files::jsonc::Document;
use func_stack::render;
use func_workload_sdk::{CreateFromTemplate, Plan};

pub(super) const MANIFEST: &str = "package.json";
const SDK: &str = "durable-functions";

pub(super) fn create(request: &CreateFromTemplate, is_entity: bool, level: &str) -> Result<Plan> {
    let project = &request.directory;
    let is_typescript = match &request.language {
        Some(language) => language.eq_ignore_ascii_case("typescript"),
        None => project.join("tsconfig.json").exists(),
    };
    let mut manifest = Document::read_or_empty(&project.join(MANIFEST))?;
    let fields = serde_json::Value::from(manifest.root.clone());
    let imports = match is_typescript || fields["type"] == "module" {
        true => format!("import {{ app }} from '@azure/functions';\nimport * as df from '{SDK}';"),
        false => format!("const {{ app }} = require('@azure/functions');\nconst df = require('{SDK}');"),
    };
    let typed = |annotation| if is_typescript { annotation } else { "" };
    let values = [
        ("imports", imports.as_str()),
        ("name", &request.name),
        ("level", level),
        ("string", typed(": string")),
        ("number", typed("<number>")),
    ];
    let source = if is_entity { include_str!("entity.js.in") } else { include_str!("orchestration.js.in") };
    let path = format!("src/functions/{}.{}", request.name, if is_typescript { "ts" } else { "js" });
    let mut plan = Plan::default().create(&path, render(source, &values));
    if fields["main"].as_str().is_some_and(|main| !main.contains('*')) {
        plan = plan.note(format!("`main` in {MANIFEST} names one file, so import {path} from there"));
    }
    if fields["dependencies"][SDK].is_null() {
        manifest.set(&["dependencies", SDK], &"^3.1.0".into())?;
        plan = plan.update(MANIFEST, String::from_utf8(manifest.to_bytes())?);
    }
    Ok(plan)
}
