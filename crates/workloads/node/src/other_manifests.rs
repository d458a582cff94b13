//! Ways of getting packages that leave no `node_modules`, which is all that Node in Azure looks in.

use std::path::Path;

use anyhow::Result;
use func_workload_sdk::UserError;

use crate::{
    manifest::{self, Manifest},
    package_manager::enclosing_packages,
};

/// Each file, and what it must mention to be a list of packages.
const KNOWN: [(&str, &str); 5] = [
    ("deno.json", "\"imports\""),
    ("deno.jsonc", "\"imports\""),
    ("import_map.json", "\"imports\""),
    ("package.yaml", "dependencies"),
    ("package.json5", "dependencies"),
];

pub(crate) fn refuse(project: &Path, manifest: &Manifest) -> Result<()> {
    for (name, sign) in KNOWN.into_iter().filter(|_| manifest.names("dependencies").is_empty()) {
        let path = project.join(name);
        if func_files::text::read(&path)?.is_some_and(|text| text.content.contains(sign)) {
            let error = UserError::new(format!("the dependencies in {} cannot be read", path.display()));
            return Err(error.hint("List the app's packages under `dependencies` in package.json").into());
        }
    }
    refuse_plug_and_play(project, manifest)
}

pub(crate) fn refuse_plug_and_play(project: &Path, manifest: &Manifest) -> Result<()> {
    if manifest.names("dependencies").iter().all(|name| manifest::resolve(project, name).is_some()) {
        return Ok(());
    }
    let mut maps = enclosing_packages(project).flat_map(|folder| [".pnp.cjs", ".pnp.js"].map(|name| folder.join(name)));
    let Some(map) = maps.find(|map| map.is_file()) else { return Ok(()) };
    Err(UserError::new(format!(
        "{} belongs to Yarn's Plug'n'Play, whose packages Node cannot find by itself",
        map.display()
    ))
    .hint("Run `yarn config set nodeLinker node-modules`, then `yarn install`")
    .into())
}
