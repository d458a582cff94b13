//! The deployment zip: the app, with its dependencies as the wheels that Azure's Linux needs.

use std::path::Path;

use anyhow::Result;
use func_packer::{Contents, Mount};
use func_stack::function_json;
use func_workload_sdk::{Context, OptionSpec, Pack, Packed};

use crate::{
    app::{self, SITE_PACKAGES},
    dependencies::Dependencies,
    wheels,
};

pub(crate) fn options() -> Vec<OptionSpec> {
    let version = OptionSpec::string(
        "python-version",
        "The app's Python in Azure, such as 3.12; by default the one it runs on here",
    );
    let native =
        OptionSpec::flag("build-native-deps", "Accepted for Core Tools v4 scripts; Linux wheels are always used");
    [func_packer::options_with_remote_build(), vec![version, native]].concat()
}

pub(crate) fn run(context: &Context, request: Pack) -> Result<Packed> {
    let project = &request.directory;
    func_packer::require_host_json(project)?;
    let env = app::local_settings(project);
    let (script, v1_scripts) =
        (app::script_name(&env), function_json::entry_points(project, &["__init__.py", "run.py"]));
    let required = if v1_scripts.is_empty() || project.join(&script).is_file() { vec![script] } else { v1_scripts };
    let mut contents = Contents { required, ..Contents::default() };
    contents.skipped.push(("node_modules".into(), "not part of a Python app"));
    if request.options.flag(func_packer::REMOTE_BUILD) {
        contents.skipped.push((".python_packages".into(), "Azure installs the dependencies"));
        let dependencies = readable_dependencies(project)?;
        contents.required.extend(Some(dependencies.file().to_owned()).filter(|name| project.join(name).exists()));
        return func_packer::pack(context, &request, &contents);
    }
    let staging = tempfile::Builder::new().prefix("func-pack-").tempdir()?;
    let packages = match request.no_build {
        true => project.join(SITE_PACKAGES),
        false => wheels::fetch(context, &request, readable_dependencies(project)?, staging.path())?,
    };
    if packages.is_dir() {
        contents.skipped.push((".python_packages".into(), "added with the dependencies"));
        // The scripts in `bin` name this machine's Python.
        contents.mounts.push(Mount {
            source: packages,
            target: SITE_PACKAGES.into(),
            skipped: &["bin", "Scripts", ".lock"],
            obeys_funcignore: false,
        });
    } else {
        readable_dependencies(project)?;
        context.warn("the zip holds no dependencies, so deploy it with a remote build");
    }
    func_packer::pack(context, &request, &contents)
}

fn readable_dependencies(project: &Path) -> Result<Dependencies> {
    let mut dependencies = Dependencies::read(project)?;
    dependencies.unreadable.take().map_or(Ok(dependencies), |error| Err(error.into()))
}
