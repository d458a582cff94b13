//! The app's container image.

use std::{path::Path, time::SystemTime};

use anyhow::Result;
use func_project::LocalSettings;
use func_workload_sdk::{Context, Options, PlannedFile, UserError};

pub(crate) struct Image {
    pub(crate) name: String,
    /// The Dockerfile and its ignore file, where the project lacks them; `None` when nothing is built.
    missing_files: Option<Vec<PlannedFile>>,
}

impl Image {
    pub(crate) fn choose(project: &Path, local: &LocalSettings, options: &Options) -> Result<Self> {
        let (reference, is_built) = match (options.string("image-name"), options.string("registry")) {
            (Some(image), None) => (image, false),
            (None, Some(registry)) => (registry.trim_end_matches('/'), true),
            _ => return Err(UserError::usage("pass one of `--registry` and `--image-name`").into()),
        };
        let is_valid = reference.starts_with(|first: char| first.is_ascii_alphanumeric())
            && reference.chars().all(|rest| rest.is_ascii_alphanumeric() || "._-/:@".contains(rest));
        anyhow::ensure!(is_valid, UserError::usage(format!("`{reference}` is not the name of a registry or an image")));
        if !is_built {
            return Ok(Self { name: reference.to_owned(), missing_files: None });
        }
        let mut files = func_stack::docker::plan(
            &local.worker_runtime().unwrap_or_else(|| guess_runtime(project).into()).to_lowercase(),
            project,
        )
        .files;
        anyhow::ensure!(
            !files.is_empty() || project.join("Dockerfile").exists(),
            UserError::new("there is no base image for the app's runtime").hint("Add a Dockerfile")
        );
        files.retain(|file| !project.join(&file.path).exists());
        // A new tag each time is what makes the cluster roll out.
        let tag = if options.flag("dry-run") {
            "latest".into()
        } else {
            SystemTime::UNIX_EPOCH.elapsed()?.as_secs().to_string()
        };
        Ok(Self {
            name: format!("{reference}/{}:{tag}", options.string("name").unwrap_or_default()),
            missing_files: Some(files),
        })
    }

    /// The files that a real run would write, as YAML comments.
    pub(crate) fn preview(&self) -> String {
        let commented = |file: &PlannedFile| {
            let lines: String = file
                .content
                .iter()
                .flat_map(|content| content.lines())
                .map(|line| format!("#   {line}").trim_end().to_owned() + "\n")
                .collect();
            format!("# {}:\n{lines}", file.path)
        };
        self.missing_files.iter().flatten().map(commented).collect()
    }

    pub(crate) fn build_and_push(&self, context: &Context, project: &Path) -> Result<()> {
        let Some(files) = &self.missing_files else { return Ok(()) };
        let docker = || func_stack::tool("docker", "Docker, or pass `--image-name`");
        let mut build = docker()?;
        for file in files {
            func_files::write_atomically(
                &project.join(&file.path),
                file.content.as_deref().unwrap_or_default().as_bytes(),
            )?;
            context.info(format!("Created {}", file.path));
        }
        context.progress(format!("Building {}", self.name));
        context
            .run(build.args(["build", "--platform", "linux/amd64", "--tag", &self.name, "."]).current_dir(project))?;
        context.progress(format!("Pushing {}", self.name));
        context.run(docker()?.args(["push", &self.name]))
    }
}

/// For a fresh clone, which has no local.settings.json.
fn guess_runtime(project: &Path) -> &'static str {
    const MARKERS: [(&str, &str); 6] = [
        ("function_app.py", "python"),
        ("requirements.txt", "python"),
        ("pom.xml", "java"),
        (".csproj", "dotnet-isolated"),
        ("profile.ps1", "powershell"),
        ("package.json", "node"),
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
