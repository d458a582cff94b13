use anyhow::Result;
use clap::{Command, builder::PossibleValuesParser};
use clap_complete::Shell;
use func_store::Catalog;

use super::creation::WORKLOAD_STACK;
use crate::{args, extended, session::Session, ui};

/// What is installed, for the arguments that name it.
struct Names {
    aliases: Vec<String>,
    hosts: Vec<String>,
    stacks: Vec<String>,
}

pub(super) fn run(session: &Session, shell: Shell) -> Result<i32> {
    let catalog = Catalog::load(session.home.clone(), &session.directory).ok();
    let candidates = catalog.as_ref().map(Catalog::candidates).unwrap_or_default();
    let entries = candidates.iter().map(|candidate| candidate.entry());
    let aliases: Vec<String> = entries.clone().map(|entry| entry.short_name().to_owned()).collect();
    let hosts = entries.clone().filter(|entry| entry.capabilities().host_launcher.is_some());
    let hosts = hosts.map(|entry| entry.short_name().to_owned()).collect();
    let stacks = entries.flat_map(|entry| entry.capabilities().stacks()).map(|stack| stack.id.clone());
    let names = Names { aliases, hosts, stacks: stacks.filter(|id| id != WORKLOAD_STACK).collect() };
    // The generators take `__` in a name for nesting.
    let contributed = extended::contributed(&candidates).into_values().map(|claims| extended::tree(claims[0].0));
    let root = with_values(extended::with_options(args::command(), catalog.as_ref()), &names);
    let mut root = made_safe(root.subcommands(contributed.filter(has_plain_names)));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut root, "func", &mut script);
    ui::write_stdout(&String::from_utf8_lossy(&script));
    Ok(0)
}

fn has_plain_names(command: &Command) -> bool {
    let name = command.get_name();
    !name.contains("__") && !name.ends_with('_') && command.get_subcommands().all(has_plain_names)
}

fn with_values(command: Command, names: &Names) -> Command {
    let installs = command.get_name() == "install";
    let command = command.mut_args(|argument| {
        let values = match argument.get_id().as_str() {
            "id" | "ids" if !installs => &names.aliases[..],
            "host" => &names.hosts,
            "stack" => &names.stacks,
            _ => &[],
        };
        if values.is_empty() { argument } else { argument.value_parser(PossibleValuesParser::new(values.to_vec())) }
    });
    command.mut_subcommands(|subcommand| with_values(subcommand, names))
}

/// The shell will run this script, so a package's text must not be able to end a quote or start a command.
fn made_safe(command: Command) -> Command {
    let is_plain = |character: char| character.is_alphanumeric() || "-_.+/".contains(character);
    let prose = |text: Option<&clap::builder::StyledStr>| -> String {
        text.map(ToString::to_string)
            .unwrap_or_default()
            .chars()
            .filter(|&character| is_plain(character) || ", ".contains(character))
            .collect()
    };
    let about = prose(command.get_about());
    let command = command.about(about).mut_args(|argument| {
        let (help, values) = (prose(argument.get_help()), argument.get_possible_values());
        let argument = argument.help(help);
        if values.iter().all(|value| value.get_name().chars().all(is_plain)) {
            return argument;
        }
        argument.value_parser(PossibleValuesParser::new(
            values.into_iter().filter(|value| value.get_name().chars().all(is_plain)),
        ))
    });
    command.mut_subcommands(made_safe)
}
