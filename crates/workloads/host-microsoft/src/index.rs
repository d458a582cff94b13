//! `func start --list`, from the metadata that builds leave, without starting a host.

use anyhow::Result;
use func_files::jsonc::Document;
use func_project::HostJson;
use func_stack::function_json;
use func_workload_sdk::{App, Function, FunctionList, UserError};
use serde_json::Value;

pub(crate) fn route_prefix(app: &App) -> Result<String> {
    Ok(HostJson::read(&app.script_root)?
        .get("extensions:http:routePrefix")
        .unwrap_or("api")
        .trim_matches('/')
        .to_owned())
}

pub(crate) fn read(app: &App) -> Result<FunctionList> {
    let root = &app.script_root;
    let prefix = route_prefix(app)?;
    let mut declared: Vec<(String, Value)> = Vec::new();
    if let Some(metadata) = func_files::text::read(&root.join("functions.metadata"))? {
        let entries: Vec<Value> = serde_json::from_str(&metadata.content)
            .map_err(|error| UserError::new(format!("functions.metadata: {error}")))?;
        declared
            .extend(entries.into_iter().map(|entry| (entry["name"].as_str().unwrap_or_default().to_owned(), entry)));
    }
    for folder in function_json::folders(root) {
        declared.push((
            func_stack::project::folder_name(&folder),
            Document::read_or_empty(&folder.join(function_json::FILE))?.root.into(),
        ));
    }
    if declared.is_empty() && app.worker.is_some() {
        return Err(UserError::new(
            "Microsoft's host cannot list functions that are declared in code without running them",
        )
        .hint("Pass `--host host`")
        .into());
    }
    let describe = |(name, entry): (String, Value)| {
        let mut function = Function {
            name,
            bindings: entry["bindings"].as_array().cloned().unwrap_or_default(),
            url: None,
            disabled: false,
            error: None,
        };
        let http = function
            .trigger()
            .filter(|trigger| trigger["type"].as_str().is_some_and(|kind| kind.eq_ignore_ascii_case("httpTrigger")));
        let path = http.map(|trigger| {
            format!(
                "{prefix}/{}",
                trigger["route"].as_str().filter(|route| !route.is_empty()).unwrap_or(&function.name)
            )
        });
        function.url = path.map(|path| format!("http://localhost:7071/{}", path.trim_start_matches('/')));
        function
    };
    Ok(FunctionList { functions: declared.into_iter().map(describe).collect() })
}
