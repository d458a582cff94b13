//! Serves an app's MCP tools, resources and prompts at `/runtime/webhooks/mcp`.
//!
//! The official `rmcp` crate does not serve here. It has no legacy SSE server, which many clients' settings still name,
//! and its typed results would only be filled from JSON that the app has already made. What is left is nine methods.

mod call;
mod catalog;
mod commands;
mod entry;
mod methods;
mod results;
mod sessions;
mod transports;
mod uri_template;

use std::sync::Arc;

use anyhow::Result;
use func_binding_kit::{AppListing, WebhookServer};
use func_workload_sdk::{Bindings, Context, LoadBindings, LoadedBindings, Workload, strings};

use crate::{catalog::Catalog, entry::Kind, methods::App, transports::Endpoint};

pub fn workload() -> Workload {
    let triggers = strings(Kind::ALL.map(Kind::binding_type));
    let endpoint = Arc::new(Endpoint::default());
    let served = Arc::clone(&endpoint);
    let server = WebhookServer::new(move |request| Arc::clone(&served).answer(request));
    let listing = AppListing::default();
    Workload::new("mcp")
        .bundled_as("Azure.Functions.Cli.Workload.Mcp", env!("CARGO_PKG_VERSION"))
        .display_name("MCP")
        .description("Serve functions as Model Context Protocol tools, resources and prompts")
        .bindings(
            Bindings { triggers, webhooks: strings(["mcp"]), ..Bindings::default() },
            move |context: &Context, request: LoadBindings| load(context, &request, &endpoint, &server, &listing),
        )
        .manual_trigger(call::manual)
        .command(commands::spec(), commands::run)
}

fn load(
    context: &Context,
    load: &LoadBindings,
    endpoint: &Endpoint,
    server: &WebhookServer,
    listing: &AppListing,
) -> Result<LoadedBindings> {
    let (catalog, errors) = Catalog::of(&load.functions);
    let note = |entry: &entry::Entry| (entry.function.clone(), format!("{} {}", entry.kind.noun(), entry.key));
    let notes = catalog.entries.iter().map(note).collect();
    let is_first = endpoint.serve(App::new(context, load, catalog));
    if is_first && load.listen {
        let url = format!("{}/runtime/webhooks/mcp", load.url);
        context.info(format!("MCP server endpoint: {url}"));
        context.info(format!("MCP server legacy SSE endpoint: {url}/sse"));
    }
    let port = server.open(load)?;
    listing.direct(context, load, port);
    Ok(LoadedBindings { errors, notes, webhook_port: Some(port), ..LoadedBindings::default() })
}
