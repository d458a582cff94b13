//! `func start --list`, from the metadata that builds leave, without starting a host.

use anyhow::Result;
use func_files::jsonc::Document;
use func_stack::function_json;
use func_workload_sdk::{FunctionList, HostIndex, UserError};
use serde_json::Value;

use crate::routes::Routes;

pub(crate) fn read(request: &HostIndex) -> Result<FunctionList> {
    let (app, root) = (&request.app, &request.app.script_root);
    let routes = Routes::new("http://localhost:7071", app, &request.env)?;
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
    Ok(FunctionList { functions: declared.into_iter().map(|(name, config)| routes.function(name, &config)).collect() })
}
