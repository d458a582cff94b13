//! `package.json`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::jsonc::Document;
use serde_json::{Map, Value};

pub(crate) const FILE: &str = "package.json";

pub(crate) struct Manifest(Map<String, Value>);

impl Manifest {
    /// A missing file is an empty one.
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        Ok(Self(Document::read_or_empty(&folder.join(FILE))?.root))
    }

    pub(crate) fn main(&self) -> Option<&str> {
        self.0.get("main")?.as_str().map(|main| main.trim_start_matches("./")).filter(|main| !main.is_empty())
    }

    pub(crate) fn version(&self) -> Option<&str> {
        self.0.get("version")?.as_str()
    }

    pub(crate) fn has_workspaces(&self) -> bool {
        self.0.contains_key("workspaces")
    }

    /// The packages that an install must bring.
    pub(crate) fn wanted(&self) -> Vec<&str> {
        [self.names("dependencies"), self.names("devDependencies")].concat()
    }

    pub(crate) fn is_module(&self) -> bool {
        self.0.get("type").is_some_and(|kind| kind == "module")
    }

    pub(crate) fn script(&self, name: &str) -> Option<&str> {
        self.0.get("scripts")?[name].as_str()
    }

    /// The package names under a key such as `dependencies`, sorted.
    pub(crate) fn names(&self, section: &str) -> Vec<&str> {
        let mut names: Vec<&str> = self
            .0
            .get(section)
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(Map::keys)
            .map(String::as_str)
            .collect();
        names.sort_unstable();
        names
    }

    pub(crate) fn is_optional_peer(&self, name: &str) -> bool {
        self.0.get("peerDependenciesMeta").is_some_and(|peers| peers[name]["optional"] == true)
    }

    pub(crate) fn range_of(&self, package: &str) -> Option<&str> {
        ["dependencies", "devDependencies"].iter().find_map(|section| self.0.get(*section)?[package].as_str())
    }

    /// All that decides what an install does, as text to compare.
    pub(crate) fn requirements(&self) -> String {
        let sections = ["dependencies", "devDependencies", "optionalDependencies", "overrides", "resolutions"];
        sections.iter().filter_map(|section| self.0.get(*section)).map(Value::to_string).collect()
    }

    /// Whether its functions are in `function.json` files, with no v4 SDK to take them.
    pub(crate) fn is_v3(&self, project: &Path) -> bool {
        let is_before_v4 = |range: &str| {
            range.trim_start_matches(|first: char| !first.is_ascii_alphanumeric()).starts_with(['1', '2', '3'])
        };
        let folders = func_stack::function_json::folders(project);
        self.range_of(crate::SDK)
            .map_or(!folders.is_empty(), |range| is_before_v4(range) || (!folders.is_empty() && self.main().is_none()))
    }

    /// Where the build writes, if it has a folder of its own.
    pub(crate) fn output_folder(&self, project: &Path) -> Option<String> {
        let tsconfig = Document::read_or_empty(&project.join("tsconfig.json")).ok();
        let configured = tsconfig.and_then(|file| {
            func_files::platform::confined(file.root.get("compilerOptions")?["outDir"].as_str()?).ok()
        });
        let usual = || {
            self.main()?.split('/').next().filter(|folder| ["dist", "build", "out"].contains(folder)).map(str::to_owned)
        };
        self.script("build").map(|_| configured.or_else(usual).unwrap_or_else(|| "dist".into()))
    }
}

/// The folder that Node would load a package from.
pub(crate) fn resolve(from: &Path, package: &str) -> Option<PathBuf> {
    let package = func_files::platform::confined(package).ok()?;
    from.ancestors().map(|folder| folder.join("node_modules").join(&package)).find(|folder| folder.is_dir())
}
