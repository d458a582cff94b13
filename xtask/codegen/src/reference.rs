//! `docs/reference.md`, from the command tree and the list of environment variables.

use clap::{Arg, Command};

const INTRODUCTION: &str = "# Commands and environment variables

<!-- Written by `cargo xtask codegen`. -->

Workloads add commands and options of their own, which `--help` shows once they are installed.

Data goes to stdout; progress, warnings and errors go to stderr. The exit code is 0, 1 for a failure, 2 for wrong usage,
a workload's own code, or 128 plus the number of the signal that stopped `func`. Nothing prompts unless stdin and stderr
are terminals.
";

pub(crate) fn page() -> String {
    let variables: String = func_cli::environment::VARIABLES
        .iter()
        .map(|variable| format!("| `{}` | {} |\n", variable.name, variable.meaning))
        .collect();
    format!(
        "{INTRODUCTION}{}\n## Environment variables\n\n| Variable | Meaning |\n|---|---|\n{variables}",
        section("func", &func_cli::command())
    )
}

fn section(path: &str, command: &Command) -> String {
    let rows: String = command.get_arguments().filter(|argument| !argument.is_hide_set()).map(row).collect();
    let table = if rows.is_empty() { rows } else { format!("\n| Argument | Meaning |\n|---|---|\n{rows}") };
    let shown = command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set());
    let subcommands: String =
        shown.map(|subcommand| section(&format!("{path} {}", subcommand.get_name()), subcommand)).collect();
    format!("\n## `{path}`\n\n{}.\n{table}{subcommands}", command.get_about().unwrap_or_default())
}

fn row(argument: &Arg) -> String {
    let flags = argument
        .get_short()
        .map(|short| format!("-{short},"))
        .into_iter()
        .chain(argument.get_long().map(|long| format!("--{long}")));
    let values = argument
        .get_value_names()
        .filter(|_| argument.get_action().takes_values())
        .unwrap_or_default()
        .iter()
        .map(|name| format!("<{name}>"));
    let choices: Vec<String> =
        argument.get_possible_values().iter().map(|value| format!("`{}`", value.get_name())).collect();
    let choices = if choices.is_empty() || !argument.get_action().takes_values() {
        String::new()
    } else {
        format!(". One of {}", choices.join(", "))
    };
    format!(
        "| `{}` | {}{choices} |\n",
        flags.chain(values).collect::<Vec<_>>().join(" "),
        argument.get_help().unwrap_or_default()
    )
}
