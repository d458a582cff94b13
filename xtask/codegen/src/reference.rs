//! `docs/reference.md`, from the command tree and the list of environment variables.

use clap::{Arg, Command};
use func_protocol::{CommandSpec, Handshake};

const INTRODUCTION: &str = "# Commands and environment variables

<!-- Written by `cargo xtask codegen`. -->

The built-in commands come first, then what each bundled workload adds. `func new --list --template <name>` shows a
template's options.

Data goes to stdout; progress, warnings and errors go to stderr. The exit code is 0, 1 for a failure, 2 for wrong usage,
a workload's own code, or 128 plus the number of the signal that stopped `func`. Nothing prompts unless stdin and stderr
are terminals.
";

/// Those that libraries and workloads read.
const OTHER_VARIABLES: [(&str, &str); 4] = [
    ("NO_COLOR", "Turns colour off."),
    ("HTTPS_PROXY", "The proxy for feeds; `HTTP_PROXY` and `NO_PROXY` count too."),
    ("NuGetPackageSourceCredentials_<source name>", "`Username=…;Password=…` for a feed that `nuget.config` names."),
    (func_workload_durable::KEY_VARIABLE, "The key that `func durable` sends to the host."),
];

pub(crate) fn page() -> String {
    let own = func_cli::environment::VARIABLES.iter().map(|variable| (variable.name, variable.meaning));
    let variables = own.chain(OTHER_VARIABLES).chain(func_workload_host_microsoft::VARIABLES);
    let variables: String = variables.map(|(name, meaning)| format!("| `{name}` | {meaning} |\n")).collect();
    let workloads = [
        func_workload_host::workload(),
        func_workload_host_microsoft::workload(),
        func_workload_python::workload(),
        func_workload_node::workload(),
        func_workload_custom::workload(),
        func_workload_dotnet::workload(),
        func_workload_java::workload(),
        func_workload_powershell::workload(),
        func_workload_azure::workload(),
        func_workload_kubernetes::workload(),
        func_workload_durable::workload(),
        func_workload_mcp::workload(),
        func_workload_eventgrid::workload(),
    ];
    let added: String = workloads.iter().map(|workload| additions(workload.handshake())).collect();
    let builtin = section("func", &func_cli::command());
    format!(
        "{INTRODUCTION}{builtin}{added}\n## Environment variables\n\n| Variable | Meaning |\n|---|---|\n{variables}"
    )
}

/// What one bundled workload adds to the command line.
fn additions(Handshake { name, capabilities, .. }: &Handshake) -> String {
    let options = [
        ("init", capabilities.initializer.as_ref().map(|capability| &capability.options)),
        ("start", capabilities.host_launcher.as_ref().map(|capability| &capability.options)),
        ("pack", capabilities.pack.as_ref().map(|capability| &capability.options)),
    ];
    let rows = options.iter().flat_map(|(command, options)| {
        let holder = CommandSpec { options: options.cloned().unwrap_or_default(), ..CommandSpec::new(command, "") };
        let rows: Vec<String> = shown_arguments(&func_cli::contributed_command(&holder)).map(row).collect();
        rows.into_iter().map(move |row| format!("| `{command}` {row}"))
    });
    let rows: String = rows.collect();
    let table =
        if rows.is_empty() { rows } else { format!("\n| Command | Argument | Meaning |\n|---|---|---|\n{rows}") };
    let commands = capabilities
        .commands
        .iter()
        .map(|spec| section(&format!("func {}", spec.name), &func_cli::contributed_command(spec)));
    format!("\n## With the `{name}` workload\n{table}{}", commands.collect::<String>().replace("\n## ", "\n### "))
}

fn shown_arguments(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|argument| !argument.is_hide_set())
}

fn section(path: &str, command: &Command) -> String {
    let rows: String = shown_arguments(command).map(row).collect();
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
        argument.get_help().unwrap_or_default().to_string().replace('<', "&lt;")
    )
}
