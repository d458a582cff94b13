//! How a worker is started, from its `worker.config.json`.

use std::{
    env::consts::{ARCH, EXE_SUFFIX, OS},
    path::{MAIN_SEPARATOR, Path, PathBuf},
    time::Duration,
};

use anyhow::Result;
use func_files::jsonc::{self, Document};
use func_workload_sdk::UserError;
use serde_json::Value;

use crate::{
    model::{Setup, parse_timespan},
    workers::arguments::split_words,
};

const CONFIG: &str = "worker.config.json";
pub(super) const VERSION_SETTING: &str = "FUNCTIONS_WORKER_RUNTIME_VERSION";
/// For each step of a start. A worker's own limit counts only if it is longer, since a laptop can be busy.
const USUAL_DEADLINE: Duration = Duration::from_secs(60);

pub(super) struct Description {
    pub(super) directory: PathBuf,
    pub(super) program: PathBuf,
    /// Those of the interpreter, to which the user's are added.
    pub(super) arguments: Vec<String>,
    /// What comes after all those: the worker's own file.
    pub(super) worker_arguments: Vec<String>,
    pub(super) runtime_version: Option<String>,
    /// It finds the app's functions itself.
    pub(super) indexes: bool,
    pub(super) deadline: Duration,
}

/// The folder that the settings name as the runtime's worker, in place of the stack's.
pub(crate) fn chosen_directory(Setup { app, settings, .. }: &Setup) -> Option<PathBuf> {
    let named = settings.get(&format!("languageWorkers:{}:workerDirectory", app.worker_runtime))?;
    Some(app.project_root().join(named))
}

impl Description {
    pub(super) fn of(setup: &Setup) -> Result<Self> {
        let root = &setup.app.script_root;
        match (chosen_directory(setup), &setup.app.worker) {
            (Some(directory), _) => Self::read(directory, setup),
            (None, Some(worker)) if Path::new(&worker.command).is_absolute() && Path::new(&worker.command).is_dir() => {
                Self::read(worker.command.clone().into(), setup)
            }
            (None, Some(worker)) => Ok(Self {
                directory: root.clone(),
                program: worker.command.clone().into(),
                arguments: Vec::new(),
                worker_arguments: worker.args.clone(),
                runtime_version: None,
                indexes: false,
                deadline: USUAL_DEADLINE,
            }),
            (None, None) => anyhow::bail!("the app came without a worker"),
        }
    }

    fn read(directory: PathBuf, Setup { app, settings, .. }: &Setup) -> Result<Self> {
        let file = Document::read(&directory.join(CONFIG))?.ok_or_else(|| {
            UserError::new(format!("`{}` has no {CONFIG}, so it is not a worker", directory.display())).hint(format!(
                "`languageWorkers__{}__workerDirectory` must name the folder that holds that file",
                app.worker_runtime
            ))
        })?;
        let field = |section, key| jsonc::get(jsonc::get(&file.root, section)?.as_object()?, key);
        let text = |key| field("description", key).and_then(Value::as_str).filter(|text| !text.is_empty());
        let version = settings
            .get(VERSION_SETTING)
            .map(|version| version.trim_start_matches('~'))
            .or(text("defaultRuntimeVersion"));
        let fill = |text: &str| {
            let variable = |(position, part): (usize, &str)| match position % 2 {
                0 => part.to_owned(),
                _ if part == VERSION_SETTING => version.unwrap_or_default().to_owned(),
                _ => settings.get(part).unwrap_or_default().to_owned(),
            };
            fill_places(&text.split('%').enumerate().map(variable).collect::<String>(), &directory)
        };
        let chosen = settings.get(&format!("languageWorkers:{}:defaultExecutablePath", app.worker_runtime));
        let program = chosen.or(text("defaultExecutablePath")).ok_or_else(|| {
            file.error_at(&["description"], "`description.defaultExecutablePath` must name the worker's program")
        })?;
        let listed =
            |key| field("description", key).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str);
        // An entry may hold several arguments, and so may a variable in it. A folder's name holds only one.
        let words = |entry: &str| match entry.contains('{') {
            true => split_words(entry).iter().map(|word| fill(word)).collect(),
            false => split_words(&fill(entry)),
        };
        let own_file = text("defaultWorkerPath").map(|path| directory.join(fill(path)).display().to_string());
        let limits = ["processStartupTimeout", "initializationTimeout"]
            .map(|key| parse_timespan(field("processOptions", key)?.as_str()?));
        Ok(Self {
            program: find_program(&fill(program), &directory),
            arguments: listed("arguments").flat_map(words).collect(),
            worker_arguments: own_file.into_iter().chain(listed("workerArguments").flat_map(words)).collect(),
            runtime_version: version.map(str::to_owned),
            indexes: field("description", "workerIndexing").is_some_and(|flag| flag == true || flag == "true"),
            deadline: limits.into_iter().flatten().fold(USUAL_DEADLINE, Duration::max),
            directory,
        })
    }
}

fn fill_places(text: &str, directory: &Path) -> String {
    let (folder, system) =
        (directory.display().to_string(), if OS == "macos" { "OSX".into() } else { OS.to_uppercase() });
    text.replace("{WorkerRoot}", &format!("{folder}{MAIN_SEPARATOR}"))
        .replace("{workerDirectoryPath}", &folder)
        .replace("{os}", &system)
        .replace("{architecture}", if ARCH == "aarch64" { "Arm64" } else { "X64" })
}

/// A file of the worker's own, or else the program of that name on PATH, as when `%JAVA_HOME%` is not set.
fn find_program(named: &str, directory: &Path) -> PathBuf {
    let own =
        [directory.join(format!("{named}{EXE_SUFFIX}")), directory.join(named)].into_iter().find(|path| path.is_file());
    own.or_else(|| which::which(Path::new(named).file_name()?).ok()).unwrap_or_else(|| named.into())
}
