//! The deployment zip: the built app, with its production dependencies.

use std::path::Path;

use anyhow::Result;
use func_packer::{Contents, Mount};
use func_workload_sdk::{Context, OptionSpec, Pack, Packed, UserError, strings};

use crate::{
    build, entry_points,
    imports::Imports,
    install,
    manifest::{self, Manifest},
    other_manifests, prebuilt, production, siblings,
};

pub(crate) fn options() -> Vec<OptionSpec> {
    [
        func_packer::options_with_remote_build(),
        vec![OptionSpec::flag("skip-install", "Build with the packages that are installed")],
    ]
    .concat()
}

pub(crate) fn run(context: &Context, request: Pack) -> Result<Packed> {
    let project = &request.directory;
    func_packer::require_host_json(project)?;
    let manifest = Manifest::read_as_node_does(project)?;
    other_manifests::refuse(project, &manifest)?;
    if request.options.flag(func_packer::REMOTE_BUILD) {
        let inputs = [manifest::FILE, "tsconfig.json"].into_iter().filter(|name| project.join(name).exists());
        let skipped = vec![("node_modules".into(), "Azure installs the dependencies")];
        return func_packer::pack(
            context,
            &request,
            &Contents { required: strings(inputs), skipped, ..Contents::default() },
        );
    }
    if !request.no_build && prebuilt::is_prebuilt(context, project, &manifest) {
        context.info(prebuilt::NOTE);
    } else if !request.no_build {
        if !request.options.flag("skip-install") {
            install::run(context, project, &manifest)?;
        }
        siblings::build(context, project, &manifest)?;
        build::compile(context, project, &manifest, None)?;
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
    let imports = Imports::read(project, &manifest);
    let obeys_funcignore = !overrules_funcignore(context, project, &manifest, &imports)?;
    let extra = [misfiled_packages(context, &manifest, &imports), packages_asked_for(project)?].concat();
    required.extend(manifest.main().map(|_| manifest::FILE.to_owned()));
    let mount = |(target, source)| Mount { source, target, skipped: &["node_modules"], obeys_funcignore };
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

/// Microsoft's samples leave out all of `node_modules`, counting on a remote build. Only a bundled app runs without it.
fn overrules_funcignore(context: &Context, project: &Path, manifest: &Manifest, imports: &Imports) -> Result<bool> {
    let rule_against = |name: &str| func_packer::rule_against(project, &format!("node_modules/{name}"));
    let Some(rule) = rule_against("any-package")? else { return Ok(false) };
    for name in manifest.wanted() {
        let may_load =
            imports.has_package(name) || (imports.has_own_files() && manifest.names("dependencies").contains(&name));
        if may_load && rule_against(name)?.is_some() {
            context.warn(format!(
                "the app needs its dependencies, so they are packed in spite of {rule}; `--remote-build` leaves them to Azure"
            ));
            return Ok(true);
        }
    }
    Ok(false)
}

/// Development packages that an entry point loads. They work here, and would be missing in Azure.
fn misfiled_packages(context: &Context, manifest: &Manifest, imports: &Imports) -> Vec<String> {
    let (production, mut names) = (manifest.names("dependencies"), manifest.names("devDependencies"));
    names.retain(|name| !production.contains(name) && imports.has_package(name));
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
