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
/// For a mistyped version, installers would quietly fall back to old releases that set no upper bound.
const PLAUSIBLE_MINORS: std::ops::RangeInclusive<u8> = 9..=19;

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
    let (script, v1_scripts) =
        (crate::script_name(&env), function_json::entry_points(project, &["__init__.py", "run.py"]));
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
    if dependencies.are_computed && !dependencies.is_locked_by_uv {
        return Err(UserError::new(
            "the dependencies in pyproject.toml are dynamic, so only its build backend knows them",
        )
        .hint("List them under `dependencies`, or in requirements.txt")
        .into());
    }
    let python = Python::probe(context, &interpreter::choose(project, env)?.executable, project, &[])?;
    let version = request.options.string("python-version").map_or_else(|| python.minor_version(), str::to_owned);
    if version
        .strip_prefix("3.")
        .and_then(|minor| minor.parse().ok())
        .is_none_or(|minor: u8| !PLAUSIBLE_MINORS.contains(&minor))
    {
        return Err(UserError::usage(format!("`--python-version {version}` is not a version such as 3.12")).into());
    }
    context.progress(format!("Fetching dependencies for Python {version} on Linux x86-64"));
    let (uv, mut has_sources) = (which::which("uv").ok(), dependencies.has_sources());
    let requirements = match &uv {
        Some(uv) if dependencies.is_locked_by_uv => {
            let export = "export --quiet --frozen --no-dev --no-emit-project --no-editable".split(' ');
            let exported = String::from_utf8(func_stack::output_of(
                context,
                uv_command(uv).args(export).current_dir(project),
                None,
            )?)?;
            has_sources |= exported.lines().any(|line| line.starts_with('.') || line.contains(" @ "));
            Some(exported)
        }
        None if dependencies.is_locked_by_uv => {
            return Err(UserError::new("the app has a uv.lock, but `uv` is not on PATH")
                .hint("Install it with `pip install uv`")
                .into());
        }
        _ => dependencies.without_editables(),
    };
    if let Some(requirements) = requirements {
        fs_err::write(staging.join("requirements.txt"), requirements)?;
        dependencies.arguments = vec!["-r".into(), staging.join("requirements.txt").display().to_string()];
    }
    let mut command =
        uv.as_deref().map_or_else(|| pip(context, &python, &version, staging), |uv| Ok(uv_pip(uv, &python)))?;
    // With this flag pip still builds what is named by its path, but uv does not.
    command.args((uv.is_none() || !has_sources).then_some("--only-binary=:all:"));
    command
        .args(["--python-version", &version, "--target"])
        .arg(staging.join("packages"))
        .args(&dependencies.arguments);
    let hint = "Choose versions that have such wheels, or another `--python-version`; or pack with `--no-build` and deploy with a remote build";
    let lacking = |what: &str| {
        UserError::new(format!("{what} could not be had as a wheel for Python {version} on Linux x86-64"))
            .hint(hint)
            .into()
    };
    context
        .run(command.current_dir(project))
        .map_err(|error| if error.is::<Cancelled>() { error } else { lacking("a dependency") })?;
    built_for_this_machine(&staging.join("packages")).map_or(Ok(()), |name| Err(lacking(&format!("`{name}`"))))
}

/// A package with native code that was compiled here, for this machine.
fn built_for_this_machine(packages: &Path) -> Option<String> {
    let is_portable = |tag: &str| tag.ends_with("-any") || (tag.contains("manylinux") && tag.ends_with("x86_64"));
    let mut installed = std::fs::read_dir(packages).ok()?.flatten();
    let is_local = |about: String| !about.lines().filter_map(|line| line.strip_prefix("Tag: ")).any(is_portable);
    let found = installed.find(|entry| std::fs::read_to_string(entry.path().join("WHEEL")).is_ok_and(is_local))?;
    Some(found.file_name().to_string_lossy().trim_end_matches(".dist-info").to_owned())
}

fn uv_pip(uv: &Path, python: &Python) -> Command {
    let mut command = uv_command(uv);
    command.args(["pip", "install", "--quiet", "--link-mode=copy", "--python"]).arg(&python.executable);
    command.arg(format!("--python-platform=x86_64-manylinux_2_{GLIBC_MINOR}"));
    command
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
