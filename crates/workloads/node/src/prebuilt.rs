//! Recognises a TypeScript app that comes built and cannot be built again, as an unpacked deployment zip does.

use std::path::Path;

use func_stack::Stamp;
use func_workload_sdk::Context;

use crate::{entry_points, manifest::Manifest, tsc_script};

pub(crate) const BUILD_STEP: &str = "build";
pub(crate) const NOTE: &str = "Using the app as it is built, since it lacks tsconfig.json or its TypeScript sources";
const CONFIG: &str = "tsconfig.json";

/// Its build would delete the only code that it has, and then fail.
pub(crate) fn is_prebuilt(context: &Context, project: &Path, manifest: &Manifest) -> bool {
    let (Some(output), Some(arguments)) = (manifest.output_folder(project), tsc_script::tsc_arguments(manifest)) else {
        return false;
    };
    let holds = |is_wanted: &dyn Fn(&Path) -> bool| holds(project, &project.join(&output), is_wanted);
    let has_config = !arguments.is_empty()
        || project.ancestors().any(|folder| folder.join(CONFIG).is_file())
        || holds(&|file| file.ends_with(CONFIG));
    // Where there was a build, the user has deleted the last source.
    let was_built_here =
        || Stamp::new(context.data_directory(), project, BUILD_STEP).read::<(String, String)>().is_some();
    let can_build = has_config
        && (holds(&|file| is_source(project, file)) || reaches_outside(project, &arguments) || was_built_here());
    !can_build && !entry_points::existing(project, manifest).is_empty()
}

fn holds(folder: &Path, output: &Path, is_wanted: &dyn Fn(&Path) -> bool) -> bool {
    std::fs::read_dir(folder).into_iter().flatten().flatten().any(|entry| {
        let (name, path) = (entry.file_name(), entry.path());
        match () {
            () if name.to_string_lossy().starts_with('.') || name == "node_modules" || path == output => false,
            () if entry.file_type().is_ok_and(|kind| kind.is_dir()) => holds(&path, output, is_wanted),
            // A link to a folder may lead to anything, and in a circle.
            () => path.is_dir() || is_wanted(&path),
        }
    })
}

/// `allowJs` makes JavaScript a source, but what lies in the root is mostly the settings of tools.
fn is_source(project: &Path, file: &Path) -> bool {
    match file.extension().and_then(|extension| extension.to_str()) {
        Some("ts" | "tsx" | "mts" | "cts") => !file.to_string_lossy().ends_with(".d.ts"),
        Some("js" | "jsx" | "mjs" | "cjs") => file.parent() != Some(project),
        _ => false,
    }
}

/// Whether the build names something that exists beyond the project, where its sources may be.
fn reaches_outside(project: &Path, arguments: &[&str]) -> bool {
    let config = std::fs::read_to_string(project.join(CONFIG)).unwrap_or_default();
    let mut paths = config.split('"').chain(arguments.iter().copied()).filter_map(|text| text.split('*').next());
    paths.any(|path| path.starts_with("..") && project.join(path).exists())
}
