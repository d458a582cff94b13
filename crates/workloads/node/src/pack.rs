use anyhow::Result;
use func_packer::{Contents, Mount};
use func_workload_sdk::{Context, OptionSpec, Pack, Packed, UserError};

use crate::{
    build, entry_points,
    manifest::{self, Manifest},
    production,
};

pub(crate) fn options() -> Vec<OptionSpec> {
    [func_packer::options(), vec![OptionSpec::flag("skip-install", "Build with the packages that are installed")]]
        .concat()
}

pub(crate) fn run(context: &Context, request: Pack) -> Result<Packed> {
    let project = &request.directory;
    func_packer::require_host_json(project)?;
    let manifest = Manifest::read(project)?;
    if !request.no_build {
        if !request.options.flag("skip-install") {
            build::install(context, project, &manifest)?;
        }
        build::compile(context, project, &manifest)?;
    }
    let mut required = entry_points::find(project, &manifest)?;
    if manifest.is_v3(project) {
        required.extend(func_stack::function_json::entry_points(
            project,
            &["index.js", "index.mjs", "index.cjs", "run.js"],
        ));
    }
    if required.is_empty() {
        let main = manifest.main().map_or_else(
            || "package.json has no `main`".into(),
            |main| format!("no file matches `{main}`, the `main` of package.json"),
        );
        return Err(UserError::new(format!("the app has no entry point: {main}"))
            .hint("Add a function with `func new`, or build the app")
            .into());
    }
    required.extend(manifest.main().map(|_| manifest::FILE.to_owned()));
    let mount = |(target, source)| Mount { source, target, skipped: &["node_modules"], obeys_funcignore: true };
    let mounts: Vec<Mount> = production::layout(project)?.into_iter().map(mount).collect();
    if !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
        for native in mounts.iter().filter(|mount| mount.source.join("binding.gyp").exists()) {
            context
                .warn(format!("`{}` holds native code built for this machine, which Azure may not run", native.target));
        }
    }
    let skipped = vec![("node_modules".into(), "only production dependencies go in")];
    func_packer::pack(context, &request, &Contents { required, mounts, skipped, ..Contents::default() })
}
