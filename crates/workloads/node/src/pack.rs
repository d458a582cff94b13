//! The deployment zip: the built app, with its production dependencies.

use std::path::Path;

use anyhow::Result;
use func_packer::{Contents, Mount};
use func_workload_sdk::{Context, OptionSpec, Pack, Packed, UserError};

use crate::{
    app::SDK,
    build, entry_points, install,
    manifest::{self, Manifest},
    other_manifests, production, siblings,
};

pub(crate) fn options() -> Vec<OptionSpec> {
    [func_packer::options(), vec![OptionSpec::flag("skip-install", "Build with the packages that are installed")]]
        .concat()
}

pub(crate) fn run(context: &Context, request: Pack) -> Result<Packed> {
    let project = &request.directory;
    func_packer::require_host_json(project)?;
    let manifest = Manifest::read_as_node_does(project)?;
    other_manifests::refuse(project, &manifest)?;
    if !request.no_build {
        if !request.options.flag("skip-install") {
            install::run(context, project, &manifest)?;
        }
        siblings::build(context, project, &manifest)?;
        build::compile(context, project, &manifest)?;
    }
    let mut required = entry_points::find(project, &manifest)?;
    if manifest.is_v3(project) || required.is_empty() {
        required.extend(entry_points::declared(project));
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
    let extra = [misfiled_packages(context, project, &manifest), packages_asked_for(project)?].concat();
    required.extend(manifest.main().map(|_| manifest::FILE.to_owned()));
    let mount = |(target, source)| Mount { source, target, skipped: &["node_modules"], obeys_funcignore: true };
    let mounts: Vec<Mount> = production::layout(project, extra)?.into_iter().map(mount).collect();
    for mount in &mounts {
        siblings::require_built(
            context,
            mount.target.rsplit("node_modules/").next().unwrap_or_default(),
            &mount.source,
        )?;
    }
    if !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
        for native in mounts.iter().filter(|mount| mount.source.join("binding.gyp").exists()) {
            context
                .warn(format!("`{}` holds native code built for this machine, which Azure may not run", native.target));
        }
    }
    let skipped = vec![("node_modules".into(), "only production dependencies go in")];
    func_packer::pack(context, &request, &Contents { required, mounts, skipped, ..Contents::default() })
}

/// Development packages that an entry point loads. They work here, and would be missing in Azure.
fn misfiled_packages(context: &Context, project: &Path, manifest: &Manifest) -> Vec<String> {
    let scripts = entry_points::existing(project, manifest).into_iter();
    let sources: Vec<String> =
        scripts.filter_map(|file| Some(func_files::text::read(&project.join(file)).ok()??.content)).collect();
    let code: Vec<&str> = sources
        .iter()
        .flat_map(|source| source.lines())
        .filter(|line| !line.trim_start().starts_with(['*', '/']))
        .collect();
    let is_loaded = |name: &str| {
        let spellings =
            ["require(", "from "].map(|start| ['"', '\''].map(|quote| format!("{start}{quote}{name}{quote}")));
        spellings.as_flattened().iter().any(|spelling| code.iter().any(|line| line.contains(spelling)))
    };
    let production = manifest.names("dependencies");
    let mut names = manifest.names("devDependencies");
    // A bundle holds such calls for packages that it can do without, so only the SDK is looked for in one.
    let is_bundle = code.iter().map(|line| line.len()).sum::<usize>() > 200_000;
    names.retain(|name| !production.contains(name) && (!is_bundle || *name == SDK) && is_loaded(name));
    for name in &names {
        context
            .warn(format!("the app loads `{name}`, so it is packed; move it from `devDependencies` to `dependencies`"));
    }
    names.into_iter().map(str::to_owned).collect()
}

/// Those of lines such as `!node_modules/extra` in `.funcignore`.
fn packages_asked_for(project: &Path) -> Result<Vec<String>> {
    let package = |path: &String| {
        let name = path.strip_prefix("node_modules/")?;
        let parts = if name.starts_with('@') { 2 } else { 1 };
        (name.split('/').count() == parts).then(|| name.to_owned())
    };
    Ok(func_packer::asked_for(project)?.iter().filter_map(package).collect())
}
