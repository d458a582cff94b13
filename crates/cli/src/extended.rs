//! The command tree with what installed workloads add to it, from the registry's cache alone.

use std::collections::{BTreeMap, BTreeSet};

use clap::{Arg, ArgAction, Command, builder::StyledStr};
use func_protocol::{Capabilities, CommandSpec, OptionSpec};
use func_store::{Candidate, Catalog, Entry};

use crate::{
    args::{self, is_builtin},
    options,
    ui::{self, one_line},
};

pub(crate) fn options_for<'a>(capabilities: &'a Capabilities, command: &str) -> &'a [OptionSpec] {
    let options = match command {
        "init" => capabilities.initializer.as_ref().map(|capability| &capability.options),
        "pack" => capabilities.pack.as_ref().map(|capability| &capability.options),
        "start" => match &capabilities.host_launcher {
            Some(launcher) => Some(&launcher.options),
            None => Some(&capabilities.worker_options),
        },
        _ => None,
    };
    options.map_or(&[], Vec::as_slice)
}

/// The flags that any installed workload adds to a built-in command.
pub(crate) fn declared_options(catalog: &Catalog, command: &str) -> Vec<OptionSpec> {
    catalog.all().flat_map(|installed| options_for(installed.entry.capabilities(), command)).cloned().collect()
}

/// Adds those flags to the built-in commands, for help and completions.
pub(crate) fn with_options(root: Command, catalog: Option<&Catalog>) -> Command {
    let candidates = catalog.map(Catalog::candidates).unwrap_or_default();
    let globals = globals(&root);
    root.mut_subcommands(|mut command| {
        for entry in candidates.iter().map(Candidate::entry) {
            let specs = options_for(entry.capabilities(), command.get_name());
            for spec in specs.iter().filter(|spec| !spec.positional && OptionSpec::validate_all(specs).is_ok()) {
                let is_taken = |own: &Arg| own.get_id() == spec.name.as_str() || has_long(own, &spec.name);
                if command.get_arguments().chain(&globals).any(is_taken) {
                    continue;
                }
                let short =
                    spec.short.filter(|&short| command.get_arguments().all(|own| own.get_short() != Some(short)));
                let declares = |other: &&Entry| {
                    options_for(other.capabilities(), command.get_name()).iter().any(|own| own.name == spec.name)
                };
                let owners: Vec<&Entry> = candidates.iter().map(Candidate::entry).filter(declares).collect();
                let heading = format!(
                    "Options of {}",
                    owners.iter().map(|owner| one_line(owner.short_name())).collect::<Vec<_>>().join(", ")
                );
                let shown = merged(spec, &owners, command.get_name());
                command = command.arg(options::argument(&OptionSpec { short, ..shown }).help_heading(heading));
            }
        }
        command
    })
}

/// The help of `func new`, with the options of one template.
pub(crate) fn help_of_new(template: &str, specs: &[OptionSpec]) -> StyledStr {
    let heading = format!("Options of the {} template", one_line(template));
    let is_usable =
        |spec: &&OptionSpec| !spec.positional && shadowed_flags("new", std::slice::from_ref(spec)).is_empty();
    let specs = specs.iter().filter(|_| OptionSpec::validate_all(specs).is_ok()).filter(is_usable);
    let arguments: Vec<Arg> = specs.map(|spec| options::argument(spec).help_heading(heading.clone())).collect();
    let root = args::command().mut_subcommand("new", |command| {
        let is_free = |argument: &Arg| command.get_arguments().all(|own| own.get_id() != argument.get_id());
        match arguments.into_iter().filter(is_free).collect::<Vec<_>>() {
            free if free.is_empty() => command,
            free => command.args(free).after_help(None::<&str>),
        }
    });
    root.try_get_matches_from(["func", "new", "--help"]).err().map(|help| help.render()).unwrap_or_default()
}

fn globals(root: &Command) -> Vec<Arg> {
    root.get_arguments().filter(|argument| argument.is_global_set()).cloned().collect()
}

fn has_long(argument: &Arg, name: &str) -> bool {
    argument.get_long().into_iter().chain(argument.get_all_aliases().unwrap_or_default()).any(|long| long == name)
}

/// The flags among `specs` that a built-in command takes for itself, so that they never reach the workload.
pub(crate) fn shadowed_flags(command: &str, specs: &[OptionSpec]) -> Vec<String> {
    let root = args::command();
    let mut own = globals(&root);
    own.extend(root.find_subcommand(command).into_iter().flat_map(Command::get_arguments).cloned());
    let flags = specs.iter().filter(|spec| !spec.positional).flat_map(|spec| {
        let long = own.iter().any(|own| has_long(own, &spec.name)).then(|| format!("--{}", spec.name));
        let short = spec.short.filter(|&short| own.iter().any(|own| own.get_short() == Some(short)));
        long.into_iter().chain(short.map(|short| format!("-{short}")))
    });
    flags.collect()
}

/// One entry for an option that several workloads declare, with each one's words if they differ.
fn merged(spec: &OptionSpec, owners: &[&Entry], command: &str) -> OptionSpec {
    let declared = owners.iter().filter_map(|owner| {
        Some((owner.short_name(), options_for(owner.capabilities(), command).iter().find(|own| own.name == spec.name)?))
    });
    if declared.clone().all(|(_, own)| own.description == spec.description && own.choices == spec.choices) {
        return spec.clone();
    }
    let descriptions: Vec<String> = declared
        .clone()
        .map(|(owner, own)| format!("{owner}: {}", own.description.as_deref().unwrap_or_default()))
        .collect();
    let choices: BTreeSet<String> = declared.flat_map(|(_, own)| own.choices.clone()).collect();
    OptionSpec { description: Some(descriptions.join("; ")), choices: choices.into_iter().collect(), ..spec.clone() }
}

/// A command and the workload that offers it.
pub(crate) type Claim<'c, 'a> = (&'a CommandSpec, &'c Candidate<'a>);

/// The contributed commands by name, each with every workload that claims it. An invalid tree in a registry that
/// was edited by hand counts as none.
pub(crate) fn contributed<'c, 'a>(candidates: &'c [Candidate<'a>]) -> BTreeMap<&'a str, Vec<Claim<'c, 'a>>> {
    let mut claims: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for candidate in candidates {
        let commands = &candidate.entry().capabilities().commands;
        if !commands.is_empty() && CommandSpec::validate_all(commands).is_ok() {
            commands
                .iter()
                .filter(|spec| !is_builtin(&spec.name))
                .for_each(|spec| claims.entry(&spec.name).or_default().push((spec, candidate)));
        }
    }
    claims
}

/// Whether a workload offers a command with this name or alias.
pub(crate) fn has_command(catalog: &Catalog, name: &str) -> bool {
    let mut commands = catalog.all().flat_map(|installed| &installed.entry.capabilities().commands);
    commands.any(|spec| spec.name == name || spec.aliases.iter().any(|alias| alias == name))
}

/// Lists the contributed commands in the top-level help. They are plain text, which is far quicker for hundreds.
pub(crate) fn with_summaries(root: Command, catalog: Option<&Catalog>, verbose: bool) -> Command {
    let candidates = catalog.map(Catalog::candidates).unwrap_or_default();
    let claims = contributed(&candidates);
    let width = claims.keys().map(|name| name.len()).max().unwrap_or(0).max("completions".len());
    let (heading, literal) = (*root.get_styles().get_header(), *root.get_styles().get_literal());
    let mut listing = String::new();
    for (name, claims) in &claims {
        let mut summary = one_line(claims[0].0.description.as_deref().unwrap_or_default());
        if verbose || claims.len() > 1 {
            let workloads: Vec<String> =
                claims.iter().map(|(_, candidate)| one_line(candidate.entry().short_name())).collect();
            summary += &format!(" [workload: {}]", workloads.join(", "));
        }
        listing += &format!("  {literal}{name:width$}{literal:#}  {}\n", ui::wrap_for_help(summary.trim(), width + 4));
    }
    if listing.is_empty() {
        root
    } else {
        root.after_help(format!("{heading}Commands from workloads:{heading:#}\n{listing}"))
    }
}

/// A contributed command with its options and subcommands.
pub(crate) fn tree(spec: &CommandSpec) -> Command {
    let declares = |name: &&str| spec.options.iter().any(|option| option.name == *name);
    let globals = ["verbose", "trace-rpc"].into_iter().filter(|name| !declares(name));
    // Beside a positional argument a flag takes one value each time, or it would swallow that argument.
    let has_positional = spec.options.iter().any(|option| option.positional);
    let argument = |option: &OptionSpec| match options::argument(option) {
        argument if has_positional && option.multiple && !option.positional => argument.num_args(1),
        argument => argument,
    };
    Command::new(spec.name.clone())
        .about(one_line(spec.description.as_deref().unwrap_or_default()))
        .visible_aliases(spec.aliases.clone())
        .args(spec.options.iter().map(argument))
        .args(globals.map(|name| Arg::new(name).long(name).action(ArgAction::SetTrue).hide(true)))
        .subcommands(spec.subcommands.iter().map(tree))
        .subcommand_required(!spec.subcommands.is_empty())
        .arg_required_else_help(!spec.subcommands.is_empty())
        .disable_help_subcommand(true)
        .args_override_self(true)
}
