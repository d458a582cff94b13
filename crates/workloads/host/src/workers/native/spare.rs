//! A worker that waits for the next save with the app's packages loaded. It judges by itself whether they still hold.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    time::Duration,
};

use anyhow::Result;
use tokio::{
    net::TcpStream,
    sync::oneshot,
    task::{AbortHandle, JoinHandle, spawn_local},
};

use super::{
    launch::{Booting, Launch, accept},
    wire::{self, FromWorker, Start, ToWorker},
};
use crate::system::{Host, Process};

/// A spare must not compete with the first calls after a load. Once the user is saving, it is wanted sooner.
const FIRST_DELAY: Duration = Duration::from_secs(1);
const LATER_DELAY: Duration = Duration::from_millis(100);
const MAX_HELD_LINES: usize = 1000;

/// Holds at most one.
#[derive(Default)]
pub(super) struct Spares {
    waiting: RefCell<Option<Spare>>,
    coming: Cell<Option<AbortHandle>>,
    has_had_load: Cell<bool>,
}

struct Spare {
    launch: Launch,
    process: Process,
    output: Rc<Output>,
    wanted: oneshot::Sender<()>,
    connection: JoinHandle<Option<TcpStream>>,
}

/// What a package prints as it loads is shown when a new worker would print it, or never.
struct Output {
    held: RefCell<Option<Vec<String>>>,
    show: Box<dyn Fn(&str)>,
}

impl Spares {
    pub(super) fn has_one(&self) -> bool {
        self.waiting.borrow().as_ref().is_some_and(|spare| !spare.process.has_ended())
    }

    /// Starts one soon, for an app that has just been loaded like this.
    pub(super) fn replenish(self: &Rc<Self>, host: &Rc<Host>, launch: Launch, start: Start) {
        let delay = if self.has_had_load.replace(true) { LATER_DELAY } else { FIRST_DELAY };
        let (spares, host) = (Rc::downgrade(self), Rc::clone(host));
        let coming = spawn_local(async move {
            tokio::time::sleep(delay).await;
            if let Some(spares) = spares.upgrade().filter(|_| !host.children.are_stopping()) {
                spares.waiting.replace(Spare::boot(&host, launch, start).ok());
            }
        });
        self.coming.replace(Some(coming.abort_handle())).iter().for_each(AbortHandle::abort);
    }

    /// Sends the spare `start`, and hands it over if it is as good as a new worker.
    pub(super) async fn adopt(&self, launch: &Launch, start: &Start) -> Option<(Process, TcpStream)> {
        self.coming.take().iter().for_each(AbortHandle::abort);
        let Spare { process, output, wanted, connection, .. } =
            self.waiting.take().filter(|spare| spare.launch == *launch)?;
        wanted.send(()).ok()?;
        let ask = async {
            let mut stream = connection.await.ok()??;
            wire::write(&mut stream, &ToWorker::Start(start)).await.ok()?;
            matches!(wire::read(&mut stream).await.ok()?.0, FromWorker::Fresh {}).then_some(stream)
        };
        let stream = tokio::select! {
            biased;
            stream = ask => stream?,
            _ = process.ended() => return None,
        };
        output.release();
        Some((process, stream))
    }
}

impl Spare {
    fn boot(host: &Host, launch: Launch, start: Start) -> Result<Self> {
        let output =
            Rc::new(Output { held: RefCell::new(Some(Vec::new())), show: Box::new(host.console(launch.console)) });
        let own_output = Rc::clone(&output);
        let Booting { listener, token, process, .. } =
            launch.boot_with(host, |command| host.children.spawn(command, move |line| own_output.add(line)))?;
        let ((wanted, is_wanted), dismissed) = (oneshot::channel(), process.dismissed());
        let keep = async move {
            let mut stream = accept(&listener, &token).await.ok()?;
            drop(listener);
            wire::write(&mut stream, &ToWorker::Preload(&start)).await.ok()?;
            is_wanted.await.ok().map(|()| stream)
        };
        // Where there are no signals, the end of its connection is what stops it.
        let connection = spawn_local(async move {
            tokio::select! {
                stream = keep => stream,
                () = dismissed => None,
            }
        });
        Ok(Self { launch, process, output, wanted, connection })
    }
}

impl Output {
    fn add(&self, line: &str) {
        match &mut *self.held.borrow_mut() {
            Some(held) => held.extend((held.len() < MAX_HELD_LINES).then(|| line.to_owned())),
            None => (self.show)(line),
        }
    }

    fn release(&self) {
        self.held.take().iter().flatten().for_each(|line| (self.show)(line));
    }
}
