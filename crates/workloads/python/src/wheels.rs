//! An app's dependencies as Azure's Linux needs them: its wheels, and source packages that build to pure Python.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_workload_sdk::{Context, Pack, UserError};

use crate::{
    app,
    dependencies::{Dependencies, SDK, Source},
    environment::Python,
    interpreter,
    own_package::{self, Use},
    poetry,
    requirements::{self, name_of},
    uv,
};

const PIP_FOR_LINUX: &str = include_str!("../scripts/pip_for_linux.py");
/// The C library of the oldest system under Azure's Python images, Debian 11.
const GLIBC_MINOR: u32 = 31;
/// For a mistyped version, installers would quietly fall back to old releases that set no upper bound.
const PLAUSIBLE_MINORS: std::ops::RangeInclusive<u8> = 9..=19;

const WAYS_OUT: &str = "Choose versions that have such wheels, or another `--python-version`; or pack with `--no-build` and deploy with a remote build";

struct Installer<'a> {
    context: &'a Context,
    uv: Option<PathBuf>,
    /// Without uv, one that has pip.
    python: PathBuf,
    /// The Python in Azure.
    version: String,
}

/// Installs them in a folder under `staging`, and returns that.
pub(crate) fn fetch(
    context: &Context,
    request: &Pack,
    mut dependencies: Dependencies,
    staging: &Path,
) -> Result<PathBuf> {
    let (project, packages) = (&request.directory, staging.join("packages"));
    let installer = Installer::new(context, request, staging)?;
    if dependencies.source == Source::Poetry {
        poetry::ensure_lock(context, project)?;
        dependencies = Dependencies::read(project)?;
    }
    context.progress(format!("Fetching dependencies for Python {} on Linux x86-64", installer.version));
    let arguments = match exported(&installer, project, &dependencies)? {
        Some(list) => {
            fs_err::write(staging.join(requirements::FILE), list)?;
            vec!["-r".into(), staging.join(requirements::FILE).display().to_string()]
        }
        None => dependencies.arguments(project, staging, true)?,
    };
    // An exported path starts at the workspace's root.
    let folder = if let Source::UvLock(root) = &dependencies.source { root } else { project };
    installer.install(folder, &arguments, &packages, dependencies.file())?;
    if !is_installed(&packages, SDK) {
        installer.install(project, &[SDK.into()], &packages, dependencies.file())?;
    }
    if let Some(usage) =
        dependencies.is_package.then(|| own_package::use_of_src(project)).filter(|usage| *usage != Use::InPlace)
    {
        let own = staging.join("own");
        if own_package::install(context, project, &usage, installer.command(&own).args(["--no-deps", "."]))? {
            own_package::add_to(&packages, &own, project)?;
        }
    }
    for name in dependencies.overruled.iter().filter(|name| !is_installed(&packages, name)) {
        context.warn(format!("`{name}` is not packed: pyproject.toml lists it, but requirements.txt decides"));
    }
    installer.refuse_what_is_tied_to_this_machine(&packages)?;
    Ok(packages)
}

/// The list, where only the tool that wrote the lock file can make it.
fn exported(installer: &Installer<'_>, project: &Path, dependencies: &Dependencies) -> Result<Option<String>> {
    if let Some(lock) = &dependencies.poetry_lock {
        lock.require(&dependencies.listed.lines)?;
        return lock.has_private_index().then(|| poetry::export(installer.context, project)).transpose();
    }
    match (&dependencies.source, &installer.uv) {
        (Source::UvLock(_) | Source::UvSources, None) => Err(uv::missing(dependencies).into()),
        (Source::UvLock(_), Some(uv)) => {
            let export = "export --quiet --frozen --no-dev --no-emit-project --no-editable".split(' ');
            let list =
                func_stack::output_of(installer.context, uv::command(uv).args(export).current_dir(project), None)?;
            Ok(Some(String::from_utf8(list)?))
        }
        _ => Ok(None),
    }
}

/// The `.dist-info` folders, each with its name less that ending.
fn installed(packages: &Path) -> impl Iterator<Item = (String, PathBuf)> {
    let entries = std::fs::read_dir(packages).into_iter().flatten().flatten();
    entries.filter_map(|entry| Some((entry.file_name().to_str()?.strip_suffix(".dist-info")?.to_owned(), entry.path())))
}

fn is_installed(packages: &Path, name: &str) -> bool {
    installed(packages).any(|(release, _)| release.rsplit_once('-').is_some_and(|(own, _)| name_of(own) == name))
}

impl<'a> Installer<'a> {
    fn new(context: &'a Context, request: &Pack, staging: &Path) -> Result<Self> {
        let project = &request.directory;
        let chosen = interpreter::choose(project, &app::local_settings(project))?;
        let here = Python::probe(context, &chosen.executable, project, &[])?;
        let version = request.options.string("python-version").map_or_else(|| here.minor_version(), str::to_owned);
        let minor = version.strip_prefix("3.").and_then(|minor| minor.parse().ok());
        if minor.is_none_or(|minor: u8| !PLAUSIBLE_MINORS.contains(&minor)) {
            return Err(UserError::usage(format!("`--python-version {version}` is not a version such as 3.12")).into());
        }
        let (uv, mut python) = (uv::find(), here.executable);
        if uv.is_none() && !here.has_pip {
            // The user's environment is left as it is.
            context.run(Command::new(&python).args(["-m", "venv"]).arg(staging.join("pip")))?;
            python = interpreter::executable_in(&staging.join("pip"));
        }
        Ok(Self { context, uv, python, version })
    }

    fn install(&self, folder: &Path, arguments: &[String], target: &Path, file: &str) -> Result<()> {
        let command = || {
            let mut command = self.command(target);
            command.args(arguments).current_dir(folder);
            command
        };
        // uv cannot prefer an older wheel to a newer source package, so it is first asked for wheels alone.
        if self.uv.is_some() && self.context.capture(command().arg("--only-binary=:all:"), None)?.status.success() {
            return Ok(());
        }
        let outcome = self.context.run(&mut command());
        self.context.cancellation().check()?;
        let problem = format!("what {file} lists cannot be installed for Python {} on Linux x86-64", self.version);
        Ok(outcome.map_err(|_| UserError::new(problem).hint(format!("The installer's reason is above. {WAYS_OUT}")))?)
    }

    fn command(&self, target: &Path) -> Command {
        let mut command = self.uv.as_deref().map_or_else(|| self.pip(), |uv| self.uv_pip(uv));
        command.args(["--python-version", &self.version, "--target"]).arg(target);
        command
    }

    fn uv_pip(&self, uv: &Path) -> Command {
        let mut command = uv::command(uv);
        command.args(["pip", "install", "--quiet", "--link-mode=copy", "--python"]).arg(&self.python);
        command.arg(format!("--python-platform=x86_64-manylinux_2_{GLIBC_MINOR}")).env("UV_NO_EDITABLE", "true");
        command
    }

    fn pip(&self) -> Command {
        let options = "install --quiet --disable-pip-version-check --no-input --no-compile --no-warn-conflicts \
            --prefer-binary --use-pep517 --implementation=cp";
        let mut command = Command::new(&self.python);
        command.args(["-c", PIP_FOR_LINUX, &self.version]).args(options.split(' '));
        command
            .args((17..=GLIBC_MINOR).rev().map(|minor| format!("--platform=manylinux_2_{minor}_x86_64")))
            .arg("--platform=manylinux2014_x86_64");
        command.env("PIP_ROOT_USER_ACTION", "ignore").env("PIP_USER", "false");
        command
    }

    fn refuse_what_is_tied_to_this_machine(&self, packages: &Path) -> Result<(), UserError> {
        let is_portable = |tag: &str| tag.ends_with("-any") || (tag.contains("manylinux") && tag.ends_with("x86_64"));
        for (release, folder) in installed(packages) {
            let read = |name| std::fs::read_to_string(folder.join(name));
            if read("WHEEL")
                .is_ok_and(|about| !about.lines().filter_map(|line| line.strip_prefix("Tag: ")).any(is_portable))
            {
                let problem =
                    format!("`{release}` has native code, and no wheel for Python {} on Linux x86-64", self.version);
                return Err(UserError::new(problem).hint(WAYS_OUT));
            }
            if read("direct_url.json").is_ok_and(|origin| origin.replace(' ', "").contains("\"editable\":true")) {
                return Err(UserError::new(format!("`{release}` was installed as a link to its folder"))
                    .hint("Run `uv lock`, or update uv"));
            }
            // It holds a path of this machine, or a URL with its password.
            let _ = std::fs::remove_file(folder.join("direct_url.json"));
        }
        Ok(())
    }
}
