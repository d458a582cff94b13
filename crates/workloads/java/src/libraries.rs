//! The libraries that Azure's worker brings along, and that an app therefore does not.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_stack::Fingerprint;
use func_workload_sdk::{Context, UserError};

use crate::{
    gradle,
    jar::Jar,
    jdk::{JAVA_HOME, Jdk},
    maven,
    project::{self, Project, Tool},
};

const GROUP: &str = "com.microsoft.azure.functions";
/// The worker's own three, and then the annotations, which only stand behind the app's.
const LIBRARIES: [[&str; 3]; 4] = [
    ["com.google.code.gson", "gson", "2.11.0"],
    [GROUP, "azure-functions-java-core-library", "1.3.0"],
    [GROUP, "azure-functions-java-spi", "1.1.0"],
    [GROUP, "azure-functions-java-library", "3.1.0"],
];

pub(crate) fn jars(data_directory: &Path) -> [PathBuf; 4] {
    LIBRARIES.map(|library| data_directory.join("libraries").join(file_name(library)))
}

fn file_name([_, name, version]: [&str; 3]) -> String {
    format!("{name}-{version}.jar")
}

/// A copy of the annotations' jar without its signature, whose check would double the time of a start. Any other
/// jar is returned as it is.
pub(crate) fn unsigned(data_directory: &Path, jar: &Path) -> PathBuf {
    let copy = || {
        let name = jar.file_name()?.to_str().filter(|name| name.starts_with("azure-functions-java-library-"))?;
        let key = Fingerprint::default().file(jar).finish();
        let copy = data_directory.join("libraries").join(format!("{}-{name}", &key[..16]));
        if !copy.is_file() {
            Jar::read(jar, |entry| !entry.starts_with("META-INF/")).and_then(|classes| classes.write(&copy)).ok()?;
        }
        Some(copy)
    };
    copy().unwrap_or_else(|| jar.to_owned())
}

/// Takes them from Maven's local repository, or has the user's own build tool download them.
pub(crate) fn ensure(context: &Context, jdk: &Jdk, app: &Path) -> Result<()> {
    let wanted = jars(context.data_directory());
    if wanted.iter().all(|jar| jar.is_file()) {
        return Ok(());
    }
    let repository = std::env::home_dir().unwrap_or_default().join(".m2/repository");
    let mut found = LIBRARIES.map(|library @ [group, name, version]| {
        repository.join(group.replace('.', "/")).join(name).join(version).join(file_name(library))
    });
    let scratch = tempfile::tempdir()?;
    if !found.iter().all(|jar| jar.is_file()) {
        context.progress("Downloading the Java worker's libraries");
        download(context, jdk, app, scratch.path())?;
        found = LIBRARIES.map(|library| scratch.path().join(file_name(library)));
    }
    fs_err::create_dir_all(context.data_directory().join("libraries"))?;
    for (from, to) in found.iter().zip(&wanted).filter(|(_, to)| !to.is_file()) {
        func_files::write_atomically(to, &fs_err::read(from)?)?;
    }
    Ok(())
}

fn download(context: &Context, jdk: &Jdk, app: &Path, into: &Path) -> Result<()> {
    let names = LIBRARIES.map(|library| library.join(":")).join(", ");
    // A staged app lies three folders below its project, whose wrapper may be the only build tool here.
    let project = app.ancestors().take(4).find(|folder| project::build_file(folder).is_some());
    let project = project.and_then(|folder| Project::find(folder, &Default::default()).ok()?);
    let own = project.and_then(|project| Some((project.tool, project.command().ok()?)));
    let on_path = |(tool, name)| Some((tool, std::process::Command::new(which::which(name).ok()?)));
    let found = own.or_else(|| [(Tool::Maven, "mvn"), (Tool::Gradle, "gradle")].into_iter().find_map(on_path));
    let (tool, mut command) = found.ok_or_else(|| {
        UserError::new("neither `mvn` nor `gradle` is on PATH, and the Java worker needs one to download its libraries")
            .hint("Install Maven from https://maven.apache.org")
    })?;
    command.env(JAVA_HOME, &jdk.home);
    let fetched = match tool {
        Tool::Maven => maven::fetch(context, command, &LIBRARIES, into),
        Tool::Gradle => gradle::fetch(context, command, &LIBRARIES, into),
    };
    context.cancellation().check()?;
    fetched.map_err(|error| {
        UserError::new(format!("cannot download the Java worker's libraries: {error}"))
            .hint(format!("Maven Central, or the mirror in your settings, is needed once for {names}"))
            .into()
    })
}
