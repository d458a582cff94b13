//! The Event Grid trigger, at `/runtime/webhooks/eventgrid`, and the output that publishes to a topic.

mod entra;
mod event;
mod output;
mod send;
mod topic;
mod trigger;

use std::sync::Arc;

use anyhow::Result;
use func_binding_kit::{AppListing, WebhookServer};
use func_workload_sdk::{Bindings, Context, LoadBindings, LoadedBindings, Workload, WriteBinding, strings};

use crate::{output::Publisher, topic::Topic, trigger::Subscribers};

struct EventGrid {
    subscribers: Arc<Subscribers>,
    publisher: Publisher,
    server: WebhookServer,
    listing: AppListing,
}

pub fn workload() -> Workload {
    let subscribers = Arc::new(Subscribers::default());
    let served = Arc::clone(&subscribers);
    let server = WebhookServer::new(move |request| Arc::clone(&served).answer(request));
    let loading =
        Arc::new(EventGrid { subscribers, server, publisher: Publisher::default(), listing: AppListing::default() });
    let writing = Arc::clone(&loading);
    let offered = Bindings {
        triggers: strings([trigger::TYPE]),
        outputs: strings([output::TYPE]),
        webhooks: strings(["eventgrid"]),
        ..Bindings::default()
    };
    Workload::new("eventgrid")
        .bundled_as("Azure.Functions.Cli.Workload.EventGrid", env!("CARGO_PKG_VERSION"))
        .display_name("Event Grid")
        .description("Receive and publish Event Grid events")
        .bindings(offered, move |context: &Context, load: LoadBindings| loading.load(context, load))
        .binding_write(move |context: &Context, write: WriteBinding| writing.publisher.write(context, write))
        .manual_trigger(trigger::manual)
        .command(send::spec(), send::run)
}

impl EventGrid {
    fn load(&self, context: &Context, load: LoadBindings) -> Result<LoadedBindings> {
        let mut loaded = LoadedBindings::default();
        for function in &load.functions {
            let name = &function.name;
            if let Some(error) = function.of_type(output::TYPE).find_map(|binding| Topic::of(binding, &load).err()) {
                loaded.errors.insert(name.clone(), error);
            } else if function.of_type(trigger::TYPE).next().is_some() {
                loaded
                    .notes
                    .insert(name.clone(), format!("{}/runtime/webhooks/eventgrid?functionName={name}", load.url));
            }
        }
        self.subscribers.serve(context, &load);
        let port = self.server.open(&load)?;
        self.listing.direct(context, &load, port);
        self.publisher.serve(load);
        Ok(LoadedBindings { webhook_port: Some(port), ..loaded })
    }
}
