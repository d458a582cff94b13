//! Durable Functions: the engine behind their bindings, `func durable`, and their templates.
//!
//! Each layer of the engine knows only those after it: `bindings`, `api`, `runner`, `app`, `wire`, `hub`, then `store`
//! and `engine`, then `model`.

mod api;
mod app;
mod bindings;
mod commands;
mod engine;
mod hub;
mod model;
mod runner;
mod store;
mod templates;
mod wire;

use std::sync::Arc;

pub use commands::KEY_VARIABLE;
use func_workload_sdk::{Context, LoadBindings, ReadBinding, RunCommand, ShowView, Workload};

pub fn workload() -> Workload {
    let durable = Arc::new(bindings::Durable::new());
    let (reader, viewed) = (Arc::clone(&durable), Arc::clone(&durable));
    Workload::new("durable")
        .bundled_as("Azure.Functions.Cli.Workload.Durable", env!("CARGO_PKG_VERSION"))
        .display_name("Durable Functions")
        .description("Run, start and inspect orchestrations and entities")
        .bindings(bindings::capability(), move |context: &Context, load: LoadBindings| durable.load(context, &load))
        .binding_read(move |_: &Context, request: ReadBinding| reader.read(&request))
        .binding_view("Durable", move |_: &Context, request: ShowView| viewed.show(&request))
        .manual_trigger(bindings::manual_trigger)
        .templates(templates::capability(), templates::list, templates::create)
        .command(commands::spec(), |context: &Context, request: RunCommand| {
            func_http_client::block_on(context, commands::run(context, &request))
        })
}
