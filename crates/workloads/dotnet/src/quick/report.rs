//! What `func.targets` writes for each project of a build: lines of `<kind>|<value>`.

use std::path::{Path, PathBuf};

use crate::project::{entries, has_extension};

#[derive(Default)]
pub(super) struct Report {
    pub(super) project: PathBuf,
    /// The result of its restore.
    pub(super) restored: Option<PathBuf>,
    /// The folders that builds write to.
    pub(super) outputs: Vec<PathBuf>,
    pub(super) sources: Vec<PathBuf>,
    /// Each file, and its place in the output.
    pub(super) copied: Vec<(PathBuf, PathBuf)>,
    pub(super) others: Vec<PathBuf>,
    pub(super) assembly: String,
    /// The program itself, where PATH may only have a version manager's shim.
    pub(super) dotnet: Option<PathBuf>,
    pub(super) compiler: Option<PathBuf>,
    pub(super) arguments: Vec<String>,
}

impl Report {
    pub(super) fn read_all(folder: &Path) -> Vec<Self> {
        let files = entries(folder).into_iter().filter(|file| has_extension(file, &["txt"]));
        files.filter_map(|file| std::fs::read_to_string(file).ok()).map(|text| Self::parse(&text)).collect()
    }

    /// SDKs before 8 import no file of ours.
    pub(super) fn guess(project: &Path) -> Self {
        let outputs = ["bin", "obj"].map(|name| project.with_file_name(name)).into();
        Self { project: project.to_owned(), outputs, ..Self::default() }
    }

    fn parse(text: &str) -> Self {
        let path = |value: &str| -> PathBuf { Path::new(&value.replace('\\', "/")).components().collect() };
        let mut report = Self::default();
        for (kind, value) in text.lines().filter_map(|line| line.split_once('|')).filter(|line| !line.1.is_empty()) {
            match kind {
                "project" => report.project = path(value),
                "restored" => report.restored = Some(path(value)),
                "output" => report.outputs.push(path(value)),
                "source" => report.sources.push(path(value)),
                "copied" => report.copied.extend(value.rsplit_once('|').map(|(from, to)| (path(from), path(to)))),
                "other" => report.others.push(path(value)),
                "assembly" => report.assembly = value.to_owned(),
                "dotnet" => report.dotnet = Some(path(value)),
                "compiler" => report.compiler = Some(path(value)),
                "argument" => report.arguments.push(value.to_owned()),
                _ => {}
            }
        }
        report
    }
}
