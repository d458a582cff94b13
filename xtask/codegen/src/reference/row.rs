//! One argument or flag, as a row of a Markdown table.

use clap::{Arg, ArgAction, Command};
use func_protocol::{CommandSpec, OptionSpec};

#[derive(Clone, PartialEq)]
pub(super) struct Row {
    /// The long flag, or nothing for an argument that is given by position.
    pub(super) name: String,
    pub(super) spelling: String,
    pub(super) meaning: String,
}

impl Row {
    pub(super) fn flag(spelling: &str, meaning: &str) -> Self {
        Self { name: spelling.to_owned(), spelling: format!("`{spelling}`"), meaning: meaning.to_owned() }
    }

    /// A hidden flag counts too, unless it has no help: then it only repeats a global one.
    pub(super) fn all_of(command: &Command) -> Vec<Self> {
        command.get_arguments().filter(|argument| argument.get_help().is_some()).map(Self::of_argument).collect()
    }

    pub(super) fn of_option(option: &OptionSpec) -> Self {
        let holder = CommandSpec::new("holder", "").option(option.clone());
        Self::all_of(&func_cli::contributed_command(&holder)).swap_remove(0)
    }

    fn of_argument(argument: &Arg) -> Self {
        let name = argument.get_long().map(|long| format!("--{long}"));
        let mut words: Vec<String> = argument.get_short().map(|short| format!("-{short},")).into_iter().collect();
        words.extend(name.clone());
        let mut sentences = vec![argument.get_help().unwrap_or_default().to_string().replace('<', "&lt;")];
        if argument.get_action().takes_values() {
            let is_repeatable = matches!(argument.get_action(), ArgAction::Append);
            let repeats = if is_repeatable && name.is_none() { "..." } else { "" };
            let values = argument.get_value_names().unwrap_or_default();
            words.extend(values.iter().map(|value| format!("<{value}>{repeats}")));
            let choices = argument.get_possible_values();
            if !choices.is_empty() {
                sentences.push(format!("One of {}", code_list(choices.iter().map(|choice| choice.get_name()))));
            }
            sentences.extend((is_repeatable && name.is_some()).then(|| "You can repeat it".to_owned()));
            let defaults = argument.get_default_values().iter();
            sentences.extend(defaults.map(|default| format!("The default is `{}`", default.to_string_lossy())));
        }
        let aliases = argument.get_all_aliases().unwrap_or_default();
        sentences.extend(aliases.iter().map(|alias| format!("Also `--{alias}`")));
        sentences.extend(argument.is_global_set().then(|| "The subcommands take it too".to_owned()));
        // A schedule's stars would be read as emphasis.
        let meaning = sentences.join(". ").replace('*', "\\*");
        Self { name: name.unwrap_or_default(), spelling: format!("`{}`", words.join(" ")), meaning }
    }
}

pub(super) fn code_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// Nothing, if there are no rows.
pub(super) fn table<const N: usize>(heading: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let line = |cells: [String; N]| format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "));
    let rows: String = rows.into_iter().map(line).collect();
    if rows.is_empty() {
        return rows;
    }
    format!("\n{}{}|\n{rows}", line(heading.map(str::to_owned)), "|---".repeat(N))
}
