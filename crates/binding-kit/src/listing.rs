use std::sync::{Mutex, PoisonError};

use func_project::Listing;
pub use func_project::RunningApp;
use func_workload_sdk::{Context, LoadBindings};

/// Lets the workload's commands, which run in other processes, find the app with [`RunningApp::find`].
#[derive(Default)]
pub struct AppListing(Mutex<Option<Listing>>);

impl AppListing {
    /// Lists the host's address, with the key of `webhook` if the host asks for keys.
    pub fn through_host(&self, context: &Context, load: &LoadBindings, webhook: &str) {
        self.publish(context, load, load.url.clone(), load.webhook_keys.get(webhook).cloned());
    }

    /// Lists the workload's own server, with the token for `x-func-webhook-token` as the key.
    /// Commands then need no TLS, even when the host has it.
    pub fn direct(&self, context: &Context, load: &LoadBindings, webhook_port: u16) {
        self.publish(context, load, format!("http://127.0.0.1:{webhook_port}"), Some(load.webhook_token.clone()));
    }

    fn publish(&self, context: &Context, load: &LoadBindings, url: String, key: Option<String>) {
        let mut listing = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let port = url::Url::parse(&load.url).ok().and_then(|url| url.port_or_known_default());
        match port.filter(|_| !load.functions.is_empty()) {
            None => *listing = None,
            // `func start --list` must leave alone the entry of a host that is running on the same port.
            Some(_) if !load.listen => {}
            Some(port) => listing
                .get_or_insert_with(|| Listing::new(context.data_directory(), port))
                .publish(&RunningApp { project: load.project_root.clone(), url, port, key }),
        }
    }
}
