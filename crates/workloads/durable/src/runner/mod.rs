//! Runs a hub: finds what is ready, calls the app's functions, and stores what they answer.

mod http_call;
mod place;
mod recipients;
mod shared;
mod work;

use std::{path::Path, sync::Arc};

use anyhow::Result;
pub(crate) use place::hub_file;
pub(crate) use shared::Runner;

use crate::app::App;

/// The runner lasts as long as the process, and is idle while its app is not listening.
pub(crate) fn start(file: &Path, app: Arc<App>) -> Result<Arc<Runner>> {
    let (store, lock) = place::open(file)?;
    let runner = Arc::new(Runner::new(store, lock, app));
    let runtime = func_binding_kit::runtime()?;
    runtime.spawn(recipients::run(Arc::clone(&runner)));
    runtime.spawn(work::run(Arc::clone(&runner)));
    Ok(runner)
}
