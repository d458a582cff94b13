//! Running the compiler directly.

use std::{
    ffi::OsStr,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_workload_sdk::{Context, UserError};

use crate::jar::Jar;

/// A JVM that lives for a second gains nothing from the optimising compiler. Older ones lack the archive options.
const QUICK_START: [&str; 2] = ["-J-XX:TieredStopAtLevel=1", "-J-XX:+IgnoreUnrecognizedVMOptions"];

pub(crate) struct Compilation<'a> {
    pub(crate) program: &'a Path,
    /// Options for the compiler's own JVM.
    pub(crate) jvm: Vec<String>,
    pub(crate) options: &'a [String],
    pub(crate) classpath: &'a [PathBuf],
    pub(crate) processors: &'a [PathBuf],
    pub(crate) sources: Vec<&'a Path>,
    pub(crate) folder: &'a Path,
}

impl Compilation<'_> {
    /// Returns what the compiler wrote. Its errors name the file and the line.
    pub(crate) fn run(&self, context: &Context) -> Result<Jar> {
        let mut jar = Jar::default();
        if self.sources.is_empty() {
            return Ok(jar);
        }
        let scratch = tempfile::tempdir()?;
        let [classes, generated, list] = ["classes", "generated", "arguments"].map(|name| scratch.path().join(name));
        [&classes, &generated].into_iter().try_for_each(fs_err::create_dir)?;
        // An empty classpath would mean the current folder.
        let classpath = std::env::join_paths([&classes].into_iter().chain(self.classpath))?;
        let processors = std::env::join_paths(self.processors)?;
        let mut named = vec![("-d", classes.as_os_str()), ("-s", generated.as_os_str()), ("-classpath", &classpath)];
        named.extend((!self.processors.is_empty()).then_some(("-processorpath", &*processors)));
        let (own_jvm, options): (Vec<_>, Vec<_>) = self.options.iter().partition(|option| option.starts_with("-J"));
        let arguments = named.into_iter().flat_map(|(name, value)| [OsStr::new(name), value]);
        let arguments = arguments.chain(options.into_iter().map(OsStr::new)).chain(self.sources.iter().map(OsStr::new));
        // A file holds more than a command line does.
        let arguments: String = arguments.map(quoted).collect();
        fs_err::write(&list, &arguments)?;
        let mut javac = Command::new(self.program);
        // Before Java 18 the file would be read in Windows' code page.
        javac.args((cfg!(windows) && !arguments.is_ascii()).then_some("-J-Dfile.encoding=UTF-8"));
        javac.args(QUICK_START).args(self.jvm.iter().map(|option| format!("-J{option}"))).args(own_jvm);
        let output = context.capture(javac.arg(format!("@{}", list.display())).current_dir(self.folder), None)?;
        if !output.status.success() {
            let said = func_workload_sdk::decode_output(&[output.stderr, output.stdout].concat()).into_owned();
            return Err(UserError::new(format!("`javac` failed:\n{}", said.trim_end()))
                .hint("Fix what it reports")
                .into());
        }
        jar.add_folder(&classes)?;
        Ok(jar)
    }
}

fn quoted(argument: &OsStr) -> String {
    format!("\"{}\"\n", argument.to_string_lossy().replace('\\', "\\\\").replace('"', "\\\""))
}
