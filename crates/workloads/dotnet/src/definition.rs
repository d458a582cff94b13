//! The files that define a project, for knowing when MSBuild must be asked again. MSBuild does not list its imports.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use func_files::platform;
use func_stack::Fingerprint;

use crate::project::{entries, has_extension};

pub(crate) const CENTRAL_VERSIONS: &str = "Directory.Packages.props";
pub(crate) const SHARED_PROPERTIES: &str = "Directory.Build.props";
/// MSBuild, NuGet, `dotnet` and the compiler look for these in a project's folder and in each above it.
const FOUND_ABOVE: [&str; 10] = [
    SHARED_PROPERTIES,
    CENTRAL_VERSIONS,
    "Directory.Build.targets",
    "Directory.Build.rsp",
    "global.json",
    "nuget.config",
    "NuGet.config",
    "NuGet.Config",
    ".editorconfig",
    ".globalconfig",
];
const IMPORTABLE: [&str; 5] = ["csproj", "fsproj", "props", "targets", "projitems"];

#[derive(Default)]
pub(crate) struct Definition {
    /// With those that would count if they existed.
    pub(crate) files: BTreeSet<PathBuf>,
    /// It adds steps to the build, which may read or do anything.
    pub(crate) has_own_steps: bool,
    /// The properties that it reads, any of which may come from the environment.
    properties: BTreeSet<String>,
}

impl Definition {
    pub(crate) fn of(project: &Path) -> Self {
        let mut definition = Self::default();
        definition.properties.insert("Configuration".into());
        let above = project.ancestors().skip(1).flat_map(|folder| FOUND_ABOVE.map(|name| folder.join(name)));
        let user_file = PathBuf::from(format!("{}.user", project.display()));
        above.chain([project.to_owned(), user_file]).for_each(|file| definition.add(file, project));
        definition
    }

    pub(crate) fn fingerprint(&self, start: Fingerprint) -> Fingerprint {
        let with_files = self.files.iter().fold(start, |print, file| print.file(file));
        let variables = self.properties.iter().filter_map(|name| Some((name, std::env::var_os(name)?)));
        variables.fold(with_files, |print, (name, value)| print.text(name).text(value.as_encoded_bytes()))
    }

    fn add(&mut self, file: PathBuf, project: &Path) {
        if !self.files.insert(file.clone()) || !has_extension(&file, &IMPORTABLE) {
            return;
        }
        let Ok(Some(text)) = func_files::text::read(&file) else { return };
        let Ok(document) = roxmltree::Document::parse(&text.content) else { return };
        let read = text.content.split("$(").skip(1).filter_map(|rest| rest.split([')', '.']).next());
        self.properties.extend(read.filter(|name| is_property_name(name)).map(str::to_owned));
        for node in document.descendants() {
            match (node.tag_name().name(), node.attribute("Project")) {
                ("Target" | "PreBuildEvent" | "PostBuildEvent", _) => self.has_own_steps = true,
                ("Import", Some(path)) if node.attribute("Sdk").is_none() => {
                    imported(path, &file, project).into_iter().for_each(|found| self.add(found, project));
                }
                _ => {}
            }
        }
    }
}

fn is_property_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_')
}

/// The files that an `Import` may mean. Any other property is taken for the importing file's folder or one above it.
fn imported(path: &str, importer: &Path, project: &Path) -> Vec<PathBuf> {
    let folder = importer.parent().unwrap_or(importer);
    let path = path
        .replace('\\', "/")
        .replace("$(MSBuildThisFileDirectory)", &format!("{}/", folder.display()))
        .replace("$(MSBuildProjectDirectory)", &project.parent().unwrap_or(project).display().to_string());
    let candidates: Vec<PathBuf> = match path.contains("$(") {
        false => vec![folder.join(path)],
        true => {
            let words = path.split(['(', ')', ',', '\'']).map(|word| word.trim().trim_start_matches('/'));
            let names = words.filter(|word| has_extension(Path::new(word), &IMPORTABLE));
            names.flat_map(|name| folder.ancestors().map(move |above| above.join(name))).collect()
        }
    };
    let expand = |path: PathBuf| match (path.to_string_lossy().contains('*'), path.parent()) {
        (true, Some(parent)) => entries(parent).into_iter().filter(|one| one.extension() == path.extension()).collect(),
        _ => vec![path],
    };
    candidates.iter().filter_map(|path| platform::absolute(path).ok()).flat_map(expand).collect()
}

/// The file of this name that applies to a folder.
pub(crate) fn nearest(folder: &Path, name: &str) -> Option<PathBuf> {
    folder.ancestors().map(|above| above.join(name)).find(|file| file.is_file())
}
