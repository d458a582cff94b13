//! Which build tool an app uses, which module is the app, and where that module's build begins.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_files::platform;
use func_project::HOST_JSON;
use func_workload_sdk::{Env, UserError};

use crate::jdk::{JAVA_HOME, Jdk};

pub(crate) const RUNTIME: &str = "java";
pub(crate) const POM: &str = "pom.xml";
pub(crate) const BUILD_FILES: [&str; 5] =
    [POM, "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"];
/// What builds and editors write beside a build file.
pub(crate) const OUTPUT_FOLDERS: [&str; 4] = ["target", "build", "bin", "out"];
const MODULE_DEPTH: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tool {
    Maven,
    Gradle,
}

pub(crate) struct Project {
    pub(crate) tool: Tool,
    /// The folder of the module that holds the functions.
    pub(crate) module: PathBuf,
    /// The folder of the whole build, which is the module's own unless there are several.
    pub(crate) root: PathBuf,
    jdk: Option<Jdk>,
}

impl Project {
    /// `None` is an app that is already built: a staged one, or an unpacked zip.
    pub(crate) fn find(folder: &Path, env: &Env) -> Result<Option<Self>> {
        if build_file(folder).is_none() {
            anyhow::ensure!(
                !func_stack::function_json::folders(folder).is_empty(),
                UserError::new("the app has no pom.xml or build.gradle")
                    .hint("Run this in a Maven or Gradle project, or in the folder that its plug-in staged")
            );
            return Ok(None);
        }
        let module = app_module(folder)?;
        let (tool, root) = match module.join(POM).is_file() {
            true => (Tool::Maven, maven_root(&module)),
            false => (Tool::Gradle, gradle_root(&module)),
        };
        Ok(Some(Self { tool, root, module, jdk: Jdk::find(env).ok() }))
    }

    /// The project's wrapper, or else the tool on PATH, to be run in the root.
    pub(crate) fn command(&self) -> Result<Command, UserError> {
        let (program, wrapper, install) = match self.tool {
            Tool::Maven => ("mvn", ["mvnw", "mvnw.cmd"], "a JDK, and Maven from https://maven.apache.org"),
            Tool::Gradle => ("gradle", ["gradlew", "gradlew.bat"], "a JDK, and Gradle from https://gradle.org"),
        };
        let wrappers = [&self.root, &self.module].map(|folder| folder.join(wrapper[usize::from(cfg!(windows))]));
        let mut command = match wrappers.into_iter().find(|wrapper| wrapper.is_file()) {
            Some(wrapper) if which::which(&wrapper).is_ok() => Command::new(wrapper),
            // A wrapper that came in a zip, or from Windows, has lost its mode.
            Some(wrapper) => {
                let mut shell = Command::new("sh");
                shell.arg(wrapper);
                shell
            }
            None => func_stack::tool(program, install)?,
        };
        command.current_dir(&self.root).envs(self.jdk.iter().map(|jdk| (JAVA_HOME, &jdk.home)));
        Ok(command)
    }

    /// Adds the way out to the failure of a build, whose own output has been shown.
    pub(crate) fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        let jdk = self.jdk.as_ref().map(|jdk| {
            format!(
                ". The build ran on Java {} from `{}`; {JAVA_HOME} chooses another",
                jdk.version,
                jdk.home.display()
            )
        });
        match error.downcast::<UserError>() {
            Ok(error) => error.hint(format!("Fix what is reported above{}", jdk.unwrap_or_default())).into(),
            Err(other) => other,
        }
    }
}

pub(crate) fn build_file(folder: &Path) -> Option<&'static str> {
    BUILD_FILES.into_iter().find(|name| folder.join(name).is_file())
}

pub(crate) fn build_text(folder: &Path) -> String {
    let text = build_file(folder).and_then(|name| func_files::text::read(&folder.join(name)).ok()?);
    text.map(|text| text.content).unwrap_or_default()
}

pub(crate) fn uses_functions(folder: &Path) -> bool {
    let text = build_text(folder);
    ["azure-functions", "azurefunctions"].iter().any(|sign| text.contains(sign))
}

/// The modules under a folder that are function apps, by the best sign that any of them gives.
pub(crate) fn apps_below(folder: &Path) -> Vec<PathBuf> {
    let mut modules = Vec::new();
    collect_modules(folder, MODULE_DEPTH, &mut modules);
    let has_plugin = |module: &Path| {
        let text = build_text(module);
        ["azure-functions-maven-plugin", "azurefunctions"].iter().any(|sign| text.contains(sign))
    };
    let signs: [&dyn Fn(&Path) -> bool; 2] = [
        &|module| module.join(HOST_JSON).is_file() || (module.join("src").is_dir() && has_plugin(module)),
        &|module| module.join("src").is_dir() && uses_functions(module),
    ];
    let showing = |sign: &dyn Fn(&Path) -> bool| modules.iter().filter(|module| sign(module)).cloned().collect();
    signs.into_iter().map(showing).find(|apps: &Vec<PathBuf>| !apps.is_empty()).unwrap_or_default()
}

fn collect_modules(folder: &Path, depth: usize, into: &mut Vec<PathBuf>) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_skipped = name.starts_with('.')
            || OUTPUT_FOLDERS.contains(&&*name)
            || ["src", "buildSrc", "node_modules"].contains(&&*name);
        if depth > 0 && !is_skipped && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            into.extend(build_file(&entry.path()).map(|_| entry.path()));
            collect_modules(&entry.path(), depth - 1, into);
        }
    }
}

fn app_module(folder: &Path) -> Result<PathBuf, UserError> {
    let has_modules = match folder.join(POM).is_file() {
        true => !maven_modules(folder).is_empty(),
        false => has_gradle_settings(folder) && !(folder.join("src").is_dir() && folder.join(HOST_JSON).is_file()),
    };
    let mut apps = if has_modules { apps_below(folder) } else { Vec::new() };
    if apps.len() > 1 {
        apps.sort();
        let names: Vec<String> =
            apps.iter().flat_map(|app| app.strip_prefix(folder)).map(platform::with_slashes).collect();
        return Err(UserError::new(format!("several modules are function apps: {}", names.join(", ")))
            .hint("Run the command in the folder of one of them"));
    }
    Ok(apps.pop().unwrap_or_else(|| folder.to_owned()))
}

fn maven_modules(folder: &Path) -> Vec<PathBuf> {
    let text = build_text(folder);
    let Ok(pom) = roxmltree::Document::parse(&text) else { return Vec::new() };
    let lists = pom.root_element().children().filter(|node| node.has_tag_name("modules"));
    let names = lists.flat_map(|list| list.children()).filter(|node| node.is_element()).filter_map(|node| node.text());
    names.flat_map(|name| platform::absolute(&folder.join(name.trim().trim_end_matches(POM)))).collect()
}

fn maven_root(module: &Path) -> PathBuf {
    let outermost = module.ancestors().skip(1).fold(module, |inner, outer| {
        if outer.join(POM).is_file() && maven_modules(outer).iter().any(|listed| listed == inner) {
            outer
        } else {
            inner
        }
    });
    outermost.to_owned()
}

fn has_gradle_settings(folder: &Path) -> bool {
    BUILD_FILES.iter().any(|name| name.starts_with("settings") && folder.join(name).is_file())
}

fn gradle_root(module: &Path) -> PathBuf {
    module.ancestors().find(|folder| has_gradle_settings(folder)).unwrap_or(module).to_owned()
}
