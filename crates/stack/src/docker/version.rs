//! The version of its runtime that a project asks for, as the tags of the base images spell it.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use func_files::jsonc::Document;
use func_project::LocalSettings;

use crate::surroundings;

/// Those that have a base image, in the order of preference.
const PYTHON_MINORS: [u32; 6] = [12, 13, 11, 10, 14, 9];
const NODE_MAJORS: [u32; 4] = [22, 20, 24, 18];

/// A file that cannot be read states nothing.
pub(super) fn text_of(path: &Path) -> String {
    func_files::text::read(path).ok().flatten().unwrap_or_default().content
}

/// The numbers of the first version in a text: 3 and 11 for `cpython-3.11`.
fn numbers(text: &str) -> Vec<u32> {
    let start = text.trim_start_matches(|first: char| !first.is_ascii_digit());
    let version = start.split(|next: char| !next.is_ascii_digit() && next != '.').next().unwrap_or_default();
    version.split('.').map_while(|number| number.parse().ok()).collect()
}

fn major_and_minor(text: &str) -> Option<String> {
    numbers(text).first_chunk().map(|[major, minor]| format!("{major}.{minor}"))
}

/// The first line of the nearest file such as `.nvmrc`.
fn pinned(project: &Path, name: &str) -> Option<String> {
    let file = surroundings::near_folders(project).map(|folder| folder.join(name)).find(|file| file.is_file())?;
    text_of(&file).lines().find(|line| !line.trim().is_empty() && !line.starts_with('#')).map(str::to_owned)
}

fn setting(project: &Path, name: &str) -> Option<String> {
    LocalSettings::read(project).ok()?.environment().remove(name)
}

pub(super) fn in_settings(project: &Path) -> Option<String> {
    major_and_minor(&setting(project, "FUNCTIONS_WORKER_RUNTIME_VERSION")?)
}

/// What the project states, else what it runs on here, as far as `pyproject.toml` allows that.
pub(super) fn python(project: &Path) -> Option<String> {
    let stated = in_settings(project).or_else(|| major_and_minor(&pinned(project, ".python-version")?));
    stated.or_else(|| {
        let pyproject = text_of(&project.join("pyproject.toml"));
        let mut entries = pyproject.lines().filter_map(|line| line.split_once('='));
        let required = entries.find(|(key, _)| ["requires-python", "python"].contains(&key.trim()));
        let range = required.and_then(|(_, value)| value.split(['"', '\'']).nth(1)).unwrap_or_default();
        let here = python_here(project).and_then(|version| numbers(&version).get(1).copied());
        let minor = here.into_iter().chain(PYTHON_MINORS).find(|&minor| allows(range, &[3, minor]))?;
        Some(format!("3.{minor}"))
    })
}

fn python_here(project: &Path) -> Option<String> {
    let active = std::env::var_os("VIRTUAL_ENV").map(PathBuf::from).filter(|folder| folder.is_dir());
    if let Some(environment) = active.or_else(|| surroundings::virtual_environment(project)) {
        let config = text_of(&environment.join("pyvenv.cfg"));
        return config.lines().find(|line| line.starts_with("version")).map(str::to_owned);
    }
    let mut python = Command::new(func_processes::python::on_path(None)?);
    python.arg("--version").current_dir(project.ancestors().find(|folder| folder.is_dir())?);
    String::from_utf8(python.output().ok()?.stdout).ok()
}

pub(super) fn node(project: &Path) -> Option<String> {
    let manifest = Document::read_or_empty(&project.join("package.json")).map(|file| file.root).unwrap_or_default();
    let under = |key: &str| manifest.get(key)?["node"].as_str().map(str::to_owned);
    let exact = [
        pinned(project, ".nvmrc"),
        pinned(project, ".node-version"),
        under("volta"),
        setting(project, "WEBSITE_NODE_DEFAULT_VERSION"),
    ];
    let in_range =
        || under("engines").and_then(|range| NODE_MAJORS.into_iter().find(|&major| allows(&range, &[major])));
    let major = exact.iter().flatten().find_map(|version| numbers(version).first().copied()).or_else(in_range)?;
    Some(major.to_string())
}

/// Whether a range of npm, Poetry or pip admits some release of a series, such as `[3, 11]` or `[22]`.
fn allows(range: &str, series: &[u32]) -> bool {
    let admits = |clause: &str| {
        let bound = numbers(clause);
        let (head, rest) = bound.split_at(bound.len().min(series.len()));
        let order = series[..head.len()].cmp(head);
        match clause.trim_end_matches(|last: char| !"<>=!~^".contains(last)) {
            ">=" | ">" => order.is_ge(),
            "<=" => order.is_le(),
            "<" => order.is_lt() || (order.is_eq() && rest.iter().any(|&number| number > 0)),
            "!=" => order.is_ne() || !rest.is_empty(),
            "^" => order.is_ge() && bound.first() == series.first(),
            "~=" if rest.is_empty() => order.is_ge(),
            _ => order.is_eq(),
        }
    };
    // An operator may stand apart from its version.
    let joined = range.replace(" - ", " <=").replace("= ", "=").replace("> ", ">").replace("< ", "<");
    let lower = if range.contains(" - ") { ">=" } else { "" };
    joined.split("||").any(|choice| format!("{lower}{}", choice.trim()).split([',', ' ']).all(admits))
}

/// The newest framework of the project file, or of the properties that it inherits.
pub(super) fn dotnet(project: &Path) -> Option<String> {
    let files = std::fs::read_dir(project).ok()?.flatten().map(|entry| entry.path());
    let own =
        files.filter(|file| file.extension().is_some_and(|ending| ending == "csproj" || ending == "fsproj")).min()?;
    let inherited = surroundings::folders(project).map(|folder| folder.join("Directory.Build.props"));
    [own].into_iter().chain(inherited).find_map(|file| {
        let frameworks = element(&text_of(&file), &["TargetFramework", "TargetFrameworks"], |text| text.contains('.'))?;
        major_and_minor(frameworks.split(';').max_by_key(|framework| numbers(framework))?)
    })
}

pub(super) fn java(project: &Path) -> Option<String> {
    let names = ["javaVersion", "maven.compiler.release", "java.version", "maven.compiler.target", "release", "target"];
    let stated = element(&text_of(&project.join("pom.xml")), &names, |text| !numbers(text).is_empty())?;
    // Java 8 calls itself 1.8.
    numbers(&stated).into_iter().find(|&number| number > 1).map(|major| major.to_string())
}

/// The text of the first of these XML elements that `fits`, outside comments.
fn element(xml: &str, names: &[&str], fits: impl Fn(&str) -> bool) -> Option<String> {
    let live: String = xml.split("<!--").map(|part| part.split_once("-->").map_or(part, |(_, rest)| rest)).collect();
    let tags = || live.split('<').filter_map(|part| part.split_once('>'));
    let text_in = |name: &&str| tags().find(|(tag, text)| tag.split(' ').next() == Some(name) && fits(text));
    names.iter().find_map(text_in).map(|(_, text)| text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::allows;

    #[test]
    fn ranges_are_judged_for_a_whole_series() {
        let nodes = |range| [18, 20, 22].map(|major| allows(range, &[major]));
        assert_eq!(nodes(">= 18 <22"), [true, true, false]);
        assert_eq!(nodes("^20.11.0 || 22.x"), [false, true, true]);
        assert_eq!(nodes("18 - 20"), [true, true, false]);
        assert_eq!(nodes("*"), [true; 3]);
        let pythons = |range| [10, 11, 12].map(|minor| allows(range, &[3, minor]));
        assert_eq!(pythons(">=3.11, <4"), [false, true, true]);
        assert_eq!(pythons("~=3.11.2"), [false, true, false]);
        assert_eq!(pythons("^3.11"), [false, true, true]);
        assert_eq!(pythons("==3.10.*"), [true, false, false]);
        assert_eq!(pythons("<3.11.5,!=3.10.*"), [false, true, false]);
    }
}
