//! The user's JDK: the one in `JAVA_HOME`, or else the one on PATH.

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use func_workload_sdk::{Env, UserError};

pub(crate) const JAVA_HOME: &str = "JAVA_HOME";
const OLDEST: u32 = 11;
const INSTALL: &str = "a JDK of version 11 or later, such as one from https://adoptium.net";

#[derive(Clone)]
pub(crate) struct Jdk {
    pub(crate) home: PathBuf,
    /// Such as 17.
    pub(crate) version: u32,
}

impl Jdk {
    pub(crate) fn find(env: &Env) -> Result<Self, UserError> {
        let java = match func_stack::setting(env, JAVA_HOME) {
            Some(home) => {
                Some(program_in(Path::new(&home), "java")).filter(|java| java.is_file()).ok_or_else(|| {
                    UserError::new(format!("{JAVA_HOME} is `{home}`, which has no bin/java"))
                        .hint(format!("Set {JAVA_HOME} to a JDK's folder, or unset it to use the `java` on PATH"))
                })?
            }
            None => func_stack::find_tool("java", INSTALL)?,
        };
        Self::around(&java).or_else(|| Self::asking(&java)).ok_or_else(|| {
            UserError::new(format!("`{}` does not run", java.display())).hint(format!("Install {INSTALL}"))
        })
    }

    /// Reading the JDK's `release` file saves starting a JVM.
    fn around(java: &Path) -> Option<Self> {
        let real = func_files::platform::real_path(java).ok()?;
        let home = real.parent()?.parent()?;
        let release = std::fs::read_to_string(home.join("release")).ok()?;
        let version = release.lines().find_map(|line| line.strip_prefix("JAVA_VERSION="))?;
        Some(Self { home: home.to_owned(), version: feature_version(version)? })
    }

    /// Version managers and macOS put a launcher of their own on PATH.
    fn asking(java: &Path) -> Option<Self> {
        let output = Command::new(java).args(["-XshowSettings:properties", "-version"]).stdin(Stdio::null()).output();
        let said = String::from_utf8_lossy(&output.ok()?.stderr).into_owned();
        let property = |name: &str| said.lines().find_map(|line| line.trim().strip_prefix(name)?.strip_prefix(" = "));
        let home = Path::new(property("java.home")?);
        // Java 8 runs from a JRE inside its JDK.
        let home = home.parent().filter(|_| home.ends_with("jre")).unwrap_or(home);
        Some(Self { home: home.to_owned(), version: feature_version(property("java.version")?)? })
    }

    pub(crate) fn able_to_compile_the_worker(self) -> Result<Self, UserError> {
        let hint = format!("Install {INSTALL}, and put it on PATH or in {JAVA_HOME}");
        let home = self.home.display();
        if self.version < OLDEST {
            let error = UserError::new(format!("`{home}` holds Java {}, and {OLDEST} is the oldest", self.version));
            return Err(error.hint(format!("{hint}; it can still compile for Java 8")));
        }
        if !self.program("javac").is_file() {
            return Err(UserError::new(format!("`{home}` is a Java runtime without `javac`")).hint(hint));
        }
        Ok(self)
    }

    pub(crate) fn program(&self, name: &str) -> PathBuf {
        program_in(&self.home, name)
    }

    /// Changes when the JDK is updated in place.
    pub(crate) fn identity(&self) -> String {
        let print = func_stack::Fingerprint::default();
        print.file(&self.home.join("release")).file(&self.home.join("lib/modules")).finish()
    }
}

fn program_in(home: &Path, name: &str) -> PathBuf {
    home.join("bin").join(format!("{name}{}", std::env::consts::EXE_SUFFIX))
}

/// 17 for `"17.0.2"` or `Java 17`, and 8 for `1.8.0_392`.
pub(crate) fn feature_version(text: &str) -> Option<u32> {
    text.split(|character: char| !character.is_ascii_digit()).flat_map(str::parse).find(|&number| number != 1)
}
