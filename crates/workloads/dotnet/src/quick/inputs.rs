//! What a build was made from, and what has changed since.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    time::SystemTime,
};

use func_files::platform::with_slashes;
use func_workload_sdk::{Watch, strings};
use serde::{Deserialize, Serialize};

use super::report::Report;
use crate::{
    definition::Definition,
    project::{entries, has_extension, is_hidden},
    sdk,
};

/// A new file of these kinds is part of a project without being named in it.
const CODE: [&str; 7] = ["cs", "fs", "fsi", "vb", "resx", "razor", "cshtml"];

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Role {
    /// Code of the app's own project.
    Source,
    /// A file that the app's own project copies to this place in its output.
    Copied { from: PathBuf, to: PathBuf },
    /// It says how to build, so the packages may differ.
    Definition,
    /// Only MSBuild knows what follows from it.
    Other,
}

/// A file's size and time. `None` never matches: the file is gone, or was written during the build.
type Seen = Option<(u64, SystemTime)>;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Inputs {
    projects: Vec<PathBuf>,
    /// The fingerprint of the SDK and of the projects' definitions; empty if one was written during the build.
    definitions: String,
    outputs: Vec<PathBuf>,
    files: BTreeMap<PathBuf, (Role, Seen)>,
    /// Files that are no inputs, and that a pattern in a project might have taken.
    bystanders: BTreeSet<PathBuf>,
}

fn seen(file: &Path) -> Seen {
    file.metadata().and_then(|found| Ok((found.len(), found.modified()?))).ok()
}

impl Inputs {
    pub(super) fn new(app: &Path, reports: &[Report], began: SystemTime) -> Self {
        let mut projects: Vec<PathBuf> = reports.iter().map(|report| report.project.clone()).collect();
        projects.sort();
        projects.dedup();
        // A project may send its output to its own folder, or above it.
        let outputs = reports.iter().flat_map(|report| report.outputs.clone());
        let outputs = outputs.filter(|folder| !projects.iter().any(|file| file.starts_with(folder))).collect();
        let mut inputs =
            Self { projects, definitions: String::new(), outputs, files: BTreeMap::new(), bystanders: BTreeSet::new() };
        for report in reports {
            inputs.add(report, report.project == app);
        }
        for file in inputs.unlisted() {
            if reports.iter().any(|report| report.restored.is_none()) {
                inputs.files.insert(file, (Role::Other, None));
            } else {
                inputs.bystanders.insert(file);
            }
        }
        let mut inputs = inputs.look_again();
        let during = began..SystemTime::now();
        let is_unsure = |file: &Path| seen(file).is_some_and(|(_, time)| during.contains(&time));
        for (file, (role, state)) in &mut inputs.files {
            if *role != Role::Definition && is_unsure(file) {
                *state = None;
            }
        }
        inputs.bystanders.retain(|file| !is_unsure(file));
        if inputs.definition_files().iter().any(|file| is_unsure(file)) {
            inputs.definitions.clear();
        }
        inputs
    }

    fn add(&mut self, report: &Report, is_app: bool) {
        let own = |role: Role| if is_app { role } else { Role::Other };
        let sources = report.sources.iter().map(|file| (file, own(Role::Source)));
        let copied =
            report.copied.iter().map(|(from, to)| (from, own(Role::Copied { from: from.clone(), to: to.clone() })));
        for (file, role) in sources.chain(copied).chain(report.others.iter().map(|file| (file, Role::Other))) {
            if file.is_file() && !self.is_output(file) {
                // A file with two roles is left to MSBuild.
                self.files.entry(file.clone()).and_modify(|known| known.0 = Role::Other).or_insert((role, None));
            }
        }
        let restored = report.restored.iter().filter(|file| file.is_file());
        self.files.extend(restored.map(|file| (file.clone(), (Role::Definition, None))));
    }

    fn is_output(&self, path: &Path) -> bool {
        self.outputs.iter().any(|folder| path.starts_with(folder))
    }

    fn definition_files(&self) -> BTreeSet<PathBuf> {
        self.projects.iter().flat_map(|project| Definition::of(project).files).collect()
    }

    pub(super) fn has_own_steps(&self) -> bool {
        self.projects.iter().any(|project| Definition::of(project).has_own_steps)
    }

    /// The same inputs as they are now.
    pub(super) fn look_again(&self) -> Self {
        let mut now = self.clone();
        let start = sdk::fingerprint().text(env!("CARGO_PKG_VERSION"));
        now.definitions =
            self.projects.iter().fold(start, |print, one| Definition::of(one).fingerprint(print)).finish();
        now.files.iter_mut().for_each(|(file, (_, state))| *state = seen(file));
        now.bystanders = self.unlisted();
        now
    }

    /// The role of each thing that differs in `now`.
    pub(super) fn changed_in(&self, now: &Self) -> Vec<Role> {
        let files =
            self.files.values().zip(now.files.values()).filter_map(|((role, before), (_, after))| match after {
                None if *role != Role::Definition => Some(Role::Other),
                _ => (before != after).then(|| role.clone()),
            });
        let definitions = (self.definitions != now.definitions).then_some(Role::Definition);
        files.chain(definitions).chain((!now.bystanders.is_subset(&self.bystanders)).then_some(Role::Other)).collect()
    }

    fn roots(&self) -> impl Iterator<Item = &Path> {
        self.projects.iter().filter_map(|project| project.parent())
    }

    /// The folders outside the projects' own that sources are linked from.
    fn linked_folders(&self) -> BTreeSet<&Path> {
        let outside = self.files.keys().filter(|file| has_extension(file, &CODE));
        outside
            .filter_map(|file| file.parent())
            .filter(|folder| !self.roots().any(|root| folder.starts_with(root)))
            .collect()
    }

    /// The folders under a project's own from which files are copied or embedded.
    fn content_folders(&self) -> BTreeSet<&Path> {
        let content = self.files.keys().filter(|file| !has_extension(file, &CODE) && !self.is_output(file));
        let is_inner = |folder: &&Path| {
            self.roots().any(|root| folder.starts_with(root)) && self.roots().all(|root| *folder != root)
        };
        content.filter_map(|file| file.parent()).filter(is_inner).collect()
    }

    /// The files that are no inputs, but are of an input's kind or lie among content.
    fn unlisted(&self) -> BTreeSet<PathBuf> {
        let kinds: BTreeSet<_> = self.files.keys().filter_map(|file| file.extension()).collect();
        let content_folders = self.content_folders();
        let may_count = |file: &PathBuf| {
            has_extension(file, &CODE)
                || file.extension().is_some_and(|kind| kinds.contains(kind))
                || file.ancestors().any(|folder| content_folders.contains(folder))
        };
        let mut found: Vec<PathBuf> = self.linked_folders().into_iter().flat_map(entries).collect();
        let mut folders: Vec<PathBuf> = self.roots().map(Path::to_owned).collect();
        while let Some(folder) = folders.pop() {
            for path in entries(&folder).into_iter().filter(|path| !is_hidden(path) && !self.is_output(path)) {
                match path.is_dir() {
                    true if path.is_symlink() || ["bin", "obj"].iter().any(|name| path.ends_with(name)) => {}
                    true => folders.push(path),
                    false => found.push(path),
                }
            }
        }
        found.into_iter().filter(|file| !self.files.contains_key(file) && !is_hidden(file)).filter(may_count).collect()
    }

    /// Patterns relative to the app's folder.
    pub(super) fn watch(&self, app: &Path) -> Watch {
        let within = |folder: &Path, pattern: &str| match glob(app, folder) {
            prefix if prefix.is_empty() => pattern.to_owned(),
            prefix => format!("{prefix}/{pattern}"),
        };
        let code = format!("*.{{{}}}", CODE.join(","));
        let mut include: BTreeSet<String> = self.roots().map(|root| within(root, &format!("**/{code}"))).collect();
        include.extend(self.linked_folders().into_iter().map(|folder| within(folder, &code)));
        let named = self.files.keys().filter(|file| !has_extension(file, &CODE) && !self.is_output(file));
        let content_folders = self.content_folders();
        include.extend(named.map(|file| match file.parent().zip(file.extension()) {
            Some((folder, kind)) if content_folders.contains(folder) => {
                within(folder, &format!("*.{}", globset::escape(&kind.to_string_lossy())))
            }
            _ => glob(app, file),
        }));
        let definitions = self.definition_files().into_iter().filter(|file| file.is_file() || file.starts_with(app));
        include.extend(definitions.map(|file| glob(app, &file)));
        let outputs = self.outputs.iter().map(|folder| within(folder, "**"));
        let exclude = strings(["**/.[!.]*/**", "**/node_modules/**", "**/obj/**"]).into_iter().chain(outputs);
        Watch { include: include.into_iter().collect(), exclude: exclude.collect() }
    }
}

/// The pattern for one path, relative to `base`.
pub(crate) fn glob(base: &Path, path: &Path) -> String {
    let shared = base.ancestors().enumerate().find_map(|(up, folder)| Some((up, path.strip_prefix(folder).ok()?)));
    let (up, rest) = shared.unwrap_or((0, path));
    globset::escape(("../".repeat(up) + &with_slashes(rest)).trim_end_matches('/'))
}
