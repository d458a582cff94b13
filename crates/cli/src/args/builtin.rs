//! The built-in commands. Their doc comments are the help text and the reference.

use std::{net::IpAddr, path::PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum};
use func_nuget::Version;

use super::workload::{SourceArgs, WorkloadArgs};

/// The hidden command that the detached update check runs.
pub(crate) const CHECK_FOR_UPDATES: &str = "check-for-updates";
pub(crate) const HELP_WITH_TEMPLATE: &str = "help-with-template";

/// Create, run and pack Azure Functions apps
#[derive(Parser)]
#[command(name = "func", version = func_store::CLI_VERSION, max_term_width = crate::ui::HELP_WIDTH)]
#[command(disable_help_subcommand = true, args_override_self = true)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Option<Builtin>,
    /// Show the CLI, its homes and the workloads in effect
    #[arg(long)]
    pub(crate) info: bool,
    /// With --info: print JSON
    #[arg(long, requires = "info", hide = true)]
    pub(crate) json: bool,
    // The next three are read before parsing, and declared here for the help.
    /// Show debug messages, and the workload behind each command in the help
    #[arg(long, global = true, help_heading = "Global options")]
    verbose: bool,
    /// Show every message to and from workloads, with secrets masked
    #[arg(id = "trace-rpc", long, global = true, help_heading = "Global options")]
    trace_rpc: bool,
    /// Change to this folder first
    #[arg(
        id = "script-root",
        long,
        global = true,
        alias = "prefix",
        value_name = "DIR",
        help_heading = "Global options"
    )]
    script_root: Option<PathBuf>,
}

#[derive(Subcommand)]
pub(crate) enum Builtin {
    /// Create a project
    Init(InitArgs),
    /// Add a function from a template
    New(NewArgs),
    /// Run the app on this machine
    Start(StartArgs),
    /// Build the app and zip it for deployment
    Pack(PackArgs),
    /// Read and edit local.settings.json
    #[command(subcommand)]
    Settings(SettingsCommand),
    /// Install, update, pin and write workloads
    Workload(WorkloadArgs),
    /// Install the workloads that this project needs
    Setup(SetupArgs),
    /// Check the installation and the project
    Doctor(DoctorArgs),
    /// Print a shell's completion script
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
    #[command(hide = true, name = CHECK_FOR_UPDATES)]
    CheckForUpdates,
}

#[derive(Args, Clone, Default)]
pub(crate) struct StackArg {
    /// The project's stack, such as python or node
    #[arg(short, long, alias = "worker-runtime")]
    pub(crate) stack: Option<String>,
}

#[derive(Args, Clone, Default)]
pub(crate) struct ScaffoldArgs {
    /// The files of the plan to write, when not all are wanted.
    #[arg(skip)]
    pub(crate) only: Option<&'static [&'static str]>,
    /// The language, where the stack has several
    #[arg(short, long)]
    pub(crate) language: Option<String>,
    /// Overwrite files that exist with other content
    #[arg(long)]
    pub(crate) force: bool,
    /// Show what would be written, and write nothing
    #[arg(long)]
    pub(crate) dry_run: bool,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct InitArgs {
    /// The project's folder, created if needed [default: the working directory]
    #[arg(value_name = "DIR")]
    pub(crate) directory: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) stack: StackArg,
    /// The project's name [default: the folder's]
    #[arg(short, long)]
    pub(crate) name: Option<String>,
    /// Write only the Dockerfile and .dockerignore
    #[arg(long)]
    pub(crate) docker_only: bool,
    #[command(flatten)]
    pub(crate) scaffold: ScaffoldArgs,
}

#[derive(Args)]
#[command(after_help = "A template may take more options, such as --authlevel; --help after --template shows them.")]
pub(crate) struct NewArgs {
    /// The template, such as "HTTP trigger"; case and spaces do not matter
    #[arg(short, long)]
    pub(crate) template: Option<String>,
    /// The function's name
    #[arg(short, long)]
    pub(crate) name: Option<String>,
    /// List the templates, or with --template, its options
    #[arg(long)]
    pub(crate) list: bool,
    /// What `--help` becomes beside a template, whose options only a running workload knows
    #[arg(long = HELP_WITH_TEMPLATE, hide = true)]
    pub(crate) with_help: bool,
    #[command(flatten)]
    pub(crate) stack: StackArg,
    #[command(flatten)]
    pub(crate) scaffold: ScaffoldArgs,
}

#[derive(Args)]
pub(crate) struct PackArgs {
    /// The project's folder [default: the project around the working directory]
    #[arg(value_name = "DIR")]
    pub(crate) directory: Option<PathBuf>,
    /// A folder for the zip, or a path that ends in .zip [default: the working directory]
    #[arg(short, long, value_name = "PATH")]
    pub(crate) output: Option<PathBuf>,
    /// Pack the files as they are, installing and building nothing
    #[arg(long)]
    pub(crate) no_build: bool,
    #[command(flatten)]
    pub(crate) stack: StackArg,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args, Clone, Default)]
pub(crate) struct StartArgs {
    /// The project's folder [default: the project around the working directory]
    #[arg(value_name = "DIR")]
    pub(crate) directory: Option<PathBuf>,
    /// The port; 0 picks a free one [default: Host.LocalHttpPort, else 7071]
    #[arg(short, long)]
    pub(crate) port: Option<u16>,
    /// The address to listen on [default: Host.LocalHttpAddress, else 127.0.0.1]
    #[arg(long, value_parser = parse_address)]
    pub(crate) address: Option<IpAddr>,
    #[command(flatten)]
    pub(crate) stack: StackArg,
    /// The host workload, such as host-microsoft
    #[arg(long, value_name = "ID")]
    pub(crate) host: Option<String>,
    /// An installed version of the host, in place of the pinned or active one
    #[arg(long, value_name = "VERSION")]
    pub(crate) host_version: Option<Version>,
    /// Install and build nothing
    #[arg(long)]
    pub(crate) no_build: bool,
    /// Do not reload when a file is saved
    #[arg(long)]
    pub(crate) no_watch: bool,
    /// Read settings from a file of NAME=value lines; they win over local.settings.json
    #[arg(long, value_name = "FILE")]
    pub(crate) env_file: Vec<PathBuf>,
    /// How to print what the host does; compact needs a terminal, and json is one event a line
    #[arg(long, value_name = "FORMAT", default_value = "compact", ignore_case = true)]
    pub(crate) output: Format,
    /// The same as --output json
    #[arg(long)]
    pub(crate) json: bool,
    /// List the app's functions and exit
    #[arg(long)]
    pub(crate) list: bool,
    /// With --list: exit with 1 if a function cannot run
    #[arg(long, requires = "list")]
    pub(crate) fail_on_error: bool,
    /// Passed to the host as they are
    #[arg(last = true, value_name = "HOST_ARGS")]
    pub(crate) host_arguments: Vec<String>,
}

impl StartArgs {
    pub(crate) fn wants_json(&self) -> bool {
        self.json || self.output == Format::Json
    }
}

#[derive(Clone, Copy, PartialEq, Default, ValueEnum)]
pub(crate) enum Format {
    #[default]
    Compact,
    Plain,
    Json,
}

pub(crate) fn parse_address(text: &str) -> Result<IpAddr, &'static str> {
    let address = if text.eq_ignore_ascii_case("localhost") { "127.0.0.1" } else { text.trim_matches(['[', ']']) };
    address.parse().map_err(|_| "expected an IP address, such as 127.0.0.1 or 0.0.0.0")
}

#[derive(Subcommand)]
pub(crate) enum SettingsCommand {
    /// Add or change a setting
    Add {
        #[command(flatten)]
        setting: SettingArgs,
        /// The value; asked for, without echo, when left out
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
    },
    /// Scripts run this after `fetch-app-settings`, which in Core Tools v4 may encrypt
    #[command(hide = true)]
    Decrypt,
    /// Remove a setting
    #[command(visible_alias = "remove")]
    Delete(SettingArgs),
    /// List the settings, with their values hidden
    List {
        /// Show the values
        #[arg(short = 'a', long, alias = "showValue")]
        show_value: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Args)]
pub(crate) struct SettingArgs {
    /// The setting's name
    pub(crate) name: String,
    /// Use the ConnectionStrings section instead of Values
    #[arg(long, alias = "connectionString")]
    pub(crate) connection_string: bool,
}

#[derive(Args)]
pub(crate) struct SetupArgs {
    /// The project's folder [default: the project around the working directory]
    #[arg(value_name = "DIR")]
    pub(crate) directory: Option<PathBuf>,
    /// Install this stack, such as python or node, in place of the project's; may be repeated
    #[arg(short, long, alias = "features", value_delimiter = ',')]
    pub(crate) stack: Vec<String>,
    /// Do not build and load the app, which runs its code, to find its bindings
    #[arg(long)]
    pub(crate) no_load: bool,
    #[command(flatten)]
    pub(crate) sources: SourceArgs,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct DoctorArgs {
    /// Rebuild the registry, install damaged workloads again and sweep leftovers
    #[arg(long)]
    pub(crate) fix: bool,
    /// Do not load the app, which runs its code, to find what will fail in Azure
    #[arg(long)]
    pub(crate) no_load: bool,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}
