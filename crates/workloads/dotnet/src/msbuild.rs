//! Running a build, and showing only what matters of its output.

use std::{
    path::Path,
    process::{Command, Output},
};

use anyhow::Result;
use func_stack::Fingerprint;
use func_workload_sdk::{Context, Level, UserError};

use crate::{project::Project, sdk};

const MOST_ERRORS: usize = 30;

/// MSBuild reads `;`, `,` and `%` in a value as syntax.
pub(crate) fn property(name: &str, value: impl std::fmt::Display) -> String {
    format!("-p:{name}={}", value.to_string().replace('%', "%25").replace(';', "%3B").replace(',', "%2C"))
}

pub(crate) fn choices(project: &Project) -> Vec<String> {
    let chosen = [("Configuration", &project.configuration), ("TargetFramework", &project.framework)];
    chosen.iter().filter_map(|(name, value)| Some(property(name, value.as_ref()?))).collect()
}

/// The compiler server ends with `func`, so it has a name of its own, which no editor's build would connect to.
pub(crate) fn compiler_server(project: &Project) -> String {
    let place = Fingerprint::default().text(project.file.as_os_str().as_encoded_bytes());
    format!("func-{}", &place.finish()[..16])
}

/// `dotnet build` or `dotnet publish`.
pub(crate) fn command(project: &Project, verb: &str, output: &Path) -> Result<Command> {
    let mut dotnet = sdk::command(project.folder())?;
    dotnet.arg(verb).arg(&project.file).arg("--output").arg(output).args(["--nologo", "-nodeReuse:false"]);
    for (flag, value) in [("--configuration", &project.configuration), ("--framework", &project.framework)] {
        dotnet.args(value.iter().flat_map(|value| [flag, value]));
    }
    dotnet.arg(property("SharedCompilationId", compiler_server(project))).env("MSBUILDTERMINALLOGGER", "off");
    Ok(dotnet)
}

/// Returns what the build said.
pub(crate) fn run(context: &Context, project: &Project, dotnet: &mut Command) -> Result<String> {
    let verb = dotnet.get_args().next().unwrap_or_default().display().to_string();
    context.progress(format!("Building with `dotnet {verb}`"));
    let output = context.capture(dotnet, None)?;
    context.log(Level::Debug, said(&output).trim_end());
    judge(context, project, &output)
}

/// Turns a failure into its errors, and warnings into their number.
pub(crate) fn judge(context: &Context, project: &Project, output: &Output) -> Result<String> {
    if !output.status.success() {
        return Err(failure(context, project, output, "the build failed"));
    }
    let said = said(output);
    match diagnostics(&said, "warning", project.folder()).len() {
        0 => {}
        1 => context.info("The build gave 1 warning; `--verbose` shows it"),
        count => context.info(format!("The build gave {count} warnings; `--verbose` shows them")),
    }
    Ok(said)
}

pub(crate) fn said(output: &Output) -> String {
    func_workload_sdk::decode_output(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

pub(crate) fn failure(context: &Context, project: &Project, output: &Output, what: &str) -> anyhow::Error {
    let said = said(output);
    let mut errors = diagnostics(&said, "error", project.folder());
    if errors.is_empty() {
        return match sdk::unmet(context, project.folder()) {
            Ok(Some(unmet)) => unmet.into(),
            Ok(None) => UserError::new(format!("{what} ({}):\n{}", output.status, said.trim())).into(),
            Err(error) => error,
        };
    }
    if errors.len() > MOST_ERRORS {
        let more = errors.split_off(MOST_ERRORS).len();
        errors.push(format!("and {more} more"));
    }
    UserError::new(format!("{what}:\n{}", errors.join("\n"))).into()
}

/// The lines such as `Orders.cs(3,5): error CS1002: ; expected`, each once. MSBuild repeats them, and adds the project.
fn diagnostics(said: &str, severity: &str, folder: &Path) -> Vec<String> {
    let (inside, leading) = (format!(": {severity} "), format!("{severity} "));
    let prefix = format!("{}{}", folder.display(), std::path::MAIN_SEPARATOR);
    let mut seen = std::collections::HashSet::new();
    let lines = said.lines().map(str::trim).filter(|line| line.contains(&inside) || line.starts_with(&leading));
    let bare = lines.map(|line| match line.rsplit_once(" [") {
        Some((message, project)) if project.ends_with(']') && project.contains("proj") => message,
        _ => line,
    });
    bare.filter(|line| seen.insert(*line)).map(|line| line.strip_prefix(&prefix).unwrap_or(line).to_owned()).collect()
}
