//! The names that every part of the stack knows an app by.

use std::path::Path;

pub(crate) const RUNTIME: &str = "node";
pub(crate) const JAVASCRIPT: &str = "javascript";
pub(crate) const TYPESCRIPT: &str = "typescript";
pub(crate) const SDK: &str = "@azure/functions";
pub(crate) const CORE_TOOLS: &str = "azure-functions-core-tools";
pub(crate) const SCRIPT_EXTENSIONS: [&str; 4] = ["js", "mjs", "cjs", "ts"];
pub(crate) const NODE: &str = "Node.js 20 or later from https://nodejs.org";

pub(crate) fn language(project: &Path) -> &'static str {
    if project.join("tsconfig.json").is_file() { TYPESCRIPT } else { JAVASCRIPT }
}
