//! Running Gradle.

use std::{path::Path, process::Command};

use anyhow::{Context as _, Result};
use func_workload_sdk::Context;

use crate::{layout::Layout, project::Project};

const INIT_SCRIPT: (&str, &str) = ("func.init.gradle", include_str!("../scripts/func.init.gradle"));
/// Neither Gradle's daemon nor Kotlin's may outlive `func`, and our task reads the project while it runs.
const SWITCHES: [&str; 5] = [
    "--no-daemon",
    "--console=plain",
    "-Pkotlin.compiler.execution.strategy=in-process",
    "-Dorg.gradle.configuration-cache=false",
    "-DallowTelemetry=false",
];

fn build(context: &Context, project: &Project, arguments: &[&str]) -> Result<()> {
    let script = func_stack::unpack(context.data_directory(), &[INIT_SCRIPT])?.join(INIT_SCRIPT.0);
    let mut gradle = project.command()?;
    gradle.args(SWITCHES).arg("--init-script").arg(script).arg("--project-dir").arg(&project.module).args(arguments);
    context.progress("Building with Gradle");
    context.run(&mut gradle).map_err(|error| project.explain(error))
}

pub(crate) fn package(context: &Context, project: &Project) -> Result<()> {
    build(context, project, &["jar", "azureFunctionsPackage"])
}

pub(crate) fn compile(context: &Context, project: &Project) -> Result<Layout> {
    let scratch = tempfile::tempdir()?;
    let answer = scratch.path().join("layout.json");
    let properties = [("module", &project.module), ("answer", &answer)];
    let [module, file] = properties.map(|(name, path)| format!("-Dfunc.{name}={}", path.display()));
    build(context, project, &["--quiet", "funcDescribe", &module, &file])?;
    serde_json::from_slice(&fs_err::read(answer)?).context("cannot read what Gradle said about the app")
}

/// Copies libraries into a folder. The user's init scripts apply, and may name a mirror.
pub(crate) fn fetch(context: &Context, mut gradle: Command, libraries: &[[&str; 3]], into: &Path) -> Result<()> {
    let dependencies: String =
        libraries.iter().map(|parts| format!("    worker '{}@jar'\n", parts.join(":"))).collect();
    let script = format!(
        "repositories {{ mavenCentral() }}\nconfigurations {{ worker }}\ndependencies {{\n{dependencies}}}\n\
         tasks.register('fetch') {{ doLast {{ project.copy {{ from configurations.worker; into projectDir }} }} }}\n"
    );
    fs_err::write(into.join("build.gradle"), script)?;
    fs_err::write(into.join("settings.gradle"), "rootProject.name = 'worker'\n")?;
    context.run(gradle.args(SWITCHES).args(["--quiet", "fetch", "--project-dir"]).arg(into))
}
