//! What stays out of the zip: `.funcignore`, by the rules of gitignore, and the defaults.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::StagedFile;
use func_stack::{
    left_out::{DEFAULTS, FUNCIGNORE, SECRETS},
    settings_copy,
};
use func_workload_sdk::UserError;
use ignore::{
    Match,
    gitignore::{Gitignore, GitignoreBuilder, Glob},
};

const DEPENDENCIES: &str = "node_modules";
/// The files that Node loads.
const LOADED: [&str; 6] = [".js", ".cjs", ".mjs", ".json", ".node", ".wasm"];

/// How far `.funcignore` reaches into a tree.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    App,
    /// A rule such as `src` or `test` is meant for the app, and would break packages that keep code there.
    Dependency,
    Untouchable,
}

pub(crate) struct Rules {
    own: Gitignore,
    defaults: Gitignore,
    artifact: PathBuf,
    settings: settings_copy::Detector,
}

impl Rules {
    pub(crate) fn read(project: &Path, artifact: &Path) -> Result<Self> {
        let (mut own, mut defaults) = (GitignoreBuilder::new(""), GitignoreBuilder::new(""));
        let path = project.join(FUNCIGNORE);
        for (line, number) in func_files::text::read(&path)?.iter().flat_map(|text| text.lines()).zip(1..) {
            let added = own.add_line(Some(format!("{FUNCIGNORE}:{number}: {}", line.trim()).into()), &as_glob(line));
            added.map_err(|error| UserError::new(format!("{}:{number}: {error}", path.display())))?;
        }
        defaults.case_insensitive(true)?;
        for (reason, patterns) in DEFAULTS {
            patterns.iter().try_for_each(|pattern| {
                defaults.add_line(Some(format!("default, {reason}: {pattern}").into()), pattern).map(drop)
            })?;
        }
        Ok(Self {
            own: own.build()?,
            defaults: defaults.build()?,
            artifact: artifact.to_owned(),
            settings: settings_copy::Detector::new(project),
        })
    }

    /// The rule that leaves a path out. `name` is its path in the zip.
    pub(crate) fn exclude(&self, name: &str, path: &Path, is_folder: bool, scope: Scope) -> Option<String> {
        let origin = |glob: &Glob| glob.from().map(|origin| origin.display().to_string());
        if path == self.artifact || name.rsplit('/').next().is_some_and(|last| last.starts_with(StagedFile::PREFIX)) {
            return Some("default, earlier artifact".into());
        }
        let may_be_code = is_folder || LOADED.iter().any(|ending| name.ends_with(ending));
        match if scope == Scope::Untouchable { Match::None } else { self.own.matched(name, is_folder) } {
            Match::Ignore(glob) if scope == Scope::Dependency && may_be_code && !names_dependencies(glob) => {}
            Match::Ignore(glob) => return origin(glob),
            Match::Whitelist(glob) if is_by_name(glob) => return None,
            _ => {}
        }
        if let Match::Ignore(glob) = self.defaults.matched(name, is_folder) {
            return origin(glob);
        }
        recognise(path, is_folder).map(|reason| format!("default, {reason}"))
    }

    /// The rule that leaves out a link because it leads to a secret.
    pub(crate) fn exclude_link(&self, name: &str, target: &Path) -> Option<String> {
        let Match::Ignore(glob) = self.defaults.matched(target.file_name()?, false) else { return None };
        let rule = glob.from()?.display().to_string();
        (rule.contains(SECRETS) && !self.is_wanted(name)).then(|| format!("{rule}, which it links to"))
    }

    pub(crate) fn is_unwanted_copy_of_settings(&self, name: &str, path: &Path) -> bool {
        self.settings.is_copy(path) && !self.is_wanted(name)
    }

    fn is_wanted(&self, name: &str) -> bool {
        matches!(self.own.matched(name, false), Match::Whitelist(own) if is_by_name(own))
    }

    /// The `.funcignore` rule that leaves out a folder, or one of those it is in.
    pub(crate) fn exclude_with_parents(&self, name: &str) -> Option<(String, String)> {
        let folders = name.match_indices('/').map(|(end, _)| &name[..end]).chain([name]);
        folders.into_iter().find_map(|folder| match self.own.matched(folder, true) {
            // Nor does `.*` or `test*` mean a package.
            Match::Ignore(glob) if folder != DEPENDENCIES && !is_by_name(glob) && !names_dependencies(glob) => None,
            Match::Ignore(glob) => Some((folder.to_owned(), glob.from()?.display().to_string())),
            _ => None,
        })
    }
}

/// The paths that the project's `.funcignore` asks for with `!`.
pub fn asked_for(project: &Path) -> Result<Vec<String>> {
    let text = func_files::text::read(&project.join(FUNCIGNORE))?.unwrap_or_default();
    let paths = text.lines().filter_map(|line| line.trim_end().strip_prefix('!'));
    Ok(paths.map(|path| path.trim_matches(['/', '*']).to_owned()).collect())
}

/// The rule of the project's `.funcignore` that leaves out a dependency's folder.
pub fn rule_against(project: &Path, folder: &str) -> Result<Option<String>> {
    Ok(Rules::read(project, Path::new(""))?.exclude_with_parents(folder).map(|(_, rule)| rule))
}

fn names_dependencies(glob: &Glob) -> bool {
    glob.original().contains(DEPENDENCIES)
}

/// Only a line that names it brings back a default: `!*.json` must not ship the secrets.
fn is_by_name(glob: &Glob) -> bool {
    !glob.original().contains(['*', '?', '['])
}

/// What gives itself away by its content, whatever its name.
fn recognise(path: &Path, is_folder: bool) -> Option<&'static str> {
    if !is_folder {
        return crate::artifact::is_ours(path).then_some("earlier artifact");
    }
    if path.join("pyvenv.cfg").is_file() || path.join("conda-meta").is_dir() {
        return Some("virtual environment");
    }
    (path.join("workloads.json").is_file() && path.join("schemas/v1").is_dir()).then_some("workload home")
}

/// The matcher reads braces as alternatives and knows no named classes; git does neither.
fn as_glob(line: &str) -> String {
    const CLASSES: [(&str, &str); 7] = [
        ("alnum", "a-zA-Z0-9"),
        ("alpha", "a-zA-Z"),
        ("digit", "0-9"),
        ("lower", "a-z"),
        ("upper", "A-Z"),
        ("space", " \t"),
        ("xdigit", "0-9a-fA-F"),
    ];
    let line = CLASSES.iter().fold(line.to_owned(), |line, (name, range)| line.replace(&format!("[:{name}:]"), range));
    let (mut glob, mut is_escaped) = (String::new(), false);
    for character in line.chars() {
        glob.extend((!is_escaped && "{}".contains(character)).then_some('\\'));
        glob.push(character);
        is_escaped = character == '\\' && !is_escaped;
    }
    glob
}
