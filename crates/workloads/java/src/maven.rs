//! Running Maven.

use std::{path::Path, process::Command};

use anyhow::Result;
use func_workload_sdk::Context;

use crate::{effective_pom, layout::Layout, project::Project};

const DEPENDENCY_PLUGIN: &str = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1";
const HELP_PLUGIN: &str = "org.apache.maven.plugins:maven-help-plugin:3.5.1";
/// Without a bundle in host.json, the plug-in would call `func extensions install`. Kotlin's daemon would outlive us.
const SWITCHES: [&str; 3] =
    ["-DallowTelemetry=false", "-Dfunctions.skipInstallExtensions=true", "-Dkotlin.compiler.daemon=false"];

fn build(context: &Context, project: &Project, arguments: &[&str]) -> Result<()> {
    let mut maven = project.command()?;
    // A build is over before the optimising compiler pays off. The user's own options come later, and win.
    maven.env("MAVEN_OPTS", format!("-XX:TieredStopAtLevel=1 {}", std::env::var("MAVEN_OPTS").unwrap_or_default()));
    maven.arg("--batch-mode").args(arguments).args(SWITCHES);
    if let Some(module) = project.module.strip_prefix(&project.root).ok().filter(|_| project.module != project.root) {
        maven.arg("--projects").arg(module).arg("--also-make");
    }
    context.progress("Building with Maven");
    context.run(&mut maven).map_err(|error| project.explain(error))
}

pub(crate) fn package(context: &Context, project: &Project) -> Result<()> {
    build(context, project, &["clean", "package", "-DskipTests"])
}

/// Compiles the app. `known` is its layout, if the build files are as they were.
pub(crate) fn compile(context: &Context, project: &Project, known: Option<&Layout>) -> Result<Layout> {
    if let Some(layout) = known {
        return build(context, project, &["--quiet", "process-classes"]).map(|()| layout.clone());
    }
    let answers = tempfile::tempdir()?;
    let pom = answers.path().join("effective.xml");
    let list = answers.path().join("${project.groupId}_${project.artifactId}");
    // Listing resolves the tests' dependencies too, and a module's test jar counts as built only after this phase.
    let arguments = [
        "--quiet",
        "test-compile",
        "-Dmaven.test.skip=true",
        &format!("{DEPENDENCY_PLUGIN}:list"),
        &format!("-DoutputFile={}", list.display()),
        "-DoutputAbsoluteArtifactFilename=true",
        "-DoutputEncoding=UTF-8",
        &format!("{HELP_PLUGIN}:effective-pom"),
        &format!("-Doutput={}", pom.display()),
    ];
    build(context, project, &arguments)?;
    let mut layout = effective_pom::read(&pom, answers.path(), &project.module)?;
    // The effective POM does not show what the command line overrides.
    let config = std::fs::read_to_string(project.root.join(".mvn/maven.config")).unwrap_or_default();
    let overrides = ["MAVEN_ARGS", "MAVEN_OPTS"].into_iter().flat_map(std::env::var).chain([config]);
    if overrides.into_iter().any(|text| text.contains("maven.compiler")) {
        layout.modules.iter_mut().for_each(|module| module.javac = None);
    }
    Ok(layout)
}

/// Copies libraries into a folder, through whatever mirror the user's settings name.
pub(crate) fn fetch(context: &Context, mut maven: Command, libraries: &[[&str; 3]], into: &Path) -> Result<()> {
    let dependency = |[group, name, version]: &[&str; 3]| {
        format!(
            "<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId><version>{version}</version></dependency>"
        )
    };
    let pom = format!(
        "<project><modelVersion>4.0.0</modelVersion><groupId>func</groupId><artifactId>worker</artifactId>\
         <version>1</version><dependencies>{}</dependencies></project>",
        libraries.iter().map(dependency).collect::<String>()
    );
    fs_err::write(into.join("pom.xml"), pom)?;
    maven.args(["--batch-mode", "--quiet", "--file"]).arg(into.join("pom.xml"));
    maven.arg(format!("{DEPENDENCY_PLUGIN}:copy-dependencies")).arg(format!("-DoutputDirectory={}", into.display()));
    context.run(maven.arg("-DexcludeTransitive=true"))
}
