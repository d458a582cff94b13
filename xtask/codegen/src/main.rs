//! Writes the files that follow from the code. It is apart from `xtask`, which must build in seconds.

mod reference;
mod schemas;

use std::path::{Path, PathBuf};

use anyhow::Result;

fn main() -> Result<()> {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [task, folder] if task == "man" => Ok(clap_mangen::generate_to(func_cli::command(), folder)?),
        _ => Ok(generated().into_iter().try_for_each(|(path, content)| std::fs::write(path, content))?),
    }
}

fn generated() -> Vec<(PathBuf, String)> {
    let json = |schema: serde_json::Value| format!("{schema:#}\n");
    let files = [
        ("protocol/schemas/openrpc.json", json(schemas::open_rpc())),
        ("protocol/schemas/workload.schema.json", json(schemars::schema_for!(func_protocol::Manifest).into())),
        ("protocol/schemas/workloads.schema.json", json(func_store::Registry::schema().into())),
        ("protocol/schemas/func.schema.json", json(func_project::FuncJson::schema().into())),
        ("docs/reference.md", reference::page()),
    ];
    files.map(|(path, content)| (Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path), content)).into()
}

#[test]
fn generated_files_are_current() {
    for (path, content) in generated() {
        let stored = std::fs::read_to_string(&path).unwrap_or_default();
        assert!(stored == content, "{} is stale; run `cargo xtask codegen`", path.display());
    }
}
