//! `func servicebus send` and `func eventhubs send`.

use anyhow::{Context as _, Result};
use fe2o3_amqp::types::{messaging::MessageId, primitives::Timestamp};
use func_workload_sdk::{Context, Options, RunCommand, UserError};

use crate::{
    amqp::{
        Client, Retries, Service,
        message::{self, Message, PARTITION_KEY},
    },
    event_hubs::Hub,
    output::compose,
};

/// So that a large `--count` takes little memory.
const BYTES_AT_ONCE: usize = 1 << 20;

pub(super) async fn run(context: &Context, request: &RunCommand, service: Service, client: &Client) -> Result<()> {
    let (options, body) = (&request.options, body(request)?);
    let name = options.string("name").unwrap_or_default();
    let count = usize::try_from(options.integer("count").unwrap_or(1)).ok().filter(|count| *count > 0);
    let count = count.ok_or_else(|| UserError::usage("`--count` must be 1 or more"))?;
    let make = || describe(compose(service, body.clone())?, options);
    // A wrong option is told before anything connects.
    make()?;
    let place = format!("`{name}` at {}", client.namespace.name());
    let sending = async {
        let address =
            if service == Service::EventHubs { hub_address(client, name, options).await? } else { name.into() };
        let (mut left, retries) = (count, Retries { count: 0, ..Retries::default() });
        while left > 0 {
            let next = left.min(BYTES_AT_ONCE.div_ceil(body.len() + 1024));
            client.send(&address, &(0..next).map(|_| make()).collect::<Result<Vec<_>>>()?, retries).await?;
            left -= next;
        }
        anyhow::Ok(())
    };
    sending.await.with_context(|| format!("cannot send to {place}"))?;
    let noun = if service == Service::ServiceBus { "message" } else { "event" };
    context.info(format!("Sent {count} {noun}{} to {place}", if count == 1 { "" } else { "s" }));
    Ok(())
}

/// A file goes as it is, byte for byte.
fn body(request: &RunCommand) -> Result<Vec<u8>> {
    let data = request.options.string("body").unwrap_or_default();
    let Some(file) = data.strip_prefix('@') else { return Ok(data.into()) };
    Ok(func_files::read(&request.directory.join(file))?
        .ok_or_else(|| UserError::new(format!("there is no file `{file}`")))?)
}

async fn hub_address(client: &Client, name: &str, options: &Options) -> Result<String> {
    let partitions = Hub::read(client, name).await?.partitions;
    match options.string("partition") {
        None => Ok(name.to_owned()),
        Some(id) if partitions.iter().any(|own| own == id) => Ok(format!("{name}/Partitions/{id}")),
        Some(id) => Err(UserError::usage(format!("it has no partition `{id}`, only {}", partitions.join(", "))).into()),
    }
}

fn describe(mut own: Message, options: &Options) -> Result<Message> {
    let text = |name| options.string(name).map(str::to_owned);
    if text("partition").is_some() && text("partition-key").is_some() {
        return Err(UserError::usage("`--partition` says where the event goes, so leave out `--partition-key`").into());
    }
    let properties = message::properties_mut(&mut own);
    (properties.group_id, properties.subject) = (text("session"), text("subject"));
    properties.correlation_id = text("correlation-id").map(MessageId::String);
    properties.message_id = text("message-id").map(MessageId::String).or(properties.message_id.take());
    properties.content_type = text("content-type").map(Into::into).or(properties.content_type.take());
    if let Some(key) = text("partition-key") {
        message::annotate(&mut own, PARTITION_KEY, key);
    }
    if let Some(seconds) = options.integer("delay") {
        let seconds =
            u32::try_from(seconds).map_err(|_| UserError::usage("`--delay` must be a number of seconds, 0 or more"))?;
        let time = Timestamp::from_milliseconds(message::now() + i64::from(seconds) * 1000);
        message::annotate(&mut own, "x-opt-scheduled-enqueue-time", time);
    }
    for property in options.strings("property") {
        let wrong = || UserError::usage(format!("`--property {property}` is not written as NAME=VALUE"));
        let (name, value) = property.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or_else(wrong)?;
        message::set_application_property(&mut own, name, value);
    }
    Ok(own)
}
