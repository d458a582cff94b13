//! The files that every new project gets.

use std::path::Path;

use func_project::{HOST_JSON, LOCAL_SETTINGS, LocalSettings};
use func_workload_sdk::{CreateFromTemplate, Init, OptionSpec, Options, Plan};
use serde_json::{Value, json};

use crate::{docker, editor, pretty_json};

const IGNORED_BY_GIT: &str = "# Secrets\nlocal.settings.json\n.env\n\n# Deployment packages and project-local workloads\n/*.zip\n/.func/\n\n\
    # Azurite\n__azurite_db_*\n__blobstorage__/\n__queuestorage__/\n";

#[derive(Default)]
pub struct Project<'a> {
    pub runtime: &'a str,
    /// Lines for `.gitignore`.
    pub ignored_by_git: &'a str,
    /// The content of `.funcignore`.
    pub left_out_of_packs: &'a str,
    /// Top-level members of `host.json`.
    pub host_json: Vec<(&'a str, Value)>,
    pub settings: &'a [(&'a str, &'a str)],
    /// Its bindings come as packages, so it takes no extension bundle.
    pub has_own_extensions: bool,
    /// The version of the runtime that the new files ask for.
    pub runtime_version: Option<&'a str>,
}

pub fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::flag("docker", "Add a Dockerfile"),
        OptionSpec::flag("no-bundle", "Leave the extension bundle out of host.json"),
        OptionSpec::choice("bundles-channel", "The extension bundle's channel", &["GA", "Preview", "Experimental"])
            .short('c'),
    ]
}

impl Project<'_> {
    pub fn plan(self, request: &Init) -> Plan {
        let mut host = json!({ "version": "2.0" });
        if !self.has_own_extensions && !request.options.flag("no-bundle") {
            let channel = request.options.string("bundles-channel").filter(|&channel| channel != "GA");
            let id =
                ["Microsoft.Azure.Functions.ExtensionBundle"].into_iter().chain(channel).collect::<Vec<_>>().join(".");
            host["extensionBundle"] = json!({ "id": id, "version": "[4.*, 5.0.0)" });
        }
        self.host_json.into_iter().for_each(|(key, value)| host[key] = value);
        let mut values =
            json!({ "FUNCTIONS_WORKER_RUNTIME": self.runtime, "AzureWebJobsStorage": "UseDevelopmentStorage=true" });
        self.settings.iter().for_each(|&(key, value)| values[key] = value.into());
        let mut plan = Plan::default()
            .create(HOST_JSON, pretty_json(&host))
            .create(LOCAL_SETTINGS, pretty_json(&json!({ "IsEncrypted": false, "Values": values })))
            .create(".gitignore", format!("{IGNORED_BY_GIT}\n{}", self.ignored_by_git).trim_end().to_owned() + "\n");
        plan = editor::add_files(plan, self.runtime);
        if !request.directory.join(HOST_JSON).exists() {
            plan = plan.note("Next, in its folder: `func new` adds a function, and `func start` runs the app");
        }
        if !self.left_out_of_packs.is_empty() {
            plan = plan.create(
                ".funcignore",
                format!(
                    "# What `func pack` leaves out, beside its defaults. The rules are those of .gitignore.\n{}",
                    self.left_out_of_packs
                ),
            );
        }
        if request.options.flag("docker") {
            plan.files.extend(docker::plan_new(self.runtime, &request.directory, self.runtime_version).files);
        }
        plan
    }
}

/// The start of the plan for `func new`: nothing inside a project, and elsewhere the project's missing files.
pub fn if_absent(request: &CreateFromTemplate, init: impl FnOnce(&Init) -> Plan) -> Plan {
    let directory = &request.directory;
    if directory.join(HOST_JSON).exists() {
        return Plan::default();
    }
    let init_request = Init {
        directory: directory.clone(),
        name: folder_name(directory),
        stack: String::new(),
        language: request.language.clone(),
        options: Options::default(),
    };
    let mut plan = init(&init_request);
    plan.files.retain(|file| !directory.join(&file.path).exists());
    plan.notes = vec!["This folder held no project, so its files are created too".into()];
    plan
}

pub fn folder_name(directory: &Path) -> String {
    directory.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The app's worker runtime in lower case, or nothing if it cannot be told.
pub fn runtime(project: &Path, local: &LocalSettings) -> String {
    local.worker_runtime().unwrap_or_else(|| guess_runtime(project).into()).to_lowercase()
}

/// For a fresh clone, which has no local.settings.json.
fn guess_runtime(project: &Path) -> &'static str {
    const MARKERS: [(&str, &str); 10] = [
        ("function_app.py", "python"),
        ("requirements.txt", "python"),
        ("pom.xml", "java"),
        (".gradle", "java"),
        (".gradle.kts", "java"),
        (".csproj", "dotnet-isolated"),
        (".fsproj", "dotnet-isolated"),
        ("profile.ps1", "powershell"),
        ("package.json", "node"),
        ("pyproject.toml", "python"),
    ];
    if func_project::HostJson::read(project)
        .is_ok_and(|file| file.get("customHandler:description:defaultExecutablePath").is_some())
    {
        return "custom";
    }
    let names: Vec<String> = std::fs::read_dir(project)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    MARKERS
        .iter()
        .find(|(marker, _)| names.iter().any(|name| name.ends_with(marker)))
        .map_or("", |(_, runtime)| runtime)
}
