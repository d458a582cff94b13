//! A child of the host: a language worker, a custom handler or Azurite. Dropping it stops it and its own children.

use std::{
    cell::{Cell, RefCell},
    process::Stdio,
    rc::Rc,
    time::Duration,
};

use anyhow::Result;
use func_workload_sdk::UserError;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader},
    process::Command,
    sync::watch,
    task::spawn_local,
    time::timeout,
};

use super::platform;

/// How long a child has between being asked to stop and being killed: one that never got to work, and one that did.
const SHORT_GRACE: Duration = Duration::from_secs(1);
pub(crate) const GRACE: Duration = Duration::from_secs(5);
const LAST_WORDS: Duration = Duration::from_millis(100);
const MAX_LINE_BYTES: u64 = 64 << 10;

/// Every child of one host, so that all can be stopped and waited for.
#[derive(Default)]
pub(crate) struct Children {
    is_stopping: watch::Sender<bool>,
    /// For each, whether it is still wanted, and how it ended.
    all: RefCell<Vec<(watch::Receiver<bool>, Ending)>>,
}

type Ending = watch::Receiver<Option<String>>;

pub(crate) struct Process {
    stop: watch::Sender<bool>,
    is_dismissed: watch::Receiver<bool>,
    ending: Ending,
    grace: Rc<Cell<Duration>>,
    takes_ctrl_break: Rc<Cell<bool>>,
}

impl Children {
    pub(crate) fn spawn(&self, command: &mut Command, on_line: impl Fn(&str) + 'static) -> Result<Process> {
        platform::isolate(
            command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true),
        );
        let mut child = command.spawn().map_err(|error| {
            UserError::new(format!("cannot start `{}`: {error}", command.as_std().get_program().display()))
        })?;
        let on_line: Rc<dyn Fn(&str)> = Rc::new(on_line);
        let output = spawn_local(futures::future::join(
            forward(child.stdout.take(), Rc::clone(&on_line)),
            forward(child.stderr.take(), on_line),
        ));
        let ((stop, mut stopped), (ended, ending)) = (watch::channel(false), watch::channel(None));
        let (family, mut all_stopped) = (platform::Family::of(&child), self.is_stopping.subscribe());
        let (dismissed, is_dismissed) = watch::channel(false);
        let grace = Rc::new(Cell::new(SHORT_GRACE));
        let takes_ctrl_break = Rc::new(Cell::new(false));
        let (own_grace, sends_ctrl_break) = (Rc::clone(&grace), Rc::clone(&takes_ctrl_break));
        self.all.borrow_mut().retain(|(_, ending)| ending.borrow().is_none());
        self.all.borrow_mut().push((stopped.clone(), ending.clone()));
        spawn_local(async move {
            tokio::select! {
                _ = child.wait() => {}
                _ = stopped.changed() => {}
                _ = all_stopped.wait_for(|stopping| *stopping) => {}
            }
            dismissed.send_replace(true);
            family.ask_to_stop(child.id().is_some(), sends_ctrl_break.get());
            let _ = timeout(own_grace.get(), child.wait()).await;
            family.kill();
            let _ = child.start_kill();
            let status = child.wait().await.map_or_else(|error| error.to_string(), |status| status.to_string());
            let _ = timeout(LAST_WORDS, output).await;
            ended.send_replace(Some(status));
            drop(all_stopped);
        });
        Ok(Process { stop, is_dismissed, ending, grace, takes_ctrl_break })
    }

    /// Waits for the children that were stopped or dropped, which may still hold a port.
    pub(crate) async fn until_the_dismissed_end(&self) {
        let all = self.all.borrow().clone();
        for (_, mut ending) in all.into_iter().filter(|(stop, _)| *stop.borrow() || stop.has_changed().is_err()) {
            let _ = ending.wait_for(Option::is_some).await;
        }
    }

    pub(crate) fn are_stopping(&self) -> bool {
        *self.is_stopping.borrow()
    }

    pub(crate) async fn stop_all(&self) {
        self.is_stopping.send_replace(true);
        self.is_stopping.closed().await;
    }
}

impl Process {
    pub(crate) fn stop(&self) {
        self.stop.send_replace(true);
    }

    /// It has started, and so may have things to finish when it is stopped.
    pub(crate) fn allow_time_to_finish(&self) {
        self.grace.set(GRACE);
    }

    /// Windows has no SIGTERM. Its nearest thing would end a language worker without a word, so those are told over
    /// their connection, and only a child that has none gets this.
    pub(crate) fn stop_with_ctrl_break(&self) {
        self.takes_ctrl_break.set(true);
    }

    /// Completes when it is asked to stop, for a child that must also be told in words.
    pub(crate) fn dismissed(&self) -> impl Future<Output = ()> + use<> {
        let mut is_dismissed = self.is_dismissed.clone();
        async move { drop(is_dismissed.wait_for(|is_dismissed| *is_dismissed).await) }
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.ending.borrow().is_some()
    }

    /// Completes with the exit status, in words. It does not keep the process alive.
    pub(crate) fn ended(&self) -> impl Future<Output = String> + use<> {
        let mut ending = self.ending.clone();
        async move { ending.wait_for(Option::is_some).await.ok().and_then(|status| status.clone()).unwrap_or_default() }
    }
}

async fn forward(pipe: Option<impl AsyncRead + Unpin>, on_line: Rc<dyn Fn(&str)>) {
    let Some(mut reader) = pipe.map(BufReader::new) else { return };
    let mut line = Vec::new();
    while matches!((&mut reader).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await, Ok(1..)) {
        on_line(&func_workload_sdk::decode_output(line.trim_ascii_end()));
        line.clear();
    }
}
