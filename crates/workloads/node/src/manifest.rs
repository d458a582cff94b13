//! `package.json`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::jsonc::Document;
use func_workload_sdk::UserError;
use serde_json::{Map, Value};

pub(crate) const FILE: &str = "package.json";

pub(crate) struct Manifest(Map<String, Value>);

impl Manifest {
    /// A missing file is an empty one.
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        Ok(Self(Document::read_or_empty(&folder.join(FILE))?.root))
    }

    /// Node and npm take only plain JSON in UTF-8, so an app with anything else could not run.
    pub(crate) fn read_as_node_does(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        let Some(bytes) = func_files::read(&path)? else { return Ok(Self(Map::new())) };
        let parsed = serde_json::from_str::<Value>(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}'));
        if let Err(error) = parsed {
            let place = format!("{}:{}:{}", path.display(), error.line(), error.column().max(1));
            let hint = match bytes.contains(&0) {
                true => "Save the file as UTF-8",
                false => "Fix the syntax at that place; Node allows no comments or trailing commas",
            };
            return Err(UserError::new(format!("{place}: invalid JSON, which Node refuses")).hint(hint).into());
        }
        Self::read(folder)
    }

    /// The name in `"packageManager": "pnpm@10.1.0"`.
    pub(crate) fn package_manager(&self) -> Option<&str> {
        self.0.get("packageManager")?.as_str()?.split('@').next()
    }

    /// The files of which one is loaded when the package is imported by its name.
    pub(crate) fn exported_files(&self) -> Vec<&str> {
        fn targets(exports: &Value) -> Vec<&str> {
            match exports {
                Value::String(path) if !path.contains('*') => vec![path.trim_start_matches("./")],
                Value::Array(choices) => choices.iter().flat_map(targets).collect(),
                Value::Object(choices) if choices.contains_key(".") => targets(&choices["."]),
                Value::Object(choices) => {
                    let is_for_node = |key: &str| {
                        ["node", "import", "require", "default"].contains(&key)
                            || (key.starts_with("./") && key != "./package.json")
                    };
                    choices.iter().filter(|(key, _)| is_for_node(key)).flat_map(|(_, choice)| targets(choice)).collect()
                }
                _ => Vec::new(),
            }
        }
        self.0.get("exports").map_or_else(|| self.main().into_iter().collect(), targets)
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
        self.range_of(crate::app::SDK)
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

/// Whether a package's real folder is the user's own, as a workspace's packages and `file:` ones are.
pub(crate) fn is_linked(real_folder: &Path) -> bool {
    real_folder.iter().all(|part| part != "node_modules")
}
