//! The watchdog: a forked copy of `func` that stands between it and each workload.
//!
//! It sleeps until the workload exits or the pipe from `func` closes, which the kernel does however `func` dies,
//! and then kills whatever is left. On Linux it also adopts orphans, so leaving the process group is no escape.
//! It never calls `exec`, so everything after the fork must be async-signal-safe: no allocation and no locks.

use std::{
    io::{self, PipeWriter, Write},
    mem::zeroed,
    os::fd::{AsRawFd, RawFd},
    ptr::{null, null_mut},
};

use libc::{c_int, pid_t};
use tokio::process::{Child, Command};

/// After `func` dies, how long a workload that sees its stdin close has to clean up.
const GRACE: libc::timespec = libc::timespec { tv_sec: 0, tv_nsec: 10_000_000 };
const GRACE_ROUNDS: u32 = 50;

/// The lifeline. A byte on it means "kill now"; its closing, "func is gone".
pub(super) struct Guard(PipeWriter);

impl Guard {
    pub(super) fn kill(&self) {
        let _ = (&self.0).write(b"k");
    }
}

pub(super) fn spawn(command: &mut Command) -> io::Result<(Child, Guard)> {
    let (reader, writer) = io::pipe()?;
    let lifeline = reader.as_raw_fd();
    // SAFETY: the closure makes only async-signal-safe calls, and `reader` outlives the spawn.
    unsafe { command.pre_exec(move || split(lifeline)) };
    Ok((command.spawn()?, Guard(writer)))
}

/// Returns in the process that is to become the workload. The other becomes its watchdog.
fn split(lifeline: RawFd) -> io::Result<()> {
    // SAFETY: the signal sets are initialised before use, and no other call takes a pointer.
    unsafe {
        // A session of its own keeps the terminal's signals away: `func` decides how a workload stops.
        libc::setsid();
        let (mut all, mut before) = (zeroed(), zeroed());
        libc::sigfillset(&raw mut all);
        libc::sigprocmask(libc::SIG_SETMASK, &raw const all, &raw mut before);
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1);
        match libc::fork() {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                libc::setpgid(0, 0);
                #[cfg(target_os = "linux")]
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                libc::sigprocmask(libc::SIG_SETMASK, &raw const before, null_mut());
                Ok(())
            }
            workload => watch(workload, lifeline),
        }
    }
}

fn watch(workload: pid_t, lifeline: RawFd) -> ! {
    extern "C" fn wake(_: c_int) {}
    // SAFETY: every pointer is to a live local, and descriptor 0 is open and fits an `fd_set`.
    unsafe {
        libc::setpgid(workload, workload);
        libc::dup2(lifeline, 0);
        close_all_but_stdin();
        // `killall func` must not take the watchdog along.
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_NAME, c"workload-watch".as_ptr());
        libc::signal(libc::SIGCHLD, wake as extern "C" fn(c_int) as libc::sighandler_t);
        let mut all_but_children = zeroed();
        libc::sigfillset(&raw mut all_but_children);
        libc::sigdelset(&raw mut all_but_children, libc::SIGCHLD);

        let mut code = reap(workload);
        while code.is_none() {
            let mut readable = zeroed();
            libc::FD_SET(0, &raw mut readable);
            let ready =
                libc::pselect(1, &raw mut readable, null_mut(), null_mut(), null(), &raw const all_but_children);
            code = reap(workload);
            if ready > 0 {
                break;
            }
        }
        let mut order = 0u8;
        if code.is_none() && libc::read(0, (&raw mut order).cast(), 1) == 0 {
            for _ in 0..GRACE_ROUNDS {
                libc::nanosleep(&GRACE, null_mut());
                code = reap(workload);
                if code.is_some() {
                    break;
                }
            }
        }
        libc::kill(-workload, libc::SIGKILL);
        if code.is_none() {
            libc::kill(workload, libc::SIGKILL);
            libc::waitpid(workload, null_mut(), 0);
        }
        #[cfg(target_os = "linux")]
        kill_adopted();
        libc::_exit(code.unwrap_or(128 + libc::SIGKILL))
    }
}

/// Collects every child that has ended, and returns the workload's exit code if it is among them.
fn reap(workload: pid_t) -> Option<c_int> {
    let (mut status, mut code) = (0, None);
    loop {
        // SAFETY: `status` is a live local.
        match unsafe { libc::waitpid(-1, &raw mut status, libc::WNOHANG) } {
            ..=0 => return code,
            ended if ended != workload => {}
            _ if libc::WIFEXITED(status) => code = Some(libc::WEXITSTATUS(status)),
            _ => code = Some(128 + libc::WTERMSIG(status)),
        }
    }
}

fn close_all_but_stdin() {
    // SAFETY: these calls take no pointers, and nothing in this process uses the descriptors again.
    unsafe {
        #[cfg(target_os = "linux")]
        if libc::syscall(libc::SYS_close_range, 1, u32::MAX, 0) == 0 {
            return;
        }
        for descriptor in 1..libc::getdtablesize().min(1 << 16) {
            libc::close(descriptor);
        }
    }
}

/// Kills the orphans that this process has adopted, then theirs, until it has no child.
#[cfg(target_os = "linux")]
fn kill_adopted() {
    let mut listing = [0u8; 4096];
    // SAFETY: the buffer is a live local, and its length is the one passed.
    unsafe {
        while libc::waitpid(-1, null_mut(), libc::WNOHANG) >= 0 {
            let file = libc::open(c"/proc/thread-self/children".as_ptr(), libc::O_RDONLY);
            let length = libc::read(file, listing.as_mut_ptr().cast(), listing.len());
            libc::close(file);
            let Ok(length) = usize::try_from(length) else { return };
            // Each id ends in a space, so one that the buffer cut short is left for the next round.
            for id in listing[..length].split_inclusive(|&byte| byte == b' ').filter_map(|id| id.strip_suffix(b" ")) {
                let Some(child) = std::str::from_utf8(id).ok().and_then(|id| id.parse().ok()) else { continue };
                if libc::kill(child, libc::SIGKILL) != 0 {
                    return;
                }
                libc::waitpid(child, null_mut(), 0);
            }
        }
    }
}
