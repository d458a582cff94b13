//! The deployment zip: the app, with its dependencies as the wheels that Azure's Linux needs.

use std::{path::Path, process::Command};

use anyhow::Result;
use func_packer::{Contents, Mount};
use func_stack::function_json;
use func_workload_sdk::{Cancelled, Context, Env, OptionSpec, Pack, Packed, UserError};

use crate::{SITE_PACKAGES, dependencies::Dependencies, environment::Python, interpreter};

const PIP_FOR_LINUX: &str = include_str!("../scripts/pip_for_linux.py");
/// The C library of the oldest system under Azure's Python images, Debian 11.
const GLIBC_MINOR: u32 = 31;

pub(crate) fn options() -> Vec<OptionSpec> {
    let version = OptionSpec::string(
        "python-version",
        "The app's Python in Azure, such as 3.12; by default the one it runs on here",
    );
    let native =
        OptionSpec::flag("build-native-deps", "Accepted for Core Tools v4 scripts; Linux wheels are always used");
    [func_packer::options(), vec![version, native]].concat()
}

/// uv, trusting the certificates that the system does, as pip and `func` do.
pub(crate) fn uv_command(uv: &Path) -> Command {
    let mut command = Command::new(uv);
    if ["UV_NATIVE_TLS", "UV_SYSTEM_CERTS"].iter().all(|name| std::env::var_os(name).is_none()) {
        command.env("UV_SYSTEM_CERTS", "true");
    }
    command
}

pub(crate) fn run(context: &Context, request: Pack) -> Result<Packed> {
    let project = &request.directory;
    func_packer::require_host_json(project)?;
    let env = crate::local_settings(project);
    let (script, v1_scripts) = (crate::script_name(&env), function_json::entry_points(project, &["__init__.py"]));
    let required = if v1_scripts.is_empty() || project.join(&script).is_file() { vec![script] } else { v1_scripts };
    let mut contents = Contents { required, ..Contents::default() };
    contents.skipped.push(("node_modules".into(), "not part of a Python app"));
    let staging = tempfile::Builder::new().prefix("func-pack-").tempdir()?;
    let packages = match request.no_build {
        true => project.join(SITE_PACKAGES),
        false => fetch(context, &request, &env, staging.path()).map(|()| staging.path().join("packages"))?,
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
        context.warn("the zip holds no dependencies, so deploy it with a remote build");
    }
    func_packer::pack(context, &request, &contents)
}

fn fetch(context: &Context, request: &Pack, env: &Env, staging: &Path) -> Result<()> {
    let project = &request.directory;
    let mut dependencies = Dependencies::read(project)?;
    if dependencies.needs_poetry {
        return Err(UserError::new("only Poetry can read `[tool.poetry.dependencies]`")
            .hint("Run `poetry export --output requirements.txt` first")
            .into());
    }
    let python = Python::probe(context, &interpreter::choose(project, env)?.executable, project, &[])?;
    let version = request.options.string("python-version").map_or_else(|| python.minor_version(), str::to_owned);
    if version.strip_prefix("3.").is_none_or(|minor| minor.parse::<u8>().is_err()) {
        return Err(UserError::usage(format!("`--python-version {version}` is not a version such as 3.12")).into());
    }
    context.progress(format!("Fetching dependencies for Python {version} on Linux x86-64"));
    let mut command = match which::which("uv") {
        Ok(uv) => {
            if dependencies.is_locked_by_uv {
                let exported = staging.join("requirements.txt");
                let export = [
                    "export",
                    "--quiet",
                    "--frozen",
                    "--no-dev",
                    "--no-emit-project",
                    "--no-editable",
                    "--output-file",
                ];
                context.run(uv_command(&uv).args(export).arg(&exported).current_dir(project))?;
                dependencies.arguments = vec!["-r".into(), exported.display().to_string()];
            }
            let mut command = uv_command(&uv);
            command
                .args([
                    "pip",
                    "install",
                    "--quiet",
                    "--link-mode=copy",
                    &format!("--python-platform=x86_64-manylinux_2_{GLIBC_MINOR}"),
                    "--python",
                ])
                .arg(&python.executable);
            command
        }
        Err(_) if dependencies.is_locked_by_uv => {
            return Err(UserError::new("the app has a uv.lock, but `uv` is not on PATH")
                .hint("Install it with `pip install uv`")
                .into());
        }
        Err(_) => pip(context, &python, &version, staging)?,
    };
    command.args(["--only-binary=:all:", "--python-version", &version, "--target"]).arg(staging.join("packages"));
    context.run(command.args(&dependencies.arguments).current_dir(project)).map_err(|error| match error.is::<Cancelled>() {
        true => error,
        false => UserError::new(format!("the dependencies could not be had as wheels for Python {version} on Linux x86-64; the installer's output is above"))
            .hint("Choose versions that have such wheels, or another `--python-version`; or pack with `--no-build` and deploy with a remote build")
            .into(),
    })
}

fn pip(context: &Context, python: &Python, version: &str, staging: &Path) -> Result<Command> {
    let mut executable = python.executable.clone();
    if !python.has_pip {
        // The user's environment is left as it is.
        context.run(Command::new(&executable).args(["-m", "venv"]).arg(staging.join("pip")))?;
        executable = interpreter::executable_in(&staging.join("pip"));
    }
    let mut command = Command::new(executable);
    command.args([
        "-c",
        PIP_FOR_LINUX,
        version,
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--no-input",
        "--no-compile",
        "--no-warn-conflicts",
        "--implementation=cp",
    ]);
    command
        .args((17..=GLIBC_MINOR).rev().map(|minor| format!("--platform=manylinux_2_{minor}_x86_64")))
        .arg("--platform=manylinux2014_x86_64");
    command.env("PIP_ROOT_USER_ACTION", "ignore").env("PIP_USER", "false");
    Ok(command)
}
