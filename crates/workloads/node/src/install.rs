//! Installs the app's packages, only when something has changed.

use std::{path::Path, process::Command};

use anyhow::Result;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::Context;

use crate::{
    app::CORE_TOOLS,
    installed,
    manifest::{self, Manifest},
    other_manifests,
    package_manager::{NPM_QUIET, PackageManager, workspace_root},
};

const SKIP_CORE_TOOLS: (&str, &str) = ("skip-core-tools.cjs", include_str!("../scripts/skip-core-tools.cjs"));

pub(crate) fn run(context: &Context, project: &Path, manifest: &Manifest) -> Result<()> {
    let (manager, stamp) = (PackageManager::of(project), Stamp::new(context.data_directory(), project, "install"));
    let inputs = || {
        Fingerprint::default()
            .text(manifest.requirements())
            .text(func_files::read_lock_file(&manager.lock_file).ok().flatten().unwrap_or_default())
            .finish()
    };
    let (known, before) = (stamp.read::<String>(), inputs());
    let is_current = match &known {
        Some(known) => {
            *known == before && manifest.wanted().iter().all(|name| manifest::resolve(project, name).is_some())
        }
        None => {
            installed::matches_ranges(project, manifest)
                && workspace_root(project).is_none_or(|(root, manifest)| installed::matches_ranges(root, &manifest))
                && (manager.name != "npm" || installed::matches_npm_lock(&manager.lock_file))
        }
    };
    if !is_current {
        context.progress(format!("Installing the app's packages with {}", manager.name));
        let mut command = manager.command(project)?;
        command.arg("install");
        if manager.name == "npm" {
            // In a workspace npm would leave out the root's packages, which is where build tools tend to be.
            command
                .args(NPM_QUIET)
                .arg("--include=dev")
                .args(workspace_root(project).map(|_| "--include-workspace-root"));
        }
        spare_core_tools(context, manifest, manager.name, &mut command)?;
        context.run(&mut command)?;
        stamp.write(&inputs());
    } else if known.is_none() {
        stamp.write(&before);
    }
    other_manifests::refuse_plug_and_play(project, manifest)
}

/// That package downloads hundreds of megabytes as it installs, and nothing here uses them. No package manager can skip
/// the scripts of just one package, so Node is told to.
fn spare_core_tools(context: &Context, manifest: &Manifest, manager: &str, install: &mut Command) -> Result<()> {
    let script = func_stack::unpack(context.data_directory(), &[SKIP_CORE_TOOLS])?.join(SKIP_CORE_TOOLS.0);
    let quoted = script.display().to_string().replace('\\', "/").replace('"', "\\\"");
    let own = std::env::var("NODE_OPTIONS").unwrap_or_default();
    install.env("NODE_OPTIONS", format!("{own} --require \"{quoted}\"").trim_start());
    if manifest.range_of(CORE_TOOLS).is_some() {
        context.info(format!(
            "Skipping the download of {CORE_TOOLS}; `npm rebuild {CORE_TOOLS}` does it, if you use v4 too"
        ));
        // From version 11, pnpm fails on a script that nobody has approved.
        install.env("pnpm_config_strict_dep_builds", "false");
        // Yarn 1 fails when the package asks for a newer Node.
        install.envs((manager == "yarn").then_some(("npm_config_ignore_engines", "true")));
    }
    Ok(())
}
