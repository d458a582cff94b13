//! A job object holds the workload and its descendants, and kills them when its last handle closes.

use std::{
    io,
    os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle},
    ptr::null,
};

use tokio::process::{Child, Command};
use windows_sys::Win32::System::{JobObjects::*, Threading::CREATE_NEW_PROCESS_GROUP};

pub(super) struct Guard(OwnedHandle);

impl Guard {
    pub(super) fn kill(&self) {
        // SAFETY: the handle is an open job.
        unsafe { TerminateJobObject(self.0.as_raw_handle(), 1) };
    }
}

pub(super) fn spawn(command: &mut Command) -> io::Result<(Child, Guard)> {
    // SAFETY: the handle is checked before it is owned, and `limits` is a live local of the size passed.
    let job = unsafe {
        let job = CreateJobObjectW(null(), null());
        if job.is_null() {
            return Err(io::Error::last_os_error());
        }
        let mut limits: JOBOBJECT_EXTENDED_LIMIT_INFORMATION = std::mem::zeroed();
        limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
        let size = size_of_val(&limits) as u32;
        SetInformationJobObject(job, JobObjectExtendedLimitInformation, (&raw const limits).cast(), size);
        OwnedHandle::from_raw_handle(job)
    };
    // A group of its own keeps Ctrl-C away: `func` decides how a workload stops.
    let mut child = command.creation_flags(CREATE_NEW_PROCESS_GROUP).spawn()?;
    // SAFETY: both handles are open.
    let assigned = child
        .raw_handle()
        .is_some_and(|process| unsafe { AssignProcessToJobObject(job.as_raw_handle(), process) != 0 });
    if !assigned {
        let error = io::Error::last_os_error();
        let _ = child.start_kill();
        return Err(error);
    }
    Ok((child, Guard(job)))
}
