use std::sync::Arc;

use anyhow::Result;
use func_workload_sdk::{Cancelled, Context, Exit, Level, RunCommand, UserError};

use super::{inspect, send, serve, spec::SERVICE_BUS, target};
use crate::amqp::{Client, LocalBrokers, Service};

pub(crate) fn run(context: &Context, request: RunCommand) -> Result<Exit> {
    // A broker that a command starts is gone when the command ends, so it is not worth a line.
    let brokers = Arc::new(LocalBrokers::new(context, Level::Debug));
    let word = |position: usize| request.command.get(position).map_or("", String::as_str);
    let service = if word(0) == SERVICE_BUS { Service::ServiceBus } else { Service::EventHubs };
    let outcome = func_http_client::block_on(context, async {
        if word(1) == "serve" {
            return serve::run(context, &request, &brokers).await;
        }
        let client = Client::new(target::namespace(service, &request).await?, &brokers);
        let outcome = match word(1) {
            "send" => send::run(context, &request, service, &client).await,
            "peek" => inspect::peek(context, &request, &client).await,
            "list" => inspect::list(context, &request, &client).await,
            "purge" => inspect::purge(context, &request, &client).await,
            other => Err(UserError::usage(format!("no command `{other}`")).into()),
        };
        client.close().await;
        outcome
    });
    match outcome {
        Ok(()) => Ok(Exit::SUCCESS),
        Err(error) if error.is::<Cancelled>() && word(1) == "serve" => Ok(Exit::SUCCESS),
        Err(error) if error.is::<Cancelled>() || error.is::<UserError>() => Err(error),
        Err(error) => Err(UserError::new(format!("{error:#}")).into()),
    }
}
