//! Recognises a TypeScript app that comes built and cannot be built again, as an unpacked deployment zip does.

use std::path::Path;

use func_stack::Stamp;
use func_workload_sdk::Context;

use crate::{entry_points, manifest::Manifest, tsc_script};

pub(crate) const BUILD_STEP: &str = "build";
pub(crate) const NOTE: &str = "Using the app as it is built, since it lacks tsconfig.json or its TypeScript sources";

/// Its build would delete the only code that it has, and then fail.
pub(crate) fn is_prebuilt(context: &Context, project: &Path, manifest: &Manifest) -> bool {
    let Some(output) = manifest.output_folder(project).filter(|_| tsc_script::runs_tsc(manifest)) else { return false };
    // Where there was a build, the user has deleted the last source.
    let was_built_here =
        || Stamp::new(context.data_directory(), project, BUILD_STEP).read::<(String, String)>().is_some();
    let has_sources = has_source(project, &project.join(output), false);
    // `tsc` also looks in the folders above, and a script may name a file anywhere.
    let is_named = manifest.script("build").is_some_and(|script| script.contains("tsc -"));
    let can_build = match has_tsconfig(project) {
        true => has_sources || was_built_here(),
        false => has_sources && (is_named || project.ancestors().any(has_tsconfig)),
    };
    !can_build && !entry_points::existing(project, manifest).is_empty()
}

fn has_tsconfig(folder: &Path) -> bool {
    let mut names = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.any(|name| name.to_str().is_some_and(|name| name.starts_with("tsconfig") && name.ends_with(".json")))
}

/// `allowJs` makes JavaScript a source, but what lies in the root is mostly the settings of tools.
fn has_source(folder: &Path, output: &Path, counts_javascript: bool) -> bool {
    std::fs::read_dir(folder).into_iter().flatten().flatten().any(|entry| {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        match path.extension().and_then(|extension| extension.to_str()) {
            _ if name.starts_with('.') || name == "node_modules" || path == output => false,
            _ if entry.file_type().is_ok_and(|kind| kind.is_dir()) => has_source(&path, output, true),
            // It may lead to sources, and in a circle.
            _ if path.is_dir() => true,
            Some("ts" | "tsx" | "mts" | "cts") => !name.ends_with(".d.ts"),
            Some("js" | "jsx" | "mjs" | "cjs") => counts_javascript,
            _ => false,
        }
    })
}
