//! The C# compiler alone, with the arguments that the last build gave it.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_workload_sdk::{Context, Level};
use serde::{Deserialize, Serialize};

use super::report::Report;
use crate::{msbuild, outputs, project::Project, sdk};

/// The class by which the source generator makes the app list its own functions.
const REGISTRATION: &[u8] = b"FunctionMetadataProviderAutoStartup";
/// A source generator crashed, so the app may fall back on `functions.metadata`.
const GENERATOR_FAILED: &str = "CS8785";
/// A source or a reference is gone, as after `dotnet clean`.
const MISSING_FILE: [&str; 2] = ["CS2001", "CS0006"];
const SERVER_IDLE_SECONDS: u32 = 4 * 60 * 60;

#[derive(Serialize, Deserialize)]
pub(super) struct Compiler {
    dotnet: PathBuf,
    program: PathBuf,
    arguments: Vec<String>,
    assembly: String,
}

impl Compiler {
    /// `None` unless the build's assembly is just what the compiler wrote, and lists its own functions.
    pub(super) fn of_build(report: &Report, reports: &Path, output: &Path, said: &str) -> Option<Self> {
        let program = report.compiler.clone().filter(|program| program.is_file() && !report.arguments.is_empty())?;
        let dotnet = report.dotnet.clone()?;
        let built = std::fs::read(output.join(&report.assembly)).ok()?;
        (std::fs::read(reports.join("compiled")).ok()? == built && lists_its_functions(&built, said)).then(|| Self {
            dotnet,
            program,
            arguments: report.arguments.clone(),
            assembly: report.assembly.clone(),
        })
    }

    /// Replaces the assembly in `output`. `false` means that only a build can give the right result.
    pub(super) fn run(&self, context: &Context, project: &Project, output: &Path) -> Result<bool> {
        if !self.dotnet.is_file() {
            return Ok(false);
        }
        let response_file = output.with_file_name("compiler.rsp");
        let arguments: Vec<String> = self.arguments.iter().filter_map(|one| redirected(one, output)).collect();
        fs_err::write(&response_file, arguments.join("\n"))?;
        let mut dotnet = sdk::without_profiling(Command::new(&self.dotnet));
        dotnet.arg("exec").arg(&self.program).args(["/noconfig", "/nologo"]).args([
            format!("/shared:{}", msbuild::compiler_server(project)),
            format!("/keepalive:{SERVER_IDLE_SECONDS}"),
            format!("@{}", response_file.display()),
        ]);
        // The client starts the server with this `dotnet`.
        dotnet.env("DOTNET_HOST_PATH", &self.dotnet).current_dir(project.folder());
        context.progress("Compiling");
        let result = context.capture(&mut dotnet, None)?;
        let said = msbuild::said(&result);
        if !said.trim().is_empty() {
            context.log(Level::Debug, said.trim_end());
        }
        let is_our_fault = !said.contains("error CS") || MISSING_FILE.iter().any(|code| said.contains(code));
        if !result.status.success() && is_our_fault {
            return Ok(false);
        }
        if result.status.success() && !lists_its_functions(&fs_err::read(output.join(&self.assembly))?, &said) {
            return Ok(false);
        }
        msbuild::judge(context, project, &result)?;
        // Only a build rewrites it, and an old list must not be taken for the new one.
        func_files::if_found(fs_err::remove_file(output.join(outputs::METADATA)))?;
        Ok(true)
    }
}

fn lists_its_functions(assembly: &[u8], said: &str) -> bool {
    !said.contains(GENERATOR_FAILED) && assembly.windows(REGISTRATION.len()).any(|window| window == REGISTRATION)
}

/// Sends what the compiler writes to `output`, so that MSBuild's own files stay as it left them.
fn redirected(argument: &str, output: &Path) -> Option<String> {
    let (switch, value) = argument.split_once(':').unwrap_or((argument, ""));
    match switch {
        "/out" | "/pdb" | "/doc" => {
            let name = value.trim_matches('"').rsplit(['/', '\\']).next()?;
            Some(format!("{switch}:\"{}\"", output.join(name).display()))
        }
        "/noconfig" | "/refout" => None,
        _ => Some(argument.to_owned()),
    }
}
