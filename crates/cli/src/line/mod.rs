//! From the words on the command line to the command that they name.

pub(crate) mod foreign_flags;
mod spelling;
mod split;

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::Result;
use clap::{ArgMatches, FromArgMatches, Subcommand, builder::StyledStr};
use func_protocol::UserError;
use func_store::Catalog;

use crate::{
    args::{self, Builtin, Cli},
    extended,
    hints::migration,
    options,
};

pub(crate) fn asks_for_version(arguments: &[OsString]) -> bool {
    let [only] = arguments else { return false };
    let word = only.to_string_lossy().to_lowercase();
    word == "-v" || word.trim_start_matches('-') == "version"
}

/// The arguments, with the flags that apply to every command already read.
pub(crate) struct Line {
    pub(crate) globals: Globals,
    words: Vec<OsString>,
}

#[derive(Default)]
pub(crate) struct Globals {
    pub(crate) verbose: bool,
    pub(crate) trace_rpc: bool,
    pub(crate) script_root: Option<PathBuf>,
}

pub(crate) enum Invocation {
    Help(StyledStr),
    Info {
        json: bool,
    },
    /// `extra` holds the flags that a workload may declare.
    Builtin {
        command: Box<Builtin>,
        name: String,
        extra: Vec<OsString>,
    },
    /// Words that start with a name which is not built in.
    Contributed(Vec<OsString>),
}

impl Invocation {
    /// The command, without anything that the user may have made up.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Help(_) => "help".into(),
            Self::Info { .. } => "info".into(),
            Self::Builtin { name, .. } => name.clone(),
            Self::Contributed(_) => "contributed".into(),
        }
    }
}

impl Line {
    /// `catalog` gives the workloads as seen from a folder.
    pub(crate) fn read(
        arguments: Vec<OsString>,
        catalog: impl Fn(&Path) -> Option<Catalog>,
    ) -> Result<Self, UserError> {
        let (mut globals, mut words) = (Globals::default(), Vec::new());
        let mut arguments = spelling::restore_star(arguments).into_iter().peekable();
        while let Some(argument) = arguments.next() {
            // A contributed command may declare an option of the same name, so after its name the flag stays too.
            let kept = (!words.is_empty()).then(|| argument.clone());
            let text = argument.to_string_lossy();
            let (flag, value) = text.split_once('=').map_or((&*text, None), |(flag, value)| (flag, Some(value)));
            match (flag, value) {
                ("--verbose", None) => globals.verbose = true,
                ("--trace-rpc", None) => globals.trace_rpc = true,
                // Microsoft's v5 has this name for `start`. A workload's own `run` comes first.
                ("run", None) if words.is_empty() || words == ["help"] => {
                    let catalog = catalog(globals.script_root.as_deref().unwrap_or(Path::new(".")));
                    let is_taken = catalog.is_some_and(|catalog| extended::has_command(&catalog, "run"));
                    words.push(if is_taken { "run" } else { "start" }.into());
                    continue;
                }
                // In v4 a value that starts with a hyphen comes after `--`, and more flags may follow it.
                ("--language-worker", None)
                    if words.first().is_some_and(args::is_builtin) && arguments.next_if_eq("--").is_some() =>
                {
                    let value =
                        arguments.next().ok_or_else(|| UserError::usage("`--language-worker` needs a value"))?;
                    words.push([argument, value].join("=".as_ref()));
                    continue;
                }
                ("--script-root" | "--prefix", _) if words.first().is_none_or(args::is_builtin) => {
                    let folder = value.map(OsString::from).or_else(|| arguments.next());
                    globals.script_root =
                        Some(folder.ok_or_else(|| UserError::usage(format!("`{flag}` needs a folder")))?.into());
                    continue;
                }
                _ => {
                    let is_last_flag = argument == "--";
                    words.push(argument);
                    if is_last_flag {
                        words.extend(arguments.by_ref());
                    }
                    continue;
                }
            }
            words.extend(kept);
        }
        Ok(Self { globals, words: spelling::modernise(words) })
    }

    /// The command line with the credentials and query of any URL left out.
    pub(crate) fn without_secrets(&self) -> String {
        let redact = |word: &OsString| {
            let word = word.to_string_lossy();
            let Some((scheme, rest)) = word.split_once("://") else { return word.into_owned() };
            let rest = rest.rsplit('@').next().unwrap_or(rest);
            format!("{scheme}://{}", rest.split(['?', '#']).next().unwrap_or(rest))
        };
        ["func".to_owned()].into_iter().chain(self.words.iter().map(redact)).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn parse(&self, catalog: impl Fn() -> Option<Catalog>) -> Result<Invocation> {
        let first = self.words.first().map(|word| word.to_string_lossy()).unwrap_or_default();
        let mut command = args::command();
        if matches!(&*first, "" | "--help" | "-h") {
            let command = &mut extended::with_summaries(command, catalog().as_ref(), self.globals.verbose);
            return Ok(Invocation::Help(command.render_help()));
        }
        if !first.starts_with('-') && !Builtin::has_subcommand(&first) {
            return Ok(Invocation::Contributed(self.words.clone()));
        }
        if let Some(error) = migration::advice(&leading_words(&self.words), true) {
            return Err(error.into());
        }
        let (mut own, mut extra) = (self.words.clone(), Vec::new());
        if let Some(subcommand) = command.find_subcommand(&*first) {
            own = options::respell(
                &own,
                subcommand.get_arguments().filter_map(clap::Arg::get_long).collect::<Vec<_>>().into_iter(),
            );
            let is_help = |word: &OsString| word == "--help" || word == "-h";
            if first == "new" && names_a_template(&own) {
                let hidden = OsString::from(format!("--{}", args::HELP_WITH_TEMPLATE));
                own.iter_mut().filter(|word| is_help(word)).for_each(|word| word.clone_from(&hidden));
            }
            if own.iter().take_while(|word| *word != "--").any(is_help) {
                command = extended::with_options(command, catalog().as_ref());
            } else if args::takes_workload_options(&first) {
                let declared =
                    || catalog().map(|catalog| extended::declared_options(&catalog, &first)).unwrap_or_default();
                own = foreign_flags::translate(subcommand, &own, declared)?;
                (own, extra) = split::split(subcommand, &own, declared);
            }
        }
        let matches = command.try_get_matches_from([OsString::from("func")].into_iter().chain(own))?;
        let cli = Cli::from_arg_matches(&matches)?;
        Ok(match cli.command {
            Some(command) => {
                Invocation::Builtin { command: Box::new(command), name: path_of(&matches).join(" "), extra }
            }
            None if cli.info => Invocation::Info { json: cli.json },
            None => Invocation::Help(args::command().render_help()),
        })
    }
}

fn names_a_template(words: &[OsString]) -> bool {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
    words.iter().any(|word| word.starts_with("--template="))
        || words.windows(2).any(|pair| matches!(&*pair[0], "-t" | "--template") && !pair[1].starts_with('-'))
}

/// The words before the first flag that is not a global one.
pub(crate) fn leading_words(words: &[OsString]) -> Vec<&str> {
    let words =
        words.iter().map_while(|word| word.to_str()).filter(|word| !["--verbose", "--trace-rpc"].contains(word));
    words.take_while(|word| !word.starts_with('-')).collect()
}

/// The names of the subcommands that were chosen, outermost first.
fn path_of(matches: &ArgMatches) -> Vec<&str> {
    std::iter::successors(matches.subcommand(), |(_, matches)| matches.subcommand()).map(|(name, _)| name).collect()
}
