//! Launches Microsoft's own host, from its content packages or from an install of Core Tools v4.

mod admin;
mod core_tools;
mod index;
mod log;
mod packages;
mod routes;
mod supervise;

use anyhow::Result;
use func_workload_sdk::{Context, Exit, HostIndex, HostLauncher, HostRun, OptionSpec, UserError, Workload};
use packages::Packages;

/// The environment variables that it reads, for the reference.
pub const VARIABLES: [(&str, &str); 2] = [
    (packages::OVERRIDE, "A folder with Microsoft's host, which `host-microsoft` uses in place of the host package."),
    (core_tools::OVERRIDE, "The `func` of Core Tools v4, which `host-microsoft` uses in place of looking for one."),
];

pub fn workload() -> Workload {
    Workload::new("host-microsoft")
        .bundled_as("Azure.Functions.Cli.Workload.HostMicrosoft", env!("CARGO_PKG_VERSION"))
        .display_name("Microsoft's host")
        .description("Runs apps on Microsoft's host: .NET, Java, PowerShell, and every binding")
        .host_launcher(HostLauncher { options: options(), ..HostLauncher::default() }, run)
        .host_index(|_: &Context, request: HostIndex| index::read(&request))
}

fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::string("cors", "Origins that browsers may call from, separated by commas, or * (Core Tools only)"),
        OptionSpec::flag("cors-credentials", "Let those origins send cookies and credentials (Core Tools only)"),
        OptionSpec::string("functions", "Run only these functions").multiple(),
        OptionSpec::flag("enableAuth", "Require keys, as Azure does"),
        OptionSpec::flag("useHttps", "Serve HTTPS (Core Tools only)"),
        OptionSpec::string("language-worker", "Arguments for the language worker"),
        OptionSpec::choice(
            "user-log-level",
            "The lowest level of the app's own logs to show",
            &["Trace", "Debug", "Information", "Warning", "Error", "Critical", "None"],
        ),
        OptionSpec::flag("dotnet-isolated-debug", "Make the .NET worker wait for a debugger"),
        OptionSpec::flag("enable-json-output", "Make the .NET worker report its process id as JSON"),
        OptionSpec::string("json-output-file", "Write that report to this file"),
    ]
}

fn run(context: &Context, request: HostRun) -> Result<Exit> {
    let launch = match Packages::find(&request)? {
        Ok(packages) => packages.launch(context, &request)?,
        Err(missing) => match core_tools::find(context) {
            Some(install) => install.launch(context, &request)?,
            None => {
                let commands: String =
                    missing.iter().map(|arguments| format!("\n  func workload install {arguments}")).collect();
                let error = UserError::new(format!(
                    "Microsoft's host is not installed for `{}` apps",
                    request.app.worker_runtime
                ));
                return Err(error.hint(format!("Install what is missing, or Core Tools v4:{commands}")).into());
            }
        },
    };
    supervise::run(context, &request, launch)
}

/// The names given to `--functions`, which v4 separates by spaces.
fn chosen_functions(request: &HostRun) -> Vec<&str> {
    request
        .options
        .strings("functions")
        .into_iter()
        .flat_map(|names| names.split([',', ' ']))
        .filter(|name| !name.is_empty())
        .collect()
}
