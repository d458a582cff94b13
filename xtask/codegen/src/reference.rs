//! `docs/reference.md`, from the command tree, the bundled workloads and the list of environment variables.

mod row;
mod section;

use func_protocol::Handshake;
use row::{Row, code_list, table};
use section::Section;

const INTRODUCTION: &str = "# Commands and environment variables

<!-- Written by `cargo xtask codegen`. -->

This page lists the commands of `func` and of its bundled workloads, with their arguments and flags. A command that comes from a
workload is there once that workload is installed.
";

const CONVENTIONS: &str = "
## What all commands have in common

`-h` or `--help` shows a command's help. A command writes its data to stdout, and its progress, warnings and errors to stderr. It asks
a question only if stdin and stderr are both terminals.

The exit code is 0 for success, 1 for a failure and 2 for wrong usage. A workload's command may have codes of its own. If a signal
stopped `func`, the code is 128 plus the number of the signal.
";

/// Those that libraries and workloads read.
const OTHER_VARIABLES: [(&str, &str); 7] = [
    ("NO_COLOR", "Turns colour off."),
    ("HTTPS_PROXY", "The proxy for feeds; `HTTP_PROXY` and `NO_PROXY` count too."),
    ("XDG_STATE_HOME", "Where workloads keep their state when the home is read-only."),
    ("NuGetPackageSourceCredentials_<source name>", "`Username=…;Password=…` for a feed that `nuget.config` names."),
    ("FUNC_BROKER_LOCK_SECONDS", "How long a lock lasts in [the local broker](local-broker.md)."),
    ("FUNC_BROKER_MAX_DELIVERY_COUNT", "How many deliveries a message gets there before it is dead-lettered."),
    (func_workload_durable::KEY_VARIABLE, "The key that `func durable` sends to the host."),
];

pub(crate) fn page() -> String {
    let workloads = [
        func_workload_host::workload(),
        func_workload_host_microsoft::workload(),
        func_workload_python::workload(),
        func_workload_node::workload(),
        func_workload_custom::workload(),
        func_workload_dotnet::workload(),
        func_workload_java::workload(),
        func_workload_powershell::workload(),
        func_workload_durable::workload(),
        func_workload_mcp::workload(),
        func_workload_messaging::workload(),
        func_workload_eventgrid::workload(),
        func_workload_azure::workload(),
        func_workload_kubernetes::workload(),
    ];
    let handshakes: Vec<&Handshake> = workloads.iter().map(|workload| workload.handshake()).collect();
    let mut root = Section::new("func", &func_cli::command());
    root.rows.insert(0, Row::flag("-V, --version", "Print the version of `func`"));

    let (mut contents, mut commands) = (Vec::new(), String::new());
    let mut add = |section: Section, source: String, appendix: String| {
        contents.push([section.link(), section.about.clone(), source]);
        commands += &(section.render() + &appendix);
    };
    for builtin in std::mem::take(&mut root.children) {
        let appendix = match builtin.path.trim_start_matches("func ") {
            "new" => templates(),
            name => added_options(name, &handshakes),
        };
        add(builtin, "Built in".into(), appendix);
    }
    for Handshake { name, capabilities, .. } in &handshakes {
        for spec in &capabilities.commands {
            let section = Section::new(&format!("func {}", spec.name), &func_cli::contributed_command(spec));
            add(section, format!("`{name}`"), String::new());
        }
    }
    let contents = table(["Command", "What it does", "Workload"], contents);
    [INTRODUCTION, &contents, CONVENTIONS, &root.render(), &commands, &foreign_flags(), &variables()].concat()
}

/// The options that workloads add to a built-in command. One that several declare alike is listed once.
fn added_options(command: &str, handshakes: &[&Handshake]) -> String {
    let mut rows: Vec<(Row, Vec<&str>)> = Vec::new();
    for Handshake { name, capabilities, .. } in handshakes {
        for option in func_cli::contributed_options(capabilities, command) {
            merge(&mut rows, Row::of_option(option), name);
        }
    }
    if rows.is_empty() {
        return String::new();
    }
    let rows = rows.into_iter().map(|(row, owners)| [row.spelling, row.meaning, code_list(owners)]);
    format!("\nWorkloads add these options:\n{}", table(["Option", "Meaning", "Workloads"], rows))
}

/// Keeps the rows of one flag together.
fn merge<'a>(rows: &mut Vec<(Row, Vec<&'a str>)>, row: Row, owner: &'a str) {
    if let Some((_, owners)) = rows.iter_mut().find(|(known, _)| *known == row) {
        return owners.push(owner);
    }
    let place = rows.iter().rposition(|(known, _)| known.name == row.name).map_or(rows.len(), |last| last + 1);
    rows.insert(place, (row, vec![owner]));
}

/// Python has every template, and one option more than the other stacks.
fn templates() -> String {
    let templates = [func_workload_python::list_templates().templates, func_stack::durable::templates(&[])].concat();
    let mut options: Vec<(Row, Vec<&str>)> = Vec::new();
    for template in &templates {
        template.options.iter().for_each(|option| merge(&mut options, Row::of_option(option), &template.id));
    }
    let options = options.into_iter().map(|(row, owners)| {
        let owners = if row.name == "--file" { "Python's own".to_owned() } else { code_list(owners) };
        [row.spelling, row.meaning, owners]
    });
    let listed = templates.iter().map(|template| {
        let (name, description) = (template.name.clone(), template.description.clone());
        [format!("`{}`", template.id), name.unwrap_or_default(), description.unwrap_or_default()]
    });
    format!(
        "\n### Templates\n\nNot every stack has every template; `func new --list` shows those of your project.\n{}\n\
         Templates add these options to `func new`:\n{}",
        table(["Template", "Also called", "The function"], listed),
        table(["Option", "Meaning", "Templates"], options),
    )
}

fn foreign_flags() -> String {
    let rows = func_cli::foreign_flags()
        .map(|(commands, flag, effect)| [format!("`{flag}`"), code_list(commands.iter().copied()), effect]);
    format!(
        "\n## Flags of Microsoft's tools\n\nScripts and editors send these flags of Core Tools v4 and of Microsoft's v5, so \
         `func` accepts them. [Moving from Core\nTools v4](moving-from-v4.md) has the older names of commands. A switch such as `--python` or `--typescript` stands for\n\
         `--stack`.\n{}",
        table(["Flag", "Commands", "Effect"], rows)
    )
}

fn variables() -> String {
    let own = func_cli::environment::VARIABLES.iter().map(|variable| (variable.name, variable.meaning));
    let variables = own.chain(OTHER_VARIABLES).chain(func_workload_host_microsoft::VARIABLES);
    let rows = variables.map(|(name, meaning)| [format!("`{name}`"), meaning.to_owned()]);
    format!(
        "\n## Environment variables\n\nThese variables configure `func` itself. An app's [settings](projects.md#settings) are \
         described on the page of the\nlanguage or binding that reads them.\n{}",
        table(["Variable", "Meaning"], rows)
    )
}
