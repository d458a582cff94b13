//! The Service Bus and Event Hubs bindings, for Azure, for Microsoft's emulators and for the local broker.

mod amqp;
mod app;
mod clients;
mod commands;
mod entities;
mod event_hubs;
mod firing;
mod options;
mod outage;
mod output;
mod service_bus;
mod view;

use std::sync::Arc;

use anyhow::Result;
use func_binding_kit::{field, runtime};
use func_workload_sdk::{
    Bindings, CallService, Context, LoadBindings, ManualTrigger, ShowView, Triggered, Workload, WriteBinding, strings,
};

use crate::{app::App, firing::Shape, service_bus::settlement};

pub fn workload() -> Workload {
    let offered = Bindings {
        triggers: strings([service_bus::TRIGGER, event_hubs::TRIGGER]),
        outputs: strings([service_bus::OUTPUT, event_hubs::OUTPUT]),
        services: strings([settlement::SERVICE]),
        ..Bindings::default()
    };
    let app = Arc::new(App::default());
    let [loading, writing, settling, showing] = [(); 4].map(|()| Arc::clone(&app));
    Workload::new("messaging")
        .bundled_as("Azure.Functions.Cli.Workload.Messaging", env!("CARGO_PKG_VERSION"))
        .aliases(&["servicebus", "eventhubs"])
        .display_name("Service Bus and Event Hubs")
        .description("Service Bus and Event Hubs bindings, with a local broker for both")
        .bindings(offered, move |context: &Context, load: LoadBindings| loading.load(context, load))
        .binding_write(move |_: &Context, write: WriteBinding| output::write(&*writing.clients()?, write))
        .manual_trigger(manual)
        .service_call(move |_: &Context, call: CallService| {
            Ok(runtime()?.block_on(settlement::answer(&settling.ledger, call)))
        })
        .binding_view("Messages", move |_: &Context, show: ShowView| view::show(&*showing.clients()?, show))
        .command(commands::service_bus_spec(), commands::run)
        .command(commands::event_hubs_spec(), commands::run)
}

fn manual(_: &Context, ManualTrigger { binding, input, .. }: ManualTrigger) -> Result<Triggered> {
    match field::text(&binding, "type").is_some_and(|kind| kind.eq_ignore_ascii_case(event_hubs::TRIGGER)) {
        true => event_hubs::manual(&binding, input),
        false => service_bus::manual(Shape::of(&binding), input),
    }
}
