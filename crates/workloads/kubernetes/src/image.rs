//! The app's container image.

use std::{path::Path, time::SystemTime};

use anyhow::Result;
use func_project::LocalSettings;
use func_workload_sdk::{Context, Options, PlannedFile, UserError};

pub(crate) struct Image {
    pub(crate) name: String,
    is_built: bool,
    /// The Dockerfile and its ignore file, where the project lacks them.
    missing_files: Vec<PlannedFile>,
}

impl Image {
    pub(crate) fn choose(options: &Options) -> Result<Self> {
        let (reference, is_built) = match (options.string("image-name"), options.string("registry")) {
            (Some(image), None) => (image, false),
            (None, Some(registry)) => (registry.trim_end_matches('/'), true),
            _ => return Err(UserError::usage("pass one of `--registry` and `--image-name`").into()),
        };
        let is_valid = reference.starts_with(|first: char| first.is_ascii_alphanumeric())
            && reference.chars().all(|rest| rest.is_ascii_alphanumeric() || "._-/:@".contains(rest));
        anyhow::ensure!(is_valid, UserError::usage(format!("`{reference}` is not the name of a registry or an image")));
        if !is_built {
            return Ok(Self { name: reference.to_owned(), is_built, missing_files: Vec::new() });
        }
        // A new tag each time is what makes the cluster roll out.
        let tag = if options.flag("dry-run") {
            "latest".into()
        } else {
            SystemTime::UNIX_EPOCH.elapsed()?.as_secs().to_string()
        };
        Ok(Self {
            name: format!("{reference}/{}:{tag}", options.string("name").unwrap_or_default()),
            is_built,
            missing_files: Vec::new(),
        })
    }

    /// Call it once the app is prepared, since the base image follows the environment that it runs in.
    pub(crate) fn plan_files(&mut self, project: &Path, local: &LocalSettings) -> Result<()> {
        if !self.is_built {
            return Ok(());
        }
        func_stack::docker::refuse_exposed_settings(project)?;
        let runtime = func_stack::project::runtime(project, local);
        self.missing_files = func_stack::docker::plan(&runtime, project).files;
        if !project.join("Dockerfile").exists() {
            let own_file = "Add a Dockerfile, or build the image yourself and pass `--image-name`";
            anyhow::ensure!(
                !self.missing_files.is_empty(),
                UserError::new("there is no base image for the app's runtime").hint(own_file)
            );
            if let Some(name) = package_from_outside(project).filter(|_| runtime == "node") {
                let problem =
                    format!("`{name}` lies outside the app's folder, where the image's build cannot reach it");
                return Err(UserError::new(problem).hint(own_file).into());
            }
        }
        self.missing_files.retain(|file| !project.join(&file.path).exists());
        Ok(())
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
        self.missing_files.iter().map(commented).collect()
    }

    pub(crate) fn build_and_push(&self, context: &Context, project: &Path) -> Result<()> {
        if !self.is_built {
            return Ok(());
        }
        let docker = || func_stack::tool("docker", "Docker, or pass `--image-name`");
        let mut build = docker()?;
        for file in &self.missing_files {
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

/// npm links such a package without a word even when it is not there.
fn package_from_outside(project: &Path) -> Option<String> {
    let manifest = func_files::jsonc::Document::read_or_empty(&project.join("package.json")).ok()?.root;
    let leaves = |source: &str| {
        let path = ["file:", "link:"].iter().find_map(|scheme| source.strip_prefix(scheme)).unwrap_or(source);
        path.starts_with("..") || path.starts_with('/') || source.starts_with("workspace:")
    };
    let mut needed = manifest.get("dependencies")?.as_object()?.iter();
    needed.find(|(_, source)| source.as_str().is_some_and(leaves)).map(|(name, _)| name.clone())
}
