//! What Maven or Gradle says about an app: enough to run it, and often enough to compile it again without them.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Layout {
    /// In the order in which they compile, so the app's own is the last.
    pub(crate) modules: Vec<Module>,
    /// What the app runs with: libraries, and the outputs of modules.
    pub(crate) classpath: Vec<PathBuf>,
    /// The build has Microsoft's plug-in, which packing needs.
    pub(crate) is_packaged: bool,
    /// The Java that the plug-in asks Azure for.
    pub(crate) azure_java: Option<String>,
    pub(crate) host_json: Option<PathBuf>,
    pub(crate) local_settings: Option<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Module {
    /// The folders of classes and resources that make up its jar.
    pub(crate) outputs: Vec<PathBuf>,
    /// The build's own jar of them.
    pub(crate) packaged: Option<PathBuf>,
    pub(crate) resources: Vec<PathBuf>,
    pub(crate) manifest: BTreeMap<String, String>,
    /// Spring Boot's plug-in would look for the main class and name it in the manifest.
    pub(crate) finds_start_class: bool,
    /// Absent if the build does more to the sources than run `javac`.
    pub(crate) javac: Option<Javac>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Javac {
    /// A toolchain's own compiler.
    pub(crate) program: Option<PathBuf>,
    pub(crate) sources: Vec<PathBuf>,
    pub(crate) options: Vec<String>,
    pub(crate) classpath: Vec<PathBuf>,
    pub(crate) processors: Vec<PathBuf>,
}

impl Layout {
    /// The position of the module that an entry of a classpath comes from.
    pub(crate) fn maker_of(&self, entry: &Path) -> Option<usize> {
        self.modules.iter().position(|module| module.outputs.iter().chain(&module.packaged).any(|own| own == entry))
    }

    pub(crate) fn libraries(&self) -> Vec<PathBuf> {
        self.classpath.iter().filter(|entry| self.maker_of(entry).is_none()).cloned().collect()
    }
}
