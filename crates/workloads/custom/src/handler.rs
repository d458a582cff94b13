//! The handler that `host.json` names, and building it when it is a Go or Rust program at the app's root.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::platform::confined;
use func_project::HostJson;
use func_workload_sdk::{Context, UserError, Watch, strings};
use serde_json::Value;

pub(crate) const EXECUTABLE: &str = "customHandler:description:defaultExecutablePath";
const MUSL: &str = "x86_64-unknown-linux-musl";

pub(crate) struct Handler {
    project: PathBuf,
    executable: String,
    arguments: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    ThisMachine,
    Azure,
}

impl Handler {
    pub(crate) fn read(project: &Path) -> Result<Self> {
        let file = HostJson::read(project)?;
        let executable = file.get(EXECUTABLE).filter(|name| !name.is_empty()).ok_or_else(|| {
            file.error(EXECUTABLE, "must name the handler's program")
                .hint("It serves HTTP on the port in `FUNCTIONS_CUSTOMHANDLER_PORT`")
        })?;
        let arguments = file
            .list("customHandler:description:arguments")
            .into_iter()
            .chain(file.get("customHandler:description:defaultWorkerPath"));
        Ok(Self { project: project.to_owned(), executable: executable.to_owned(), arguments: strings(arguments) })
    }

    /// Its path in the app, unless it is an interpreter such as `python3`, which the system provides.
    pub(crate) fn program_in_app(&self) -> Option<String> {
        let path = confined(&self.executable).ok().filter(|path| !path.contains('%'))?;
        (self.project.join(&path).is_file()
            || path.contains('/')
            || self.arguments.is_empty()
            || func_stack::find_tool(&path, "").is_err())
        .then_some(path)
    }

    /// The arguments that are files of the app.
    pub(crate) fn scripts(&self) -> impl Iterator<Item = String> {
        self.arguments
            .iter()
            .filter_map(|argument| confined(argument).ok())
            .filter(|path| self.project.join(path).is_file())
    }

    pub(crate) fn watch(&self, is_built_here: bool) -> Watch {
        let own = self.program_in_app().into_iter().chain(self.scripts()).flat_map(|path| {
            let siblings = Path::new(&path)
                .extension()
                .filter(|extension| *extension != "exe")
                .map(|extension| format!("**/*.{}", extension.display()));
            siblings.into_iter().chain([path])
        });
        let mut include = if is_built_here { strings(["**/*.{go,rs}", "go.mod", "Cargo.toml"]) } else { own.collect() };
        include.push("*/function.json".into());
        Watch {
            include,
            exclude: strings(
                ["**/.*/**", "**/node_modules/**"].into_iter().chain(is_built_here.then_some("target/**")),
            ),
        }
    }

    /// Returns the program that it made, if there is anything to build. For Azure it is also put where `host.json`
    /// says; for this machine it stays out of the project, where it would replace that one.
    pub(crate) fn build(&self, context: &Context, target: Target) -> Result<Option<PathBuf>> {
        let Some(in_app) = self.program_in_app().map(|path| self.project.join(path)) else { return Ok(None) };
        let has_go_source = std::fs::read_dir(&self.project)?
            .flatten()
            .any(|entry| entry.path().extension().is_some_and(|extension| extension == "go"));
        if has_go_source && self.project.join("go.mod").is_file() {
            return self.build_go(context, target, in_app).map(Some);
        }
        if !self.project.join("Cargo.toml").is_file() {
            return Ok(None);
        }
        let built = self.build_rust(context, target)?;
        if target == Target::Azure && built != in_app {
            let staged = func_files::StagedFile::with_content(
                &in_app,
                &std::fs::read(&built)?,
                func_files::platform::Mode::Executable,
            )?;
            staged.commit()?;
        }
        if cfg!(windows) && target == Target::ThisMachine {
            return self.copy_to_run(context, &built).map(Some);
        }
        Ok(Some(built))
    }

    /// Windows locks a running program, so cargo could not build over one that ran from its own folder.
    fn copy_to_run(&self, context: &Context, built: &Path) -> Result<PathBuf> {
        let project = func_stack::Fingerprint::default().text(self.project.as_os_str().as_encoded_bytes()).finish();
        let folder = context.data_directory().join(format!("handlers-{}", &project[..16]));
        let copy = folder.join(format!("{}.exe", &func_stack::Fingerprint::default().file(built).finish()[..16]));
        if !copy.is_file() {
            // That lock also keeps the copy that still serves.
            std::fs::read_dir(&folder)
                .into_iter()
                .flatten()
                .flatten()
                .for_each(|old| _ = std::fs::remove_file(old.path()));
            std::fs::create_dir_all(&folder)?;
            func_files::write_atomically(&copy, &std::fs::read(built)?)?;
        }
        Ok(copy)
    }

    fn build_go(&self, context: &Context, target: Target, in_app: PathBuf) -> Result<PathBuf> {
        let mut go = func_stack::tool("go", "Go from https://go.dev/dl, or pass `--no-build`")?;
        let project = func_stack::Fingerprint::default().text(self.project.as_os_str().as_encoded_bytes()).finish();
        let mut output =
            context.data_directory().join(format!("handler-{}{}", &project[..16], std::env::consts::EXE_SUFFIX));
        if target == Target::Azure {
            let system = if self.executable.ends_with(".exe") { "windows" } else { "linux" };
            go.envs([("GOOS", system), ("GOARCH", "amd64"), ("CGO_ENABLED", "0")]);
            output = in_app;
        }
        context.progress("Building the handler with `go build`");
        context.run(go.args(["build", "-trimpath", "-o"]).arg(&output).arg(".").current_dir(&self.project))?;
        Ok(output)
    }

    fn build_rust(&self, context: &Context, target: Target) -> Result<PathBuf> {
        let cargo = || {
            let mut cargo = func_stack::tool("cargo", "Rust from https://rustup.rs, or pass `--no-build`")?;
            cargo.arg("build").current_dir(&self.project);
            if target == Target::Azure {
                cargo.arg("--release").args(azure_target(context));
            }
            anyhow::Ok(cargo)
        };
        context.progress("Building the handler with `cargo build`");
        context.run(&mut cargo()?)?;
        // The same build again does nothing but say where its output is.
        let report = context.capture(cargo()?.arg("--message-format=json"), None)?.stdout;
        let messages = serde_json::Deserializer::from_slice(&report).into_iter::<Value>().flatten();
        let programs: Vec<PathBuf> =
            messages.filter_map(|message| message["executable"].as_str().map(PathBuf::from)).collect();
        let named = programs.iter().find(|path| path.file_stem() == Path::new(&self.executable).file_stem());
        let program = named.or(programs.first().filter(|_| programs.len() == 1)).cloned();
        Ok(program
            .ok_or_else(|| UserError::new(format!("`cargo build` made no program named `{}`", self.executable)))?)
    }
}

/// A static Linux build runs on any of Azure's images. On Linux x86-64 the machine's own target is the fallback.
fn azure_target(context: &Context) -> Vec<&'static str> {
    let libraries =
        context.capture(std::process::Command::new("rustc").args(["--print", "target-libdir", "--target", MUSL]), None);
    let has_musl = libraries.is_ok_and(|output| Path::new(String::from_utf8_lossy(&output.stdout).trim()).is_dir());
    if has_musl || !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
        vec!["--target", MUSL]
    } else {
        Vec::new()
    }
}
