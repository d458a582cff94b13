//! The requests to stop that a terminal, a shell or an editor sends, and starting the one process that escapes them.

use std::io;

#[cfg(unix)]
pub(crate) use unix::{Signals, detach};
#[cfg(windows)]
pub(crate) use windows::{Signals, detach};

#[cfg(unix)]
mod unix {
    use std::{os::unix::process::CommandExt, process::Command, task::Poll};

    use tokio::signal::unix::{Signal, SignalKind, signal};

    use super::io;

    pub(crate) struct Signals(Vec<(i32, Signal)>);

    impl Signals {
        pub(crate) fn listen() -> io::Result<Self> {
            // SAFETY: ignoring a signal runs no handler. The old disposition tells whether `nohup` is in use.
            let under_nohup = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
            let numbers = [libc::SIGINT, libc::SIGTERM].into_iter().chain((!under_nohup).then_some(libc::SIGHUP));
            numbers
                .map(|number| Ok((number, signal(SignalKind::from_raw(number))?)))
                .collect::<io::Result<_>>()
                .map(Self)
        }

        /// Waits for a signal, and returns the exit code that shells give it.
        pub(crate) async fn next(&mut self) -> i32 {
            std::future::poll_fn(|context| {
                let mut signals = self.0.iter_mut();
                let received =
                    signals.find_map(|(number, signal)| signal.poll_recv(context).is_ready().then_some(*number));
                received.map_or(Poll::Pending, |number| Poll::Ready(128 + number))
            })
            .await
        }
    }

    pub(crate) fn detach(command: &mut Command) -> &mut Command {
        command.process_group(0)
    }
}

#[cfg(windows)]
mod windows {
    pub(crate) use func_processes::windows::detach;
    use tokio::signal::windows::{CtrlBreak, CtrlC, CtrlClose, ctrl_break, ctrl_c, ctrl_close};

    use super::io;

    pub(crate) struct Signals(CtrlC, CtrlBreak, CtrlClose);

    impl Signals {
        pub(crate) fn listen() -> io::Result<Self> {
            Ok(Self(ctrl_c()?, ctrl_break()?, ctrl_close()?))
        }

        pub(crate) async fn next(&mut self) -> i32 {
            tokio::select! {
                _ = self.0.recv() => 130,
                _ = self.1.recv() => 130,
                _ = self.2.recv() => 129,
            }
        }
    }
}
