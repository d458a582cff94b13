//! What an app depends on, from `requirements.txt` or `pyproject.toml`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_workload_sdk::UserError;

const SDK: &str = "azure-functions";
const REQUIREMENTS: &str = "requirements.txt";
const PYPROJECT: &str = "pyproject.toml";
const UV_LOCK: &str = "uv.lock";

#[derive(Default)]
pub(crate) struct Dependencies {
    /// One requirement each, with included files read in.
    pub(crate) lines: Vec<String>,
    /// The files that they came from.
    pub(crate) files: Vec<PathBuf>,
    /// What tells pip or uv to install them.
    pub(crate) arguments: Vec<String>,
    /// The lines of requirements files that are options, such as `--index-url`.
    options: Vec<String>,
    pub(crate) is_locked_by_uv: bool,
    /// They are in Poetry's own table, which only Poetry reads.
    pub(crate) needs_poetry: bool,
    /// A build backend works them out, by rules that are not known here.
    pub(crate) are_computed: bool,
}

impl Dependencies {
    pub(crate) fn read(project: &Path) -> Result<Self> {
        let has = |name| project.join(name).is_file();
        let mut found = Self { is_locked_by_uv: has(UV_LOCK) && has(PYPROJECT), ..Self::default() };
        if has(REQUIREMENTS) && !found.is_locked_by_uv {
            found.read_requirements(&project.join(REQUIREMENTS))?;
            found.arguments = vec!["-r".into(), REQUIREMENTS.into()];
        } else if has(PYPROJECT) {
            found.read_pyproject(&project.join(PYPROJECT))?;
            found.files.extend([UV_LOCK, "poetry.lock"].map(|name| project.join(name)));
            found.arguments = found.lines.clone();
            found.check_lock(project)?;
        }
        // Azure's worker brings the SDK, so an app may not list it. With hashes, nothing can be added to the list.
        if !found.lines.iter().any(|line| name_of(line) == SDK || line.contains("--hash")) {
            found.lines.push(SDK.into());
            found.arguments.push(SDK.into());
        }
        Ok(found)
    }

    /// Whether some must be built from a folder or a repository, since no index has them.
    pub(crate) fn has_sources(&self) -> bool {
        self.lines.iter().any(|line| {
            editable(line).is_some()
                || line.split(';').next().is_some_and(|start| start.starts_with('.') || start.contains(['/', '@']))
        })
    }

    /// A requirements file that installs copies of editable packages; `None` if there are none.
    pub(crate) fn without_editables(&self) -> Option<String> {
        let lines = self.lines.iter().map(|line| editable(line).unwrap_or(line));
        let all: Vec<&str> = self.options.iter().map(String::as_str).chain(lines).collect();
        self.lines.iter().any(|line| editable(line).is_some()).then(|| all.join("\n"))
    }

    /// By names alone: asking uv could need the network, and fails on a machine that uses a mirror.
    fn check_lock(&self, project: &Path) -> Result<()> {
        let Some(lock) = func_files::text::read(&project.join(UV_LOCK))? else { return Ok(()) };
        match self
            .lines
            .iter()
            .map(|line| name_of(line))
            .find(|name| !lock.content.contains(&format!("name = \"{name}\"")))
        {
            Some(name) => Err(UserError::new(format!("{PYPROJECT} needs `{name}`, which is not in {UV_LOCK}"))
                .hint("Run `uv lock`")
                .into()),
            None => Ok(()),
        }
    }

    fn read_requirements(&mut self, path: &Path) -> Result<()> {
        let path = func_files::platform::absolute(path)?;
        if self.files.contains(&path) {
            return Ok(());
        }
        self.files.push(path.clone());
        let Some(text) = func_files::text::read(&path)? else { return Ok(()) };
        for line in text.lines().collect::<Vec<_>>().join("\n").replace("\\\n", " ").lines() {
            let line = format!(" {}", line.replace('\t', " ")).split(" #").next().unwrap_or_default().trim().to_owned();
            match ["--requirement", "-r"].iter().find_map(|flag| line.strip_prefix(flag)) {
                Some(included) => {
                    self.read_requirements(&path.with_file_name(included.trim_start_matches([' ', '='])))?
                }
                None if line.is_empty() => {}
                None if line.starts_with('-') && editable(&line).is_none() => {
                    let constraints = ["--constraint", "-c"].iter().find_map(|flag| line.strip_prefix(flag));
                    let located = constraints.map(|file| path.with_file_name(file.trim_start_matches([' ', '='])));
                    self.options.push(located.map_or(line, |file| {
                        format!("-c {}", func_files::platform::with_slashes(&file).replace("//", "/"))
                    }));
                }
                None => self.lines.push(line),
            }
        }
        Ok(())
    }

    fn read_pyproject(&mut self, path: &Path) -> Result<()> {
        let text = func_files::text::read(path)?.map(|text| text.content).unwrap_or_default();
        let table: toml::Table =
            text.parse().map_err(|error| UserError::new(format!("{}: {error}", path.display())))?;
        let listed = table.get("project").and_then(|project| project.get("dependencies")?.as_array());
        self.lines = listed
            .into_iter()
            .flatten()
            .filter_map(|line| line.as_str())
            .filter(|line| !line.starts_with('-'))
            .map(str::to_owned)
            .collect();
        let poetry = table
            .get("tool")
            .and_then(|tool| tool.get("poetry")?.get("dependencies")?.as_table())
            .filter(|_| listed.is_none());
        self.needs_poetry = poetry.is_some();
        self.lines.extend(poetry.into_iter().flat_map(toml::Table::keys).filter(|name| *name != "python").cloned());
        self.files.push(path.to_owned());
        let dynamic = table.get("project").and_then(|project| project.get("dynamic")?.as_array());
        if dynamic.is_some_and(|keys| keys.iter().any(|key| key.as_str() == Some("dependencies"))) {
            let files = files_of_dynamic_dependencies(&table);
            self.are_computed = files.is_empty() && !self.needs_poetry;
            files.iter().try_for_each(|file| self.read_requirements(&path.with_file_name(file)))?;
        }
        Ok(())
    }
}

/// As setuptools and hatch-requirements-txt name them.
fn files_of_dynamic_dependencies(pyproject: &toml::Table) -> Vec<&str> {
    let at = |keys: &str| keys.split('.').try_fold(pyproject.get("tool")?, |table, key| table.get(key));
    match at("setuptools.dynamic.dependencies.file").or_else(|| at("hatch.metadata.hooks.requirements_txt.files")) {
        Some(toml::Value::Array(files)) => files.iter().filter_map(toml::Value::as_str).collect(),
        other => other.and_then(toml::Value::as_str).into_iter().collect(),
    }
}

fn editable(line: &str) -> Option<&str> {
    ["--editable", "-e"].iter().find_map(|flag| line.strip_prefix(flag)).map(|rest| rest.trim_start_matches([' ', '=']))
}

fn name_of(line: &str) -> String {
    let name = line.split(|character: char| !character.is_ascii_alphanumeric() && !"-_.".contains(character)).next();
    name.unwrap_or_default().to_lowercase().replace(['_', '.'], "-")
}
