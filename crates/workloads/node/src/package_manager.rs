//! Which package manager a project belongs to.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_stack::surroundings;

use crate::{
    app::NODE,
    manifest::{self, Manifest},
};

const LOCK_FILES: [(&str, &str); 6] = [
    ("pnpm-lock.yaml", "pnpm"),
    ("yarn.lock", "yarn"),
    ("bun.lock", "bun"),
    ("bun.lockb", "bun"),
    ("package-lock.json", "npm"),
    ("npm-shrinkwrap.json", "npm"),
];
const PNPM_WORKSPACE: &str = "pnpm-workspace.yaml";
/// What tells the manager before there is a lock file.
const SETTINGS_FILES: [(&str, &str); 2] = [(PNPM_WORKSPACE, "pnpm"), (".yarnrc.yml", "yarn")];
pub(crate) const NPM_QUIET: [&str; 3] = ["--no-audit", "--no-fund", "--no-update-notifier"];

pub(crate) struct PackageManager {
    pub(crate) name: &'static str,
    /// It may not exist yet.
    pub(crate) lock_file: PathBuf,
    /// The file that chose it.
    reason: PathBuf,
}

impl PackageManager {
    /// A workspace keeps its files further up.
    pub(crate) fn of(project: &Path) -> Self {
        // npm cannot install these, so a lock file of its own is a leftover.
        let rules_out_npm = Manifest::read(project).is_ok_and(|manifest| {
            let mut ranges = manifest.wanted().into_iter().filter_map(|name| manifest.range_of(name));
            ranges.any(|range| range.starts_with("workspace:") || range.starts_with("catalog:"))
        });
        let mut found = enclosing_packages(project).flat_map(Self::named_in);
        found
            .find(|manager| !(rules_out_npm && manager.name == "npm"))
            .unwrap_or_else(|| Self::new("npm", project, manifest::FILE))
    }

    fn named_in(folder: &Path) -> Vec<Self> {
        let manifest = Manifest::read(folder).ok();
        let stated = manifest.as_ref().and_then(Manifest::package_manager);
        let stated = LOCK_FILES.iter().find(|(_, name)| Some(*name) == stated).map(|&(_, name)| (manifest::FILE, name));
        let mut signs: Vec<_> = LOCK_FILES
            .into_iter()
            .chain(SETTINGS_FILES)
            .filter(|(file, _)| folder.join(file).is_file())
            .chain(stated)
            .collect();
        // Corepack adds that key unasked, so it yields to the files of another manager.
        signs.sort_by_key(|&(file, name)| (file == manifest::FILE, stated.is_some_and(|(_, stated)| stated != name)));
        signs.into_iter().map(|(file, name)| Self::new(name, folder, file)).collect()
    }

    fn new(name: &'static str, folder: &Path, reason: &str) -> Self {
        let mut own = LOCK_FILES.iter().filter(|(_, owner)| *owner == name).map(|(file, _)| folder.join(file));
        let lock_file = own.clone().find(|file| file.is_file()).or_else(|| own.next()).unwrap_or_default();
        Self { name, lock_file, reason: folder.join(reason) }
    }

    pub(crate) fn command(&self, folder: &Path) -> Result<Command> {
        let what = match self.name {
            "npm" => NODE.to_owned(),
            name => format!("{name}, which {} asks for", self.reason.display()),
        };
        let mut command = func_stack::tool(self.name, &what)?;
        command.current_dir(folder).env("npm_config_update_notifier", "false");
        Ok(command)
    }
}

/// The project and each package or workspace around it, as far as its repository reaches.
pub(crate) fn enclosing_packages(project: &Path) -> impl Iterator<Item = &Path> {
    surroundings::folders(project)
        .filter(|folder| [manifest::FILE, PNPM_WORKSPACE].iter().any(|file| folder.join(file).is_file()))
}

pub(crate) fn workspace_root(project: &Path) -> Option<(&Path, Manifest)> {
    let around = enclosing_packages(project).filter(|folder| *folder != project);
    around.filter_map(|folder| Some((folder, Manifest::read(folder).ok()?))).find(|(_, root)| root.has_workspaces())
}
