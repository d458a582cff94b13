//! Makes sure that the chosen Python has the app's dependencies. When nothing has changed, no process is started.

use std::{
    path::{Path, PathBuf},
    process::Command,
    sync::Mutex,
};

use anyhow::Result;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::{Context, Prepare, UserError};
use serde::{Deserialize, Serialize};

use crate::{
    dependencies::{Dependencies, SDK, Source},
    interpreter::{self, Choice, OWN_ENVIRONMENT},
    own_package::{self, Use},
    poetry, uv,
};

const PROBE: &str = include_str!("../scripts/probe.py");
const OLDEST: [u32; 2] = [3, 9];

static LAST_SAID: Mutex<String> = Mutex::new(String::new());

/// What `scripts/probe.py` finds out.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Python {
    #[serde(default)]
    pub(crate) executable: PathBuf,
    version: [u32; 3],
    /// The root of its virtual environment, if it is in one.
    environment: Option<PathBuf>,
    pub(crate) has_pip: bool,
    /// The project itself is installed in it.
    #[serde(default)]
    has_project: bool,
    site_packages: Vec<PathBuf>,
    missing: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Prepared {
    fingerprint: String,
    python: Python,
}

impl Python {
    pub(crate) fn probe(context: &Context, executable: &Path, project: &Path, requirements: &[String]) -> Result<Self> {
        let output = context.capture(
            Command::new(executable).args(["-c", PROBE]).current_dir(project),
            Some(serde_json::to_vec(requirements)?),
        )?;
        let answer = output.stdout.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let python = serde_json::from_slice::<Self>(answer)
            .ok()
            .filter(|python| python.version[..2] >= OLDEST[..])
            .ok_or_else(|| {
                let said = String::from_utf8_lossy(&output.stderr);
                UserError::new(
                    format!("`{}` is not a working Python 3.9 or later\n{said}", executable.display()).trim_end(),
                )
            })?;
        Ok(Self { executable: executable.to_owned(), ..python })
    }

    pub(crate) fn minor_version(&self) -> String {
        format!("{}.{}", self.version[0], self.version[1])
    }
}

pub(crate) fn prepare(context: &Context, request: &Prepare) -> Result<Python> {
    let project = &request.directory;
    let choice = interpreter::choose(project, &request.env)?;
    let dependencies = if request.no_build { Dependencies::default() } else { Dependencies::read(project)? };
    let wanted = if request.no_build { Vec::new() } else { dependencies.with_sdk() };
    let stamp = Stamp::new(context.data_directory(), project, "environment");
    let fingerprint = |choice: &Choice, python: &Python| {
        let start = Fingerprint::default()
            .file(&choice.executable)
            .file(&project.join(".python-version"))
            .text(wanted.join("\n"));
        dependencies
            .listed
            .files
            .iter()
            .chain(&python.site_packages)
            .fold(start, |print, path| print.file(path))
            .finish()
    };
    let known = stamp.read::<Prepared>().filter(|known| known.fingerprint == fingerprint(&choice, &known.python));
    let (python, choice) = match known {
        Some(known) => (known.python, choice),
        None => {
            let python = satisfy(context, project, &choice, &dependencies, &wanted)?;
            // A new `.venv` is what the next start will choose.
            let choice = interpreter::choose(project, &request.env)?;
            stamp.write(&Prepared { fingerprint: fingerprint(&choice, &python), python: python.clone() });
            (python, choice)
        }
    };
    let ([major, minor, patch], path) =
        (python.version, python.executable.strip_prefix(project).unwrap_or(&python.executable));
    let origin = if path.starts_with(&choice.origin) || python.executable != choice.executable {
        String::new()
    } else {
        format!(", from {}", choice.origin)
    };
    let line = format!("Using Python {major}.{minor}.{patch} ({}{origin})", path.display());
    // Each reload prepares the app again.
    if LAST_SAID.lock().is_ok_and(|mut said| std::mem::replace(&mut *said, line.clone()) != line) {
        context.info(line);
    }
    Ok(python)
}

fn satisfy(
    context: &Context,
    project: &Path,
    choice: &Choice,
    dependencies: &Dependencies,
    wanted: &[String],
) -> Result<Python> {
    if let Some(reason) = &dependencies.unreadable {
        context.warn(format!("{}, so they are yours to install", reason.message));
    }
    let probe = |executable: &Path| Python::probe(context, executable, project, wanted);
    let uv = uv::find();
    // Only uv can tell whether an environment matches its lock file.
    let must_sync = matches!(dependencies.source, Source::UvLock(_)) && uv.is_some();
    let is_current = |python: &Python| python.missing.is_empty() && !must_sync;
    let usage =
        dependencies.is_package.then(|| own_package::use_of_src(project)).filter(|usage| *usage != Use::InPlace);
    let mut python = probe(&choice.executable)?;
    let lacks_project = matches!(usage, Some(Use::Installed(_))) && !python.has_project;
    if (lacks_project || !is_current(&python)) && python.environment.is_none() {
        python = probe(&create_environment(context, project, &python, uv.as_deref())?)?;
    }
    let Some(environment) = python.environment.clone() else { return Ok(python) };
    if !is_current(&python) {
        context.progress(format!("Installing the app's dependencies into {}", environment.display()));
        install(context, project, &python, dependencies, uv.as_deref())?;
        python = probe(&python.executable)?;
    }
    if python.missing.iter().any(|line| line == SDK) {
        context.run(pip_install(context, &python, uv.as_deref())?.arg(SDK).current_dir(project))?;
    }
    if let Some(usage) = usage.filter(|_| !python.has_project) {
        let mut installer = pip_install(context, &python, uv.as_deref())?;
        own_package::install(context, project, &usage, installer.args(["--no-deps", "--editable", "."]))?;
    }
    Ok(python)
}

fn create_environment(context: &Context, project: &Path, base: &Python, uv: Option<&Path>) -> Result<PathBuf> {
    let folder = project.join(OWN_ENVIRONMENT);
    let executable = interpreter::executable_in(&folder);
    if executable.is_file() {
        return Ok(executable);
    }
    context.progress(format!("Creating {OWN_ENVIRONMENT} with Python {}", base.minor_version()));
    let mut command = Command::new(uv.unwrap_or(&base.executable));
    match uv {
        Some(_) => command.args(["venv", "--quiet", "--no-project", "--python"]).arg(&base.executable),
        None => command.args(["-m", "venv"]),
    };
    let existed = folder.exists();
    if let Err(error) = context.run(command.arg(&folder).current_dir(project)) {
        // A half-made environment would be chosen next time.
        let _ = (!existed).then(|| std::fs::remove_dir_all(&folder));
        return Err(error);
    }
    let _ = std::fs::write(folder.join(".gitignore"), "*\n");
    Ok(executable)
}

fn install(
    context: &Context,
    project: &Path,
    python: &Python,
    dependencies: &Dependencies,
    uv: Option<&Path>,
) -> Result<()> {
    let environment = python.environment.as_deref().unwrap_or(project);
    let run = |command: &mut Command| {
        context.run(
            command.current_dir(project).env("VIRTUAL_ENV", environment).env("UV_PROJECT_ENVIRONMENT", environment),
        )
    };
    match (&dependencies.source, uv, &dependencies.poetry_lock) {
        (Source::UvLock(_), Some(uv), _) => {
            let sync = ["sync", "--frozen", "--inexact", "--no-install-project", "--python"];
            return run(uv::command(uv).args(sync).arg(&python.executable));
        }
        (Source::UvSources, None, _) => return Err(uv::missing(dependencies).into()),
        (Source::UvLock(root), None, _) => {
            // pip would look on PyPI for what the lock file takes from a folder.
            anyhow::ensure!(root == project && !dependencies.has_uv_source, uv::missing(dependencies));
            context.warn(
                "uv is not on PATH, so uv.lock is not followed; installing what pyproject.toml asks for with pip",
            );
        }
        (Source::Poetry, _, lock) => match poetry::command(project) {
            Ok(mut poetry) => return run(poetry.args(["install", "--no-root"])),
            Err(error) if lock.as_ref().is_none_or(poetry::Lock::has_private_index) => return Err(error.into()),
            Err(_) => {}
        },
        _ => {}
    }
    let staging = tempfile::tempdir()?;
    run(pip_install(context, python, uv)?.args(dependencies.arguments(project, staging.path(), false)?))
}

fn pip_install(context: &Context, python: &Python, uv: Option<&Path>) -> Result<Command> {
    if let Some(uv) = uv {
        let mut command = uv::command(uv);
        command.args(["pip", "install", "--python"]).arg(&python.executable);
        return Ok(command);
    }
    if !python.has_pip {
        context.run(Command::new(&python.executable).args(["-m", "ensurepip"]))?;
    }
    let mut command = Command::new(&python.executable);
    command.args(["-m", "pip", "install", "--disable-pip-version-check", "--no-input"]);
    Ok(command)
}
