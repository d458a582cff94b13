//! A child of the host: a language worker, a custom handler or Azurite. Dropping it stops it and its own children.

use std::{process::Stdio, rc::Rc, time::Duration};

use anyhow::Result;
use func_workload_sdk::UserError;
pub(crate) use platform::allow_many_connections;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader},
    process::Command,
    sync::watch,
    task::spawn_local,
    time::timeout,
};

/// How long a child has between being asked to stop and being killed.
const GRACE: Duration = Duration::from_secs(1);
const LAST_WORDS: Duration = Duration::from_millis(100);
const MAX_LINE_BYTES: u64 = 64 << 10;

/// Every child of one host, so that all can be stopped and waited for.
#[derive(Default)]
pub(crate) struct Children(watch::Sender<bool>);

pub(crate) struct Process {
    stop: watch::Sender<bool>,
    ending: watch::Receiver<Option<String>>,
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
        let (id, mut all_stopped) = (child.id(), self.0.subscribe());
        spawn_local(async move {
            tokio::select! {
                _ = child.wait() => {}
                _ = stopped.changed() => {}
                _ = all_stopped.wait_for(|stopping| *stopping) => {}
            }
            platform::ask_to_stop(id, child.id().is_some());
            let _ = timeout(GRACE, child.wait()).await;
            platform::kill_children(id);
            let _ = child.start_kill();
            let status = child.wait().await.map_or_else(|error| error.to_string(), |status| status.to_string());
            let _ = timeout(LAST_WORDS, output).await;
            ended.send_replace(Some(status));
            drop(all_stopped);
        });
        Ok(Process { stop, ending })
    }

    pub(crate) fn are_stopping(&self) -> bool {
        *self.0.borrow()
    }

    pub(crate) async fn stop_all(&self) {
        self.0.send_replace(true);
        self.0.closed().await;
    }
}

impl Process {
    pub(crate) fn stop(&self) {
        self.stop.send_replace(true);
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
        on_line(&String::from_utf8_lossy(line.trim_ascii_end()));
        line.clear();
    }
}

#[cfg(unix)]
mod platform {
    /// Only Linux's watchdog can follow a child into another process group, so elsewhere it stays in the host's.
    const HAS_OWN_GROUP: bool = cfg!(target_os = "linux");

    /// The usual limit of 1,024 open files is too few for a load test.
    pub(crate) fn allow_many_connections() {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: both calls get a pointer to a live `rlimit`.
        unsafe {
            if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
                limit.rlim_cur = limit.rlim_cur.max(limit.rlim_max.min(10_240));
                libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
            }
        }
    }

    pub(super) fn isolate(command: &mut tokio::process::Command) {
        if HAS_OWN_GROUP {
            command.process_group(0);
        }
    }

    pub(super) fn ask_to_stop(id: Option<u32>, is_running: bool) {
        signal(id.filter(|_| is_running || HAS_OWN_GROUP), libc::SIGTERM);
    }

    pub(super) fn kill_children(id: Option<u32>) {
        signal(id.filter(|_| HAS_OWN_GROUP), libc::SIGKILL);
    }

    fn signal(id: Option<u32>, number: i32) {
        if let Some(id) = id.and_then(|id| i32::try_from(id).ok()) {
            // SAFETY: the call takes no pointer.
            unsafe { libc::kill(if HAS_OWN_GROUP { -id } else { id }, number) };
        }
    }
}

/// Windows has no polite signal: a worker sees its connection close, and the job object ends the rest.
#[cfg(windows)]
mod platform {
    pub(crate) fn allow_many_connections() {}

    pub(super) fn isolate(_: &mut tokio::process::Command) {}

    pub(super) fn ask_to_stop(_: Option<u32>, _: bool) {}

    pub(super) fn kill_children(_: Option<u32>) {}
}
