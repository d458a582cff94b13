//! The subcommands of `func workload`.

use std::{ffi::OsString, path::PathBuf};

use clap::{
    ArgGroup, Args, Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use func_nuget::Version;
use func_project::RollForward;

#[derive(Args)]
#[command(arg_required_else_help = true)]
pub(crate) struct WorkloadArgs {
    #[command(subcommand)]
    pub(crate) command: Option<WorkloadCommand>,
    /// Print the workload set in effect, or a fingerprint of the versions
    #[arg(long)]
    pub(crate) version: bool,
    /// Show the CLI, its homes and the workloads in effect
    #[arg(long)]
    pub(crate) info: bool,
    /// Print JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

#[derive(Subcommand)]
pub(crate) enum WorkloadCommand {
    /// List the installed workloads
    List {
        /// Include the versions that are not active
        #[arg(short, long)]
        all_versions: bool,
    },
    /// Find workloads in the sources
    Search {
        /// Words to look for in ids, aliases and descriptions
        query: Vec<String>,
        #[command(flatten)]
        feeds: FeedArgs,
    },
    /// Install workloads
    #[command(after_help = "Workloads run with your privileges, unsandboxed, and signatures are not checked. \
                            Install only what you trust.")]
    Install(InstallArgs),
    /// Remove a workload's active version
    #[command(alias = "remove")]
    Uninstall(UninstallArgs),
    /// Move to newer versions, keeping the old ones beside them
    Update(UpdateArgs),
    /// Show which workloads have a newer version
    Outdated(FeedArgs),
    /// Describe a workload
    Info {
        /// An alias or a package id
        id: String,
        #[command(flatten)]
        feeds: FeedArgs,
    },
    /// Make an installed version the active one
    Use {
        /// An alias or a package id
        id: String,
        /// The version
        version: Version,
    },
    /// Go back to the previous version, or to a point in the history
    #[command(group = ArgGroup::new("target").required(true))]
    Rollback {
        /// An alias or a package id
        #[arg(group = "target")]
        id: Option<String>,
        /// Return to the state after this change in the history
        #[arg(long, value_name = "N", group = "target")]
        to: Option<u64>,
        #[command(flatten)]
        sources: SourceArgs,
    },
    /// Remove the versions that are neither active nor pinned here
    Prune {
        /// An alias or a package id [default: every workload]
        id: Option<String>,
    },
    /// List the changes to the home
    History,
    /// Pin a workload or a set in func.json
    Pin(PinArgs),
    /// Remove a pin from func.json
    #[command(group = ArgGroup::new("target").required(true))]
    Unpin {
        /// An alias or a package id
        #[arg(group = "target")]
        id: Option<String>,
        /// Remove the pin of the workload set
        #[arg(long, group = "target")]
        set: bool,
    },
    /// Install what func.json asks for
    Restore {
        /// Install into the first relative entry of `paths`
        #[arg(long)]
        local: bool,
        #[command(flatten)]
        sources: SourceArgs,
    },
    /// Show which version would run here, and why
    Which {
        /// An alias or a package id
        id: String,
    },
    /// Work with workload sets
    #[command(subcommand)]
    Set(SetCommand),
    /// Run a command of one workload, when several claim its name
    Run {
        /// An alias or a package id
        id: String,
        /// The command and its arguments
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<OsString>,
    },
    /// Start writing a workload
    New(NewWorkloadArgs),
    /// Test a workload against the protocol
    Check(FolderArgs),
    /// Use a workload's folder without packing it
    Link(FolderArgs),
    /// Stop using a linked folder
    Unlink {
        /// Its alias, package id or folder
        #[arg(default_value = ".")]
        id: String,
    },
    /// Write a workload's folder as a .nupkg
    Pack {
        #[command(flatten)]
        folder: FolderArgs,
        /// A folder for the package, or a path that ends in .nupkg [default: the working directory]
        #[arg(short, long, value_name = "PATH")]
        output: Option<PathBuf>,
    },
}

#[derive(Args, Default)]
pub(crate) struct SourceArgs {
    /// A feed, folder or .nupkg to use in place of all other sources
    #[arg(long)]
    pub(crate) source: Vec<String>,
}

#[derive(Args)]
pub(crate) struct FeedArgs {
    #[command(flatten)]
    pub(crate) sources: SourceArgs,
    /// Consider prerelease versions
    #[arg(long, visible_alias = "prerelease")]
    pub(crate) include_prereleases: bool,
}

#[derive(Args)]
pub(crate) struct InstallArgs {
    /// Aliases, package ids or .nupkg files
    #[arg(value_name = "ID", required_unless_present_any = ["set", "version"])]
    pub(crate) ids: Vec<String>,
    /// The version [default: the latest stable one]
    #[arg(short, long)]
    pub(crate) version: Option<Version>,
    /// Take ID as a package id, never as an alias
    #[arg(short, long)]
    pub(crate) exact: bool,
    /// Fetch the package again even if that version is installed
    #[arg(short, long)]
    pub(crate) force: bool,
    /// Install the members of a workload set beside the active versions
    #[arg(long, value_name = "VERSION", conflicts_with_all = ["ids", "version"])]
    pub(crate) set: Option<Version>,
    #[command(flatten)]
    pub(crate) feeds: FeedArgs,
}

#[derive(Args)]
pub(crate) struct UninstallArgs {
    /// Aliases or package ids
    #[arg(value_name = "ID", required = true)]
    pub(crate) ids: Vec<String>,
    /// Remove this version instead
    #[arg(short, long)]
    pub(crate) version: Option<Version>,
    /// Remove every version
    #[arg(short, long, conflicts_with = "version")]
    pub(crate) all_versions: bool,
    /// Take ID as a package id, never as an alias
    #[arg(short, long)]
    pub(crate) exact: bool,
}

#[derive(Args)]
#[command(group = ArgGroup::new("target").required(true))]
pub(crate) struct UpdateArgs {
    /// An alias or a package id
    #[arg(group = "target")]
    pub(crate) id: Option<String>,
    /// Update every workload, to the newest set if a source has one
    #[arg(long, group = "target")]
    pub(crate) all: bool,
    /// Move every installed member up or down to this workload set
    #[arg(long, value_name = "SET", group = "target")]
    pub(crate) version: Option<Version>,
    /// Allow a new major version
    #[arg(long)]
    pub(crate) major: bool,
    /// Remove the superseded versions afterwards
    #[arg(long)]
    pub(crate) prune: bool,
    /// Take ID as a package id, never as an alias
    #[arg(short, long)]
    pub(crate) exact: bool,
    #[command(flatten)]
    pub(crate) feeds: FeedArgs,
}

#[derive(Args)]
#[command(group = ArgGroup::new("target").required(true))]
pub(crate) struct PinArgs {
    /// An alias or a package id
    #[arg(group = "target")]
    pub(crate) id: Option<String>,
    /// Pin a workload set [default: the one in effect]
    #[arg(long, value_name = "VERSION", group = "target", conflicts_with = "roll_forward")]
    pub(crate) set: Option<Option<Version>>,
    /// The version [default: the active one]
    #[arg(short, long)]
    pub(crate) version: Option<Version>,
    /// Which other versions will do [default: patch]
    #[arg(long, value_name = "POLICY", ignore_case = true, value_parser = policy_parser())]
    pub(crate) roll_forward: Option<RollForward>,
}

fn policy_parser() -> impl TypedValueParser<Value = RollForward> {
    PossibleValuesParser::new(RollForward::ALL.map(|(name, _)| name))
        .try_map(|name| RollForward::parse(&name).ok_or("unknown policy"))
}

#[derive(Subcommand)]
pub(crate) enum SetCommand {
    /// Pack the versions in effect as a set, for a team's own feed
    #[command(group = ArgGroup::new("number").required(true))]
    Create {
        /// The set's version, of up to four parts
        #[arg(value_name = "VERSION", group = "number")]
        set_version: Option<Version>,
        /// The same, as a flag
        #[arg(short, long, group = "number")]
        version: Option<Version>,
        /// A folder for the package, or a path that ends in .nupkg [default: the working directory]
        #[arg(short, long, value_name = "PATH")]
        output: Option<PathBuf>,
    },
}

#[derive(Args)]
pub(crate) struct NewWorkloadArgs {
    /// The workload's name, which is also its folder, alias and command
    pub(crate) name: PathBuf,
    /// rust, python or node
    #[arg(short, long)]
    pub(crate) language: Option<String>,
    /// What it adds: a command (the default), or a trigger, an input and an output
    #[arg(long, value_parser = ["command", "binding"])]
    pub(crate) kind: Option<String>,
    /// Overwrite files that exist with other content
    #[arg(long)]
    pub(crate) force: bool,
    /// Show what would be written, and write nothing
    #[arg(long)]
    pub(crate) dry_run: bool,
}

#[derive(Args)]
pub(crate) struct FolderArgs {
    /// The workload's folder; `check` also takes a .nupkg
    #[arg(default_value = ".")]
    pub(crate) path: PathBuf,
    /// Do not run the `build` command of workload.json first
    #[arg(long)]
    pub(crate) no_build: bool,
}
