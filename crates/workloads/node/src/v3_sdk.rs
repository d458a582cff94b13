//! The SDK for `function.json` apps. Azure's worker brings it, so apps do not install it.

use std::{
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering},
};

use anyhow::Result;
use func_workload_sdk::Context;

use crate::{
    app::{NODE, SDK},
    manifest,
    package_manager::NPM_QUIET,
};

/// 3.5.2 needs a `uuid` that Node before 20.19 cannot `require`.
const VERSION: &str = "3.5.1";

/// Each reload prepares the app again, and should not wait for the network again.
static HAS_FAILED: AtomicBool = AtomicBool::new(false);

pub(crate) fn fetch(context: &Context) -> Result<PathBuf> {
    fetch_with(context, &[])
}

/// For an app that may register its functions in code, and then needs no such SDK.
pub(crate) fn try_to_fetch(context: &Context) -> Result<Option<PathBuf>> {
    if HAS_FAILED.load(Ordering::Relaxed) {
        return Ok(None);
    }
    let fetched = fetch_with(context, &["--fetch-retries=0", "--fetch-timeout=15000"]);
    context.cancellation().check()?;
    if let Err(error) = &fetched {
        HAS_FAILED.store(true, Ordering::Relaxed);
        context
            .warn(format!("{SDK} {VERSION} cannot be fetched, so only functions that code registers can run: {error}"));
    }
    Ok(fetched.ok())
}

fn fetch_with(context: &Context, npm_options: &[&str]) -> Result<PathBuf> {
    let folder = context.data_directory().join(format!("sdk-{VERSION}"));
    let package = folder.join("node_modules").join(SDK);
    if !package.is_dir() {
        context.progress(format!("Fetching {SDK} {VERSION}, which runs function.json apps"));
        let staging = tempfile::tempdir_in(context.data_directory())?;
        fs_err::write(staging.path().join(manifest::FILE), "{}")?;
        let mut npm = func_stack::tool("npm", NODE)?;
        npm.args(["install", "--ignore-scripts", "--loglevel=error", &format!("{SDK}@{VERSION}")])
            .args(NPM_QUIET)
            .args(npm_options);
        context.run(npm.current_dir(staging.path()))?;
        // Another start may have got there first.
        func_files::rename(staging.path(), &folder)
            .or_else(|error| if package.is_dir() { Ok(()) } else { Err(error) })?;
    }
    Ok(package)
}
