use func_workload_sdk::{CommandSpec, OptionSpec};

pub(super) const SERVICE_BUS: &str = "servicebus";

pub(crate) fn service_bus_spec() -> CommandSpec {
    let send = sending("Send a message to a queue or a topic", "The queue or the topic")
        .option(OptionSpec::string("session", "The session that it belongs to"))
        .option(OptionSpec::string("subject", "Its subject"))
        .option(OptionSpec::string("message-id", "Its id, in place of a random one"))
        .option(OptionSpec::string("correlation-id", "Its correlation id"))
        .option(OptionSpec::integer("delay", "Schedule it for this many seconds from now"));
    let peek = reading("peek", "Show a queue's oldest messages, and leave them there")
        .option(OptionSpec::flag("dead-letters", "Show its dead letters instead"))
        .option(OptionSpec::integer("count", "How many to show").default_value(10))
        .option(json());
    let list = CommandSpec::new("list", "Show what the local broker holds").option(json());
    let purge = reading("purge", "Delete the messages of a queue, a topic or a hub on the local broker")
        .option(OptionSpec::flag("dead-letters", "Delete only its dead letters"));
    let serve = CommandSpec::new("serve", "Run the local broker alone, until Ctrl-C")
        .option(OptionSpec::integer("port", "The port on 127.0.0.1, if not 5672").short('p'));
    let group = CommandSpec::new(SERVICE_BUS, "Send and inspect Service Bus messages, and run the local broker");
    [send, peek, list, purge].into_iter().map(connecting).chain([serve]).fold(group, CommandSpec::subcommand)
}

pub(crate) fn event_hubs_spec() -> CommandSpec {
    let send = sending("Send an event to an event hub", "The event hub")
        .option(OptionSpec::string("partition-key", "Events with the same key stay in order, in one partition"))
        .option(OptionSpec::string("partition", "The id of the partition to send it to"));
    CommandSpec::new("eventhubs", "Send Event Hubs events").subcommand(connecting(send))
}

fn sending(description: &str, name: &str) -> CommandSpec {
    CommandSpec::new("send", description)
        .option(OptionSpec::string("name", name).positional().required())
        .option(OptionSpec::string("body", "What to send; @FILE reads a file").positional().required())
        .option(OptionSpec::string("content-type", "The type of the body"))
        .option(OptionSpec::string("property", "An application property, as NAME=VALUE").multiple())
        .option(OptionSpec::integer("count", "How many copies to send").default_value(1))
}

fn reading(name: &str, description: &str) -> CommandSpec {
    CommandSpec::new(name, description)
        .option(OptionSpec::string("name", "The queue, or the subscription's topic").positional().required())
        .option(OptionSpec::string("subscription", "The subscription of that topic"))
}

fn connecting(command: CommandSpec) -> CommandSpec {
    command
        .option(OptionSpec::string("connection", "The setting that holds the connection, if not the local broker's"))
        .option(OptionSpec::integer("port", "The local broker's port, if the app's settings do not say").short('p'))
}

fn json() -> OptionSpec {
    OptionSpec::flag("json", "Print JSON")
}
