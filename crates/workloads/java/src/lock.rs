//! Taking turns with another `func` that compiles the same thing.

use std::{path::Path, time::Duration};

use anyhow::Result;
use func_files::FileLock;
use func_workload_sdk::Context;

pub(crate) fn wait_for(context: &Context, file: &Path) -> Result<FileLock> {
    file.parent().map(fs_err::create_dir_all).transpose()?;
    let mut has_said = false;
    loop {
        if let Some(lock) = FileLock::try_exclusive(file)? {
            return Ok(lock);
        }
        if !std::mem::replace(&mut has_said, true) {
            context.progress("Waiting for another build");
        }
        context.cancellation().check()?;
        std::thread::sleep(Duration::from_millis(50));
    }
}
