use func_workload_sdk::{CommandSpec, OptionSpec};

use super::filter;

pub(crate) fn spec() -> CommandSpec {
    let (id, reason) =
        (|| OptionSpec::string("id", "The instance's id"), || OptionSpec::string("reason", "Why, for its history"));
    let json = |name| OptionSpec::string(name, "JSON, or @FILE to read it from a file");
    let paging = vec![
        OptionSpec::integer("top", "How many to list").default_value(10),
        OptionSpec::string("continuation-token", "Where to go on from"),
    ];
    let shown =
        [OptionSpec::flag("show-input", "Include its input"), OptionSpec::flag("show-output", "Include its output")];
    let entity_name = || OptionSpec::string("name", "The entity's function");
    let entity = || vec![entity_name().required(), OptionSpec::string("key", "The entity's key").required()];
    let subcommands = [
        (
            "start-new",
            "Start an orchestration",
            vec![OptionSpec::string("function-name", "The orchestrator").required(), id(), json("input")],
        ),
        ("get-runtime-status", "Show an instance's status", [id().required()].into_iter().chain(shown).collect()),
        ("get-history", "Show an instance's history", vec![id().required()]),
        ("get-instances", "List instances", [filter::options(), paging.clone()].concat()),
        (
            "raise-event",
            "Send an event to an instance",
            vec![id().required(), OptionSpec::string("event-name", "The event").required(), json("event-data")],
        ),
        ("terminate", "End an instance", vec![id().required(), reason()]),
        ("suspend", "Pause an instance; its events wait", vec![id().required(), reason()]),
        ("resume", "Let a suspended instance go on", vec![id().required(), reason()]),
        (
            "restart",
            "Start an instance again with the same input",
            vec![id().required(), OptionSpec::flag("same-id", "Replace the finished instance, and keep its id")],
        ),
        (
            "skip-timer",
            "Move an instance's clock on to its next timer (native host only)",
            vec![id().required(), OptionSpec::string("by", "Move it by this much instead, such as 30d or 90m")],
        ),
        ("rewind", "Run a failed instance again from before its failure", vec![id().required(), reason()]),
        (
            "purge-history",
            "Delete the history of one instance, or of all that match",
            [filter::options(), vec![id()]].concat(),
        ),
        ("get-entities", "List entities, with their states", [vec![entity_name()], paging].concat()),
        ("get-entity", "Show an entity's state", entity()),
        (
            "signal-entity",
            "Send an operation to an entity",
            [entity(), vec![OptionSpec::string("operation", "The operation").required(), json("input")]].concat(),
        ),
    ];
    let common = [
        OptionSpec::string("task-hub-name", "The task hub; by default the app's"),
        OptionSpec::string(
            "connection-string-setting",
            "The setting that names the hub's storage; by default the app's",
        ),
        OptionSpec::integer("port", "The local host's port").short('p'),
        OptionSpec::string("url", "The address of a host elsewhere; its key goes in FUNC_DURABLE_KEY"),
        OptionSpec::flag("json", "Print JSON even on a terminal"),
    ];
    let subcommand = |(name, description, options): (_, _, Vec<_>)| CommandSpec {
        options: [&options[..], &common].concat(),
        ..CommandSpec::new(name, description)
    };
    subcommands.into_iter().map(subcommand).fold(
        CommandSpec::new("durable", "Start and inspect Durable Functions orchestrations"),
        CommandSpec::subcommand,
    )
}
