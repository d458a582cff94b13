//! Which project file is meant, and in which configuration.

use std::path::{Path, PathBuf};

use func_files::platform;
use func_project::HOST_JSON;
use func_workload_sdk::{OptionSpec, Options, UserError};

pub(crate) const LANGUAGES: [&str; 2] = ["c#", "f#"];
const SEARCH_DEPTH: u8 = 4;

#[derive(Clone)]
pub(crate) struct Project {
    pub(crate) file: PathBuf,
    pub(crate) configuration: Option<String>,
    pub(crate) framework: Option<String>,
}

pub(crate) fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::string("project", "The project file, if the folder holds several"),
        OptionSpec::string("configuration", "The build configuration, such as Release").short('c'),
        OptionSpec::string("framework", "The target framework, if the project has several"),
    ]
}

impl Project {
    pub(crate) fn at(file: PathBuf) -> Self {
        Self { file, configuration: None, framework: None }
    }

    /// `verb` is the command of `func` that a hint repeats.
    pub(crate) fn choose(directory: &Path, options: &Options, verb: &str) -> Result<Self, UserError> {
        let file = match (options.string("project"), &files_in(directory)[..]) {
            (Some(name), _) => named(directory, name, verb)?,
            (None, [only]) => only.clone(),
            (None, []) => return Err(none_in(directory, verb)),
            (None, several) => {
                return Err(UserError::new(format!("there are several project files: {}", names(several, directory)))
                    .hint("Choose one with `--project`"));
            }
        };
        let given = |name| options.string(name).map(str::to_owned);
        Ok(Self { file, configuration: given("configuration"), framework: given("framework") })
    }

    pub(crate) fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(&self.file)
    }

    pub(crate) fn name(&self) -> String {
        self.file.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

fn named(directory: &Path, name: &str, verb: &str) -> Result<PathBuf, UserError> {
    let own = files_in(directory);
    let path = platform::absolute(&directory.join(name)).unwrap_or_default();
    let is_named = |file: &&PathBuf| **file == path || file.with_extension("") == path;
    // The path may also start at the working directory, which only `func` knows.
    let by_last_part = || own.iter().find(|file| !path.exists() && file.file_name() == path.file_name());
    if let Some(file) = own.iter().find(is_named).or_else(by_last_part) {
        return Ok(file.clone());
    }
    let folder = if path.is_file() { path.parent().unwrap_or(&path) } else { &path };
    if folder != directory && !files_in(folder).is_empty() {
        let folder = folder.strip_prefix(directory).unwrap_or(folder).display();
        return Err(UserError::usage(format!("`{name}` is in another folder, which has its own settings"))
            .hint(format!("Run `func {verb} {folder}`")));
    }
    Err(match own.is_empty() {
        true => none_in(directory, verb),
        false => UserError::usage(format!("there is no project file `{name}`"))
            .hint(format!("Pass `--project` with one of: {}", names(&own, directory))),
    })
}

fn none_in(directory: &Path, verb: &str) -> UserError {
    let has_scripts = func_stack::function_json::has_script(directory, &["csx"]);
    if has_scripts || directory.join("bin/function.deps.json").is_file() {
        return in_process();
    }
    let apps = apps_below(directory);
    match apps.first().and_then(|first| first.strip_prefix(directory).ok()) {
        Some(first) => UserError::new(format!("this folder is not an app, but holds: {}", names(&apps, directory)))
            .hint(format!("Name the app's folder, as in `func {verb} {}`", first.display())),
        None => UserError::new(format!("{} holds no .csproj or .fsproj, and no built app", directory.display()))
            .hint("Run `func init --stack dotnet` to add a project"),
    }
}

pub(crate) fn in_process() -> UserError {
    UserError::new("the app uses the in-process model, which needs Microsoft's in-process host").hint(
        "Run it with Core Tools v4, or move it to the isolated worker: \
         https://learn.microsoft.com/azure/azure-functions/migrate-dotnet-to-isolated-model",
    )
}

fn names(paths: &[PathBuf], directory: &Path) -> String {
    let relative = paths.iter().map(|path| platform::with_slashes(path.strip_prefix(directory).unwrap_or(path)));
    relative.collect::<Vec<_>>().join(", ")
}

/// A folder's entries, in order.
pub(crate) fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|one| one.path()).collect();
    paths.sort();
    paths
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

pub(crate) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".") || name == "node_modules")
}

pub(crate) fn files_in(directory: &Path) -> Vec<PathBuf> {
    entries(directory)
        .into_iter()
        .filter(|path| has_extension(path, &["csproj", "fsproj"]) && !is_hidden(path))
        .collect()
}

pub(crate) fn language(file: &Path) -> &'static str {
    LANGUAGES[usize::from(has_extension(file, &["fsproj"]))]
}

pub(crate) fn looks_like_app(file: &Path) -> bool {
    func_files::text::read(file).ok().flatten().is_some_and(|text| text.content.contains("Functions"))
}

/// The folders under a solution's root that hold an app.
pub(crate) fn apps_below(directory: &Path) -> Vec<PathBuf> {
    fn search(folder: &Path, depth: u8) -> Vec<PathBuf> {
        if !files_in(folder).is_empty() {
            return folder.join(HOST_JSON).is_file().then(|| folder.to_owned()).into_iter().collect();
        }
        let folders = entries(folder).into_iter().filter(|path| depth > 0 && path.is_dir() && !is_hidden(path));
        folders.flat_map(|path| search(&path, depth - 1)).collect()
    }
    search(directory, SEARCH_DEPTH)
}
