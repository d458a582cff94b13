use anyhow::Result;
use futures::future::LocalBoxFuture;

use crate::Launch;

type Confirm = dyn Fn(String) -> LocalBoxFuture<'static, Result<bool>>;
type DownloadProgress = dyn Fn(&str, u64, Option<u64>);

/// What the store needs from its caller, since it neither runs workloads nor draws on the terminal.
pub struct Services {
    /// The command line for the history, free of secrets.
    pub command: String,
    /// Starts a workload, and returns its answer to `initialize`.
    pub handshake: Box<dyn Fn(Launch) -> LocalBoxFuture<'static, Result<serde_json::Value>>>,
    /// Puts a question to the user. Where no one can be asked, the answer is no.
    pub confirm: Box<Confirm>,
    /// Hears a download's label, its bytes so far and its size.
    pub download_progress: Box<DownloadProgress>,
}
