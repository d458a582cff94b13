//! Finds the functions that an app declares in `function.json` files.

use std::path::{Path, PathBuf};

use func_files::jsonc::Document;
use serde_json::Value;

use crate::model::Declaration;

const FUNCTION_JSON: &str = "function.json";
const DEFAULT_SCRIPTS: [&str; 4] = ["index.js", "index.mjs", "index.cjs", "__init__.py"];

/// One for each folder of the app that holds a `function.json`.
pub(super) fn discover(script_root: &Path, needs_script: bool) -> Vec<Declaration> {
    let folders = std::fs::read_dir(script_root).into_iter().flatten().flatten().map(|entry| entry.path());
    let declare = |folder: PathBuf| {
        let name = folder.file_name()?.to_string_lossy().into_owned();
        let mut declaration = Declaration { name, ..Declaration::default() };
        declaration.error = read(&mut declaration, &folder, needs_script).err();
        Some(Declaration { directory: Some(folder), ..declaration })
    };
    folders.filter(|folder| folder.join(FUNCTION_JSON).is_file()).filter_map(declare).collect()
}

fn read(into: &mut Declaration, folder: &Path, needs_script: bool) -> Result<(), String> {
    let root = Document::read_or_empty(&folder.join(FUNCTION_JSON)).map_err(|error| format!("{error:#}"))?.root;
    let text = |key| root.get(key).and_then(Value::as_str).filter(|text| !text.is_empty());
    into.bindings = root.get("bindings").and_then(Value::as_array).into_iter().flatten().map(normalise).collect();
    into.retry = root.get("retry").cloned().unwrap_or_default();
    into.entry_point = text("entryPoint").map(str::to_owned);
    if needs_script {
        into.script_file = Some(find_script(folder, text("scriptFile"))?);
    }
    Ok(())
}

/// Keys in a binding ignore case, but workers read these few by their usual spelling.
fn normalise(binding: &Value) -> Value {
    let Some(fields) = binding.as_object() else { return binding.clone() };
    let respell = |(key, value): (&String, &Value)| {
        let key = ["name", "type", "direction", "dataType", "methods"]
            .into_iter()
            .find(|usual| usual.eq_ignore_ascii_case(key))
            .unwrap_or(key);
        let is_type = |usual: &&str| key == "type" && value.as_str().is_some_and(|own| own.eq_ignore_ascii_case(usual));
        let usual_type =
            ["httpTrigger", "timerTrigger", "queueTrigger", "blobTrigger", "http", "queue", "blob", "table"]
                .into_iter()
                .find(is_type);
        (key.to_owned(), usual_type.map_or_else(|| value.clone(), Value::from))
    };
    fields.iter().map(respell).collect()
}

fn find_script(folder: &Path, named: Option<&str>) -> Result<PathBuf, String> {
    if let Some(named) = named {
        let path = func_files::platform::absolute(&folder.join(named.replace('\\', "/"))).ok();
        return path.filter(|path| path.is_file()).ok_or_else(|| format!("its scriptFile, '{named}', does not exist."));
    }
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let files: Vec<PathBuf> = entries.filter(|path| path.is_file() && !path.ends_with(FUNCTION_JSON)).collect();
    let named_run = files.iter().find(|path| path.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case("run")));
    let by_default = || DEFAULT_SCRIPTS.iter().find_map(|name| files.iter().find(|path| path.ends_with(name)));
    let script = files.first().filter(|_| files.len() == 1).or(named_run).or_else(by_default);
    script.cloned().ok_or_else(|| "it has no script; name one with `scriptFile` in function.json.".to_owned())
}
