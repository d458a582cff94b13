//! Makes the zip for a stack that answers `pack/run` with a folder.

use std::{path::Path, thread};

use anyhow::{Context, Result};
use func_packer::{Audience, Cancellation, Contents};
use func_protocol::{Pack, Packed, UserError};

use crate::ui;

struct Terminal(Cancellation);

impl Audience for Terminal {
    fn progress(&self, _: String) {}

    fn warn(&self, warning: String) {
        ui::warn(warning);
    }

    fn cancellation(&self) -> &Cancellation {
        &self.0
    }
}

/// When Ctrl-C drops it, it waits until the packer has removed its half-written file.
struct Packing(Cancellation, Option<thread::JoinHandle<()>>);

impl Drop for Packing {
    fn drop(&mut self) {
        self.0.cancel();
        self.1.take().map(thread::JoinHandle::join);
    }
}

/// The workload's answer as it is, unless it names a folder.
pub(crate) async fn complete(workload: &str, request: Pack, answer: Packed) -> Result<Packed> {
    let Some(folder) = &answer.folder else { return Ok(answer) };
    let root = request.directory.join(folder);
    if !root.is_dir() {
        return Err(no_such(workload, &root).into());
    }
    let Packed { required, executable, .. } = answer;
    let contents = Contents { root: Some(root), required, executable, ..Contents::default() };
    let (terminal, (done, outcome)) = (Terminal(Cancellation::default()), tokio::sync::oneshot::channel());
    let cancellation = terminal.0.clone();
    let work = move || drop(done.send(func_packer::pack(&terminal, &request, &contents)));
    let _packing = Packing(cancellation, Some(thread::Builder::new().spawn(work)?));
    outcome.await.context("the packer stopped")?
}

fn no_such(workload: &str, folder: &Path) -> UserError {
    UserError::new(format!("{workload} says to pack `{}`, but there is no such folder", folder.display()))
        .hint("If it is a build's output, leave out `--no-build`; otherwise report it to the workload's author")
}
