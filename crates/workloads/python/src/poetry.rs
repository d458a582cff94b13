//! Poetry projects. Poetry resolves the versions, and its lock file is turned into pip's format here, because the
//! command that does so is a plugin which Poetry 2 no longer brings.

use std::{path::Path, process::Command};

use anyhow::Result;
use func_workload_sdk::{Context, UserError};
use toml::Value;

use crate::{
    pyproject::{self, Pyproject},
    requirements::name_of,
};

pub(crate) const LOCK: &str = "poetry.lock";
pub(crate) const TABLE: &str = "tool.poetry.dependencies";

pub(crate) struct Lock(Vec<Value>);

pub(crate) fn command(project: &Path) -> Result<Command, UserError> {
    let what = "Poetry, which pyproject.toml is written for, or list the dependencies in requirements.txt";
    let mut poetry = func_stack::tool("poetry", what)?;
    poetry.arg("--no-interaction").current_dir(project);
    Ok(poetry)
}

/// Has Poetry write the lock file if there is none, and otherwise vouch for it, if Poetry is there to ask.
pub(crate) fn ensure_lock(context: &Context, project: &Path) -> Result<()> {
    if !project.join(LOCK).exists() {
        let mut poetry = command(project)?;
        context.progress(format!("Writing {LOCK} with Poetry"));
        let locked = context.run(poetry.arg("lock").env("POETRY_VIRTUALENVS_CREATE", "false"));
        context.cancellation().check()?;
        return Ok(locked.map_err(|_| UserError::new(format!("Poetry cannot resolve {}", pyproject::FILE)))?);
    }
    let Ok(mut poetry) = command(project) else { return Ok(()) };
    let output = context.capture(poetry.args(["check", "--lock"]), None)?;
    // The check also fails for what does not matter here, such as a missing README.
    match String::from_utf8_lossy(&output.stderr).lines().find(|line| line.contains(LOCK)) {
        Some(reason) if !output.status.success() => Err(stale(reason.trim_start_matches("Error: ")).into()),
        _ => Ok(()),
    }
}

fn stale(reason: &str) -> UserError {
    UserError::new(format!("{LOCK} is out of date: {reason}")).hint("Run `poetry lock`")
}

/// The requirements as Poetry itself exports them, with the credentials that only it knows.
pub(crate) fn export(context: &Context, project: &Path) -> Result<String> {
    let output = context.capture(command(project)?.args(["export", "--with-credentials"]), None)?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let problem = format!("{LOCK} has packages of a private index, and `poetry export` failed: {}", said.trim());
        return Err(UserError::new(problem).hint("Run `poetry self add poetry-plugin-export`").into());
    }
    Ok(String::from_utf8_lossy(&output.stdout).replace("\n-e ", "\n").trim_start_matches("-e ").to_owned())
}

/// What Poetry's own table asks for, each with the marker that the lock file gives it. Versions are the lock's to say.
pub(crate) fn requirements(pyproject: &Pyproject, lock: Option<&Lock>) -> Vec<String> {
    let mut lines = Vec::new();
    for (name, declared) in pyproject.get(TABLE).and_then(Value::as_table).into_iter().flatten() {
        let choices = declared.as_array().map_or(std::slice::from_ref(declared), Vec::as_slice);
        let is_needed = |choice: &&Value| name != "python" && choice.get("optional") != Some(&Value::Boolean(true));
        for choice in choices.iter().filter(is_needed) {
            let extras = pyproject::texts(choice.get("extras")).join(",");
            let extras = if extras.is_empty() { extras } else { format!("[{extras}]") };
            let locked = lock.and_then(|lock| lock.only(&name_of(name)));
            let version =
                locked.filter(|package| package.get("source").is_none()).and_then(|package| text(package, "version"));
            let marker = locked.and_then(marker).map(str::to_owned).or_else(|| declared_marker(choice));
            lines.push(with_marker(
                format!("{name}{extras}{}", version.map_or(String::new(), |version| format!("=={version}"))),
                marker.as_deref(),
            ));
        }
    }
    lines
}

/// For lock files from before Poetry 2, which hold no markers.
fn declared_marker(choice: &Value) -> Option<String> {
    let python = text(choice, "python").into_iter().flat_map(|range| range.split(',')).filter_map(|clause| {
        let (operator, version) = clause.split_at(clause.find(|first: char| first.is_ascii_digit())?);
        let operator = Some(operator.trim().replace('^', ">=")).filter(|operator| operator.starts_with(['<', '>']))?;
        Some(format!("python_full_version {operator} '{}'", version.trim()))
    });
    let platform = text(choice, "platform").map(|platform| format!("sys_platform == '{platform}'"));
    let all: Vec<String> =
        python.chain(platform).chain(text(choice, "markers").map(|own| format!("({own})"))).collect();
    (!all.is_empty()).then(|| all.join(" and "))
}

impl Lock {
    pub(crate) fn read(project: &Path) -> Result<Option<Self>> {
        let path = project.join(LOCK);
        let Some(text) = pyproject::lock_text(&path)? else { return Ok(None) };
        let mut table =
            pyproject::parse(&text, &path).map_err(|error| error.hint("Delete it, and run `poetry lock`"))?;
        Ok(Some(Self(match table.remove("package") {
            Some(Value::Array(packages)) => packages,
            _ => Vec::new(),
        })))
    }

    pub(crate) fn require(&self, lines: &[String]) -> Result<(), UserError> {
        // A marker may rule a package out for every Python that the project allows.
        match lines
            .iter()
            .filter(|line| !line.contains(';'))
            .map(|line| name_of(line))
            .find(|name| self.named(name).next().is_none())
        {
            Some(name) => Err(stale(&format!("it lacks `{name}`"))),
            None => Ok(()),
        }
    }

    pub(crate) fn has_private_index(&self) -> bool {
        self.0.iter().filter_map(|package| package.get("source")).any(|source| text(source, "type") == Some("legacy"))
    }

    /// A constraints file that holds each package to its locked version or source.
    pub(crate) fn constraints(&self, project: &Path) -> String {
        let line = |package: &Value| {
            let (name, version) = (text(package, "name")?, text(package, "version")?);
            // Without markers, nothing says which of several versions applies.
            marker(package).map(drop).or(self.only(&name_of(name)).map(drop))?;
            let pinned = match package.get("source").and_then(|source| location(source, project)) {
                Some(url) => format!("{name} @ {url}"),
                None => format!("{name}=={version}"),
            };
            Some(with_marker(pinned, marker(package)) + "\n")
        };
        self.0.iter().filter_map(line).collect()
    }

    fn named(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |package| text(package, "name").is_some_and(|own| name_of(own) == name))
    }

    fn only(&self, name: &str) -> Option<&Value> {
        let mut versions = self.named(name);
        versions.next().filter(|_| versions.next().is_none())
    }
}

fn location(source: &Value, project: &Path) -> Option<String> {
    let url = text(source, "url")?;
    let folder = text(source, "subdirectory").map_or(String::new(), |folder| format!("#subdirectory={folder}"));
    match text(source, "type")? {
        "git" => {
            // `git@host:path` is no URL.
            let url = if url.contains("://") { url.to_owned() } else { format!("ssh://{}", url.replacen(':', "/", 1)) };
            Some(format!("git+{url}@{}{folder}", text(source, "resolved_reference")?))
        }
        "directory" | "file" => {
            let path =
                func_files::platform::absolute(&project.join(url)).ok()?.display().to_string().replace('\\', "/");
            let escaped = path.trim_start_matches('/').replace('%', "%25").replace(' ', "%20").replace('#', "%23");
            Some(format!("file:///{escaped}{folder}"))
        }
        "url" => Some(format!("{url}{folder}")),
        _ => None,
    }
}

/// A package of several groups has a marker for each. Those about the project's extras mean nothing to pip.
fn marker(package: &Value) -> Option<&str> {
    let markers = package.get("markers")?;
    markers.as_str().or_else(|| text(markers, "main")).filter(|marker| !marker.contains("extra "))
}

fn with_marker(requirement: String, marker: Option<&str>) -> String {
    marker.map_or_else(|| requirement.clone(), |marker| format!("{requirement} ; {marker}"))
}

fn text<'a>(table: &'a Value, key: &str) -> Option<&'a str> {
    table.get(key)?.as_str()
}
