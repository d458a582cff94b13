//! What an app depends on, and which tool has the last word on it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_stack::surroundings;
use func_workload_sdk::UserError;

use crate::{
    other_manifests, poetry,
    pyproject::{self, Pyproject},
    requirements::{self, Requirements, name_of},
};

pub(crate) const SDK: &str = "azure-functions";
const UV_LOCK: &str = "uv.lock";

#[derive(Default, PartialEq)]
pub(crate) enum Source {
    /// `requirements.txt`.
    RequirementsFile,
    /// The plain list of `pyproject.toml`, or nothing at all.
    #[default]
    List,
    /// `uv.lock`, in this folder: the project, or the root of its workspace.
    UvLock(PathBuf),
    /// A `pyproject.toml` that tells uv where some packages are. pip would look for those names on PyPI.
    UvSources,
    Poetry,
}

#[derive(Default)]
pub(crate) struct Dependencies {
    pub(crate) source: Source,
    pub(crate) listed: Requirements,
    pub(crate) poetry_lock: Option<poetry::Lock>,
    /// `[tool.uv.sources]` names one of them.
    pub(crate) has_uv_source: bool,
    /// The project is a package that has to be installed too.
    pub(crate) is_package: bool,
    /// What `pyproject.toml` asks for and `requirements.txt`, which wins, does not name.
    pub(crate) overruled: Vec<String>,
    /// Why `listed` is not all that the app needs.
    pub(crate) unreadable: Option<UserError>,
}

impl Dependencies {
    pub(crate) fn read(project: &Path) -> Result<Self> {
        let (mut found, has) = (Self::default(), |name| project.join(name).exists());
        let is_locked_by_uv = has(UV_LOCK) && has(pyproject::FILE);
        let pyproject = if has(requirements::FILE) && !is_locked_by_uv {
            found.source = Source::RequirementsFile;
            found.listed.add_file(&project.join(requirements::FILE))?;
            // Here it may hold only the settings of a linter, and Azure never opens it.
            let pyproject = Pyproject::read(project).unwrap_or_default();
            let always = pyproject.texts("project.dependencies").into_iter().filter(|line| !line.contains(';'));
            found.overruled = always.map(name_of).filter(|name| !found.listed.has(name)).collect();
            pyproject
        } else {
            let pyproject = Pyproject::read(project)?;
            found.read_pyproject(project, &pyproject)?;
            pyproject
        };
        found.listed.files.push(project.join(pyproject::FILE));
        found.is_package = pyproject.is_package() && !found.listed.has_project();
        Ok(found)
    }

    /// The file to blame when they cannot be installed.
    pub(crate) fn file(&self) -> &'static str {
        match self.source {
            Source::RequirementsFile => requirements::FILE,
            Source::UvLock(_) => UV_LOCK,
            _ => pyproject::FILE,
        }
    }

    /// Azure's worker brings the SDK, so an app may not list it.
    pub(crate) fn with_sdk(&self) -> Vec<String> {
        self.listed.lines.iter().cloned().chain((!self.listed.has(SDK)).then(|| SDK.to_owned())).collect()
    }

    /// What tells pip or uv to install them, with files that it writes to `staging`. With `copies`, none is editable.
    pub(crate) fn arguments(&self, project: &Path, staging: &Path, copies: bool) -> Result<Vec<String>> {
        let written = |flag: &str, name: &str, text: String| {
            fs_err::write(staging.join(name), text)
                .map(|()| vec![flag.to_owned(), staging.join(name).display().to_string()])
        };
        let needs_copy = self.listed.needs_rewriting || (copies && self.listed.has_editables());
        let mut arguments = match self.source {
            Source::RequirementsFile if !needs_copy => vec!["-r".into(), requirements::FILE.into()],
            Source::UvSources => vec!["-r".into(), pyproject::FILE.into()],
            _ => written("-r", requirements::FILE, self.listed.to_text(copies))?,
        };
        if let Some(lock) = &self.poetry_lock {
            arguments.extend(written("-c", "constraints.txt", lock.constraints(project))?);
        }
        // With hashes, nothing can be added to the list.
        if !self.listed.has(SDK) && !self.listed.lines.iter().any(|line| line.contains("--hash")) {
            arguments.push(SDK.into());
        }
        Ok(arguments)
    }

    fn read_pyproject(&mut self, project: &Path, pyproject: &Pyproject) -> Result<()> {
        let standard = pyproject.get("project.dependencies");
        let refuse = |problem: &str| {
            UserError::new(format!("{}: {problem}", project.join(pyproject::FILE).display()))
                .hint("List the packages under `dependencies` in `[project]`, or in requirements.txt")
        };
        let lines = pyproject::texts(standard);
        if standard.is_some_and(|list| list.as_array().map(Vec::len) != Some(lines.len())) {
            return Err(refuse("`dependencies` must be a list of texts").into());
        }
        self.listed.lines = lines.into_iter().filter(|line| !line.starts_with('-')).map(str::to_owned).collect();
        let is_dynamic = pyproject.texts("project.dynamic").contains(&"dependencies");
        let files = pyproject.files_of_dynamic_dependencies();
        files.iter().filter(|_| is_dynamic).try_for_each(|file| self.listed.add_file(&project.join(file)))?;

        let sources = pyproject.get("tool.uv.sources").and_then(toml::Value::as_table);
        self.has_uv_source = sources.is_some_and(|sources| sources.keys().any(|name| self.listed.has(&name_of(name))));
        let workspace = uv_workspace(project, pyproject);
        let uv_root = [project].into_iter().chain(workspace).find(|root| root.join(UV_LOCK).exists());
        let has_poetry_lock = project.join(poetry::LOCK).exists() && pyproject.get("project").is_some();
        if let Some(root) = uv_root.filter(|_| pyproject.get("project").is_some()) {
            self.source = Source::UvLock(root.to_owned());
            self.check_uv_lock(&root.join(UV_LOCK))?;
        } else if has_poetry_lock || pyproject.get(poetry::TABLE).is_some() {
            (self.source, self.poetry_lock) = (Source::Poetry, poetry::Lock::read(project)?);
            if standard.is_none() {
                self.listed.lines.extend(poetry::requirements(pyproject, self.poetry_lock.as_ref()));
            }
        } else if is_dynamic && files.is_empty() {
            self.unreadable = Some(refuse("the dependencies are dynamic, so only the build backend knows them"));
        } else if self.listed.lines.is_empty() {
            let foreign =
                ["tool.pixi", "tool.flit.metadata.requires"].into_iter().find(|keys| pyproject.get(keys).is_some());
            self.unreadable = other_manifests::refusal(project, standard.is_none())
                .or(foreign.map(|keys| refuse(&format!("the dependencies under `{keys}` cannot be read"))));
        } else if workspace.is_some() || self.has_uv_source {
            self.source = Source::UvSources;
        }
        self.listed.files.extend([uv_root.unwrap_or(project).join(UV_LOCK), project.join(poetry::LOCK)]);
        Ok(())
    }

    /// By names alone: asking uv could need the network, and fails on a machine that uses a mirror.
    fn check_uv_lock(&self, path: &Path) -> Result<()> {
        let lock = pyproject::lock_text(path)?.unwrap_or_default();
        let mut names = self.listed.lines.iter().map(|line| name_of(line));
        match names.find(|name| !lock.contains(&format!("name = \"{name}\""))) {
            Some(name) => Err(UserError::new(format!("{} needs `{name}`, which is not in {UV_LOCK}", pyproject::FILE))
                .hint("Run `uv lock`")
                .into()),
            None => Ok(()),
        }
    }
}

/// The root of the uv workspace that the project is a member of.
fn uv_workspace<'a>(project: &'a Path, pyproject: &Pyproject) -> Option<&'a Path> {
    pyproject.get("project")?;
    surroundings::folders(project).skip(1).find(|folder| {
        let (root, member) =
            (Pyproject::read(folder).unwrap_or_default(), project.strip_prefix(folder).unwrap_or(project));
        let matches = |glob: &&str| {
            let built = globset::GlobBuilder::new(glob.trim_start_matches("./").trim_end_matches('/'))
                .literal_separator(true)
                .build();
            built.is_ok_and(|glob| glob.compile_matcher().is_match(member))
        };
        root.texts("tool.uv.workspace.members").iter().any(matches)
            && !root.texts("tool.uv.workspace.exclude").iter().any(matches)
    })
}
