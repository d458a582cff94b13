use std::sync::OnceLock;

use anyhow::{Result, anyhow};
use tokio::runtime::{Builder, Handle};

/// A runtime on a thread of its own, which starts at the first call and lasts as long as the process.
/// A request's handler can wait for work on it with `runtime()?.block_on(…)`.
pub fn runtime() -> Result<&'static Handle> {
    static RUNTIME: OnceLock<std::io::Result<Handle>> = OnceLock::new();
    RUNTIME.get_or_init(start).as_ref().map_err(|error| anyhow!("cannot start a runtime: {error}"))
}

fn start() -> std::io::Result<Handle> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let handle = runtime.handle().clone();
    std::thread::Builder::new()
        .name("bindings".into())
        .spawn(move || runtime.block_on(std::future::pending::<()>()))?;
    Ok(handle)
}
