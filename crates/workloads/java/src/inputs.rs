//! The files that a build reads, with their sizes and times, so that the next one knows what has changed.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    path::{Path, PathBuf},
    time::UNIX_EPOCH,
};

use func_files::platform::with_slashes;
use func_workload_sdk::{Watch, strings};
use serde::{Deserialize, Serialize};

use crate::{
    layout::Layout,
    project::{self, OUTPUT_FOLDERS, POM},
};

/// Outside `src`, only these count: sources, build files, and what generators usually read.
const EXTENSIONS: [&str; 17] = [
    "avsc",
    "config",
    "gradle",
    "graphql",
    "groovy",
    "java",
    "kt",
    "kts",
    "lockfile",
    "properties",
    "proto",
    "toml",
    "wsdl",
    "xml",
    "xsd",
    "yaml",
    "yml",
];
const USER_FILES: [&str; 3] = [".m2/settings.xml", ".m2/toolchains.xml", ".gradle/gradle.properties"];

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Inputs {
    /// Each file's size, and its time in nanoseconds.
    files: BTreeMap<PathBuf, (u64, u128)>,
    #[serde(skip)]
    module_folders: Vec<PathBuf>,
    #[serde(skip)]
    followed_links: HashSet<PathBuf>,
}

impl Inputs {
    pub(crate) fn read(root: &Path) -> Self {
        let mut inputs = Self::default();
        inputs.walk(root, false);
        let parents = root.ancestors().skip(1).map(|folder| folder.join(POM));
        let own = std::env::home_dir().into_iter().flat_map(|home| USER_FILES.map(|name| home.join(name)));
        parents.chain(own).for_each(|file| inputs.add(file));
        inputs
    }

    /// Adds what only the build tool could point to. A file that is known keeps the time that it had before the build.
    pub(crate) fn with(mut self, layout: &Layout) -> Self {
        for module in &layout.modules {
            let sources = module.javac.iter().flat_map(|javac| &javac.sources);
            for folder in module.resources.iter().chain(sources) {
                // Some builds take a few resources from the module's own folder, where the app also writes.
                if !self.module_folders.contains(folder) && !self.is_output(folder) {
                    self.walk(folder, true);
                }
            }
        }
        layout.libraries().into_iter().for_each(|library| self.add(library));
        self
    }

    fn is_output(&self, path: &Path) -> bool {
        self.module_folders.iter().any(|module| OUTPUT_FOLDERS.iter().any(|name| path.starts_with(module.join(name))))
    }

    fn add(&mut self, file: PathBuf) {
        let Ok(found) = file.metadata() else { return };
        let time = found.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
        self.files.entry(file).or_insert((found.len(), time.as_nanos()));
    }

    fn walk(&mut self, folder: &Path, all_count: bool) {
        let is_module = !all_count && project::build_file(folder).is_some();
        self.module_folders.extend(is_module.then(|| folder.to_owned()));
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            let (Ok(name), path) = (entry.file_name().into_string(), entry.path()) else { continue };
            if (name.starts_with('.') && name != ".mvn") || name.ends_with('~') {
                continue;
            }
            if !path.is_dir() {
                if all_count || path.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own == *known)) {
                    self.add(path);
                }
                continue;
            }
            let is_skipped = name == "node_modules"
                || (is_module && OUTPUT_FOLDERS.contains(&&*name))
                || (name == "test" && folder.ends_with("src"));
            let is_circle = path.is_symlink()
                && !func_files::platform::real_path(&path).is_ok_and(|real| self.followed_links.insert(real));
            if !is_skipped && !is_circle {
                self.walk(&path, all_count || name == "src");
            }
        }
    }

    /// The files that were added, changed or removed.
    pub(crate) fn changed_since<'a>(&'a self, earlier: &'a Self) -> BTreeSet<&'a Path> {
        let all = self.files.keys().chain(earlier.files.keys());
        all.filter(|path| self.files.get(*path) != earlier.files.get(*path)).map(PathBuf::as_path).collect()
    }

    pub(crate) fn under<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        self.files.keys().map(PathBuf::as_path).filter(move |path| path.starts_with(folder))
    }

    /// Whether a file is under some module's `src`, and so cannot change the layout.
    pub(crate) fn is_source(&self, file: &Path) -> bool {
        self.module_folders.iter().any(|module| file.starts_with(module.join("src")))
    }

    /// What reloads the app, among the files under `project`.
    pub(crate) fn watch(&self, project: &Path, layout: &Layout) -> Watch {
        let all_in = |folder: &Path| Some(globset::escape(&with_slashes(folder.strip_prefix(project).ok()?)) + "/**");
        let resources = layout.modules.iter().flat_map(|module| &module.resources);
        let outputs = self.module_folders.iter().flat_map(|module| OUTPUT_FOLDERS.map(|name| module.join(name)));
        let mut include = strings([
            "**/*.{java,kt,kts,gradle,groovy}",
            "**/{pom.xml,gradle.properties,*.versions.toml,host.json,local.settings.json}",
            "**/src/main/**/*.*",
        ]);
        include.extend(resources.filter(|folder| !self.module_folders.contains(folder)).filter_map(|own| all_in(own)));
        let mut exclude = strings(["**/.*/**", "**/.*", "**/*~", "**/node_modules/**", "**/src/test/**"]);
        exclude.extend(outputs.filter_map(|folder| all_in(&folder)));
        Watch { include, exclude }
    }
}
