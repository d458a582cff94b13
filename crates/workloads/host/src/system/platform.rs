//! What differs between systems: limits, signals and the owners of files.

#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

/// Left alone, glibc learns to keep buffers of up to 32 MiB in its heap, which then seldom shrinks.
pub(crate) fn give_back_large_buffers() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take no pointer.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
    }
}

#[cfg(unix)]
mod unix {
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

    pub(crate) fn is_another_users(path: &std::path::Path) -> bool {
        use std::os::unix::fs::MetadataExt;
        // SAFETY: the call takes no argument and cannot fail.
        let own = unsafe { libc::geteuid() };
        [path.symlink_metadata(), path.metadata()].into_iter().flatten().any(|found| found.uid() != own)
    }

    pub(crate) fn isolate(command: &mut tokio::process::Command) {
        if HAS_OWN_GROUP {
            command.process_group(0);
        }
    }

    /// A child and its own children.
    pub(crate) struct Family(Option<u32>);

    impl Family {
        pub(crate) fn of(child: &tokio::process::Child) -> Self {
            Self(child.id())
        }

        pub(crate) fn ask_to_stop(&self, is_running: bool, _takes_ctrl_break: bool) {
            signal(self.0.filter(|_| is_running || HAS_OWN_GROUP), libc::SIGTERM);
        }

        pub(crate) fn kill(self) {
            signal(self.0.filter(|_| HAS_OWN_GROUP), libc::SIGKILL);
        }
    }

    fn signal(id: Option<u32>, number: i32) {
        if let Some(id) = id.and_then(|id| i32::try_from(id).ok()) {
            // SAFETY: the call takes no pointer.
            unsafe { libc::kill(if HAS_OWN_GROUP { -id } else { id }, number) };
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::os::windows::io::BorrowedHandle;

    use func_processes::windows::{self, Job};

    pub(crate) fn allow_many_connections() {}

    /// Each user has a temporary folder of their own there.
    pub(crate) fn is_another_users(_: &std::path::Path) -> bool {
        false
    }

    pub(crate) fn isolate(command: &mut tokio::process::Command) {
        windows::own_group(command.as_std_mut());
    }

    /// A child and its own children. Without a job of their own, they end with the host's.
    pub(crate) struct Family(Option<u32>, Option<Job>);

    impl Family {
        pub(crate) fn of(child: &tokio::process::Child) -> Self {
            // SAFETY: the child keeps its handle open until it has been waited for.
            let handle = child.raw_handle().map(|handle| unsafe { BorrowedHandle::borrow_raw(handle) });
            Self(child.id(), handle.and_then(|handle| Job::around(handle).ok()))
        }

        pub(crate) fn ask_to_stop(&self, is_running: bool, takes_ctrl_break: bool) {
            self.0.into_iter().filter(|_| is_running && takes_ctrl_break).for_each(windows::interrupt);
        }

        pub(crate) fn kill(self) {
            self.1.iter().for_each(Job::kill);
        }
    }
}
