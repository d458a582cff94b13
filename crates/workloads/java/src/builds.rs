//! Brings an app's classes up to date with the least work: none, `javac` alone, or the build tool.
//!
//! Each build is a new folder of jars in the workload's data, so neither a failed build nor `mvn clean` disturbs a
//! worker that runs.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use anyhow::Result;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::Context;
use serde::{Deserialize, Serialize};

use crate::{
    gradle,
    inputs::Inputs,
    jar::Jar,
    javac::Compilation,
    layout::{Layout, Module},
    lock, maven,
    project::{OUTPUT_FOLDERS, Project, Tool},
    worker::Compiled,
};

/// Variables that change what a build makes.
const VARIABLES: [&str; 4] = ["MAVEN_ARGS", "MAVEN_OPTS", "GRADLE_OPTS", "GRADLE_USER_HOME"];
/// Another `func` may still run an older build, so one goes only when it is both old and far behind.
const KEPT_BUILDS: usize = 4;
const KEPT_FOR: Duration = Duration::from_secs(600);

#[derive(Serialize, Deserialize)]
pub(crate) struct Build {
    pub(crate) layout: Layout,
    pub(crate) inputs: Inputs,
    pub(crate) finished: SystemTime,
    /// One for each of the layout's modules.
    pub(crate) jars: Vec<ModuleJar>,
    /// The libraries' classes that declare functions.
    pub(crate) library_classes: Vec<String>,
    toolchain: String,
    /// The build tool's folders. When they are gone, the user has asked for a clean build.
    outputs: Vec<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ModuleJar {
    pub(crate) file: PathBuf,
    pub(crate) function_classes: Vec<String>,
    pub(crate) java_needed: Option<u32>,
}

pub(crate) struct Builder<'a> {
    pub(crate) context: &'a Context,
    pub(crate) project: &'a Project,
    pub(crate) worker: &'a Compiled,
}

impl Builder<'_> {
    fn stamp(&self) -> Stamp {
        Stamp::new(self.context.data_directory(), &self.project.module, "build")
    }

    fn folder(&self) -> PathBuf {
        let name = Fingerprint::default().text(self.project.module.as_os_str().as_encoded_bytes()).finish();
        self.context.data_directory().join("builds").join(&name[..16])
    }

    /// The last build, if it can still be run.
    pub(crate) fn last(&self) -> Option<Build> {
        self.stamp().read::<Build>().filter(|build| build.jars.iter().all(|jar| jar.file.is_file()))
    }

    pub(crate) fn update(&self) -> Result<Build> {
        let _turn = lock::wait_for(self.context, &self.folder().with_extension("lock"))?;
        let variables = VARIABLES.map(|name| std::env::var(name).unwrap_or_default());
        let toolchain = variables.iter().fold(Fingerprint::default(), Fingerprint::text);
        let toolchain = toolchain.text(self.worker.jdk.identity()).finish();
        let found = Inputs::read(&self.project.root);
        let build = match self.last() {
            Some(last) if last.toolchain == toolchain && last.outputs.iter().all(|output| output.is_dir()) => {
                let inputs = found.clone().with(&last.layout);
                let changed = inputs.changed_since(&last.inputs);
                if changed.is_empty() {
                    return Ok(Build { inputs, ..last });
                }
                match first_to_compile(&last.layout, &changed) {
                    Some(first) => self.with_javac(last, inputs, first)?,
                    None => {
                        let is_same_layout = changed.iter().all(|file| inputs.is_source(file));
                        self.with_tool(Some(&last).filter(|_| is_same_layout), Some(&last), found, toolchain)?
                    }
                }
            }
            last => self.with_tool(None, last.as_ref(), found, toolchain)?,
        };
        self.stamp().write(&build);
        self.prune(&build);
        Ok(build)
    }

    /// `same` is the last build if only sources have changed since.
    fn with_tool(&self, same: Option<&Build>, last: Option<&Build>, found: Inputs, toolchain: String) -> Result<Build> {
        let layout = match self.project.tool {
            Tool::Gradle => gradle::compile(self.context, self.project)?,
            Tool::Maven => {
                self.remove_classes(last);
                maven::compile(self.context, self.project, same.map(|build| &build.layout))?
            }
        };
        let folder = self.new_folder()?;
        let mut jars = Vec::new();
        for module in &layout.modules {
            let mut jar = Jar::default();
            module.outputs.iter().try_for_each(|output| jar.add_folder(output))?;
            jars.push(store(jar, module, &folder, jars.len())?);
        }
        let library_classes = same.map_or_else(|| scan(&layout.libraries()), |build| build.library_classes.clone());
        let outputs = layout.modules.iter().flat_map(|module| &module.outputs).filter(|output| output.is_dir());
        let (outputs, inputs) = (outputs.cloned().collect(), found.with(&layout));
        Ok(Build { layout, inputs, finished: SystemTime::now(), jars, library_classes, toolchain, outputs })
    }

    /// Maven keeps deleted resources and Kotlin classes, and trusts classes that an editor compiled with errors.
    fn remove_classes(&self, last: Option<&Build>) {
        let known = last.iter().flat_map(|build| &build.outputs).cloned();
        for output in known.chain([self.project.module.join("target/classes")]) {
            let is_disposable =
                output.parent().is_some_and(|own| OUTPUT_FOLDERS.iter().any(|name| own.ends_with(name)));
            if is_disposable {
                let _ = std::fs::remove_dir_all(output);
            }
        }
    }

    /// Compiles whole modules, since a constant or a signature in one file changes the classes of others.
    fn with_javac(&self, mut build: Build, inputs: Inputs, first: usize) -> Result<Build> {
        self.context.progress("Compiling");
        let mut folder = None;
        for (position, module) in build.layout.modules.iter().enumerate().skip(first) {
            let Some(javac) = &module.javac else { continue };
            let own = self.worker.jdk.program("javac");
            let program = javac.program.as_ref().unwrap_or(&own);
            let sources = javac.sources.iter().flat_map(|folder| inputs.under(folder)).filter(|file| is_java(file));
            let compilation = Compilation {
                program,
                jvm: if *program == own { self.worker.javac_jvm() } else { Vec::new() },
                options: &javac.options,
                classpath: &build.resolve(&javac.classpath),
                processors: &build.resolve(&javac.processors),
                sources: sources.collect(),
                folder: &self.project.root,
            };
            let compiled = compilation.run(self.context)?;
            let is_resource = |name: &str| module.resources.iter().any(|folder| folder.join(name).is_file());
            let mut jar = Jar::read(&build.jars[position].file, is_resource)?;
            jar.0.extend(compiled.0);
            let folder = match &folder {
                Some(folder) => folder,
                None => folder.insert(self.new_folder()?),
            };
            build.jars[position] = store(jar, module, folder, position)?;
        }
        Ok(Build { inputs, finished: SystemTime::now(), ..build })
    }

    fn new_folder(&self) -> Result<PathBuf> {
        fs_err::create_dir_all(self.folder())?;
        Ok(tempfile::Builder::new().prefix("build-").tempdir_in(self.folder())?.keep())
    }

    fn prune(&self, current: &Build) {
        let entries = std::fs::read_dir(self.folder()).into_iter().flatten().flatten();
        let mut folders: Vec<(Duration, PathBuf)> = entries
            .filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?.elapsed().ok()?, entry.path())))
            .collect();
        folders.sort();
        for (age, folder) in folders.into_iter().skip(KEPT_BUILDS) {
            if age > KEPT_FOR && !current.jars.iter().any(|jar| jar.file.starts_with(&folder)) {
                let _ = std::fs::remove_dir_all(folder);
            }
        }
    }
}

impl Build {
    /// A classpath with our jars in place of the build tool's outputs.
    pub(crate) fn resolve(&self, classpath: &[PathBuf]) -> Vec<PathBuf> {
        let ours = |entry: &PathBuf| Some(self.jars.get(self.layout.maker_of(entry)?)?.file.clone());
        let mut resolved: Vec<PathBuf> = classpath.iter().map(|entry| ours(entry).unwrap_or(entry.clone())).collect();
        resolved.dedup();
        resolved
    }
}

fn is_java(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "java")
}

/// The first module with a changed source, if `javac` alone can bring it and those after it up to date.
fn first_to_compile(layout: &Layout, changed: &BTreeSet<&Path>) -> Option<usize> {
    let owner = |file: &&Path| {
        let holds = |module: &Module| module.javac.iter().flat_map(|own| &own.sources).any(|own| file.starts_with(own));
        layout.modules.iter().position(holds).filter(|_| is_java(file))
    };
    let first = changed.iter().map(owner).collect::<Option<Vec<usize>>>()?.into_iter().min()?;
    // A named module compiles against a module path, which the build tool works out.
    let is_plain = |module: &Module| {
        module.javac.as_ref().is_some_and(|own| !own.sources.iter().any(|own| own.join("module-info.java").exists()))
    };
    layout.modules[first..].iter().all(is_plain).then_some(first)
}

fn store(mut jar: Jar, module: &Module, folder: &Path, position: usize) -> Result<ModuleJar> {
    let mut manifest = module.manifest.clone();
    if let Some(class) = module.finds_start_class.then(|| jar.boot_application()).flatten() {
        manifest.entry("Start-Class".into()).or_insert(class);
    }
    jar.set_manifest(&manifest);
    let file = folder.join(format!("module-{position}.jar"));
    jar.write(&file)?;
    Ok(ModuleJar { file, function_classes: jar.function_classes(), java_needed: jar.java_needed() })
}

/// The plug-ins also take functions from libraries. What is not a jar declares none.
fn scan(libraries: &[PathBuf]) -> Vec<String> {
    let jars = libraries.iter().flat_map(|library| Jar::read(library, |name| name.ends_with(".class")));
    jars.flat_map(|jar| jar.function_classes()).collect()
}
